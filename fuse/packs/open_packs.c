#include "packs/open_packs.h"

#include <errno.h>
#include <unistd.h>

#include "nodes/lock_order.h"

static struct {
    pthread_mutex_t lock;            /* also of every pack_opening */
    TAILQ_HEAD(, pack_opening) idle; /* the oldest first */
    size_t idle_count, idle_limit;
    BWZ_ReaderOptions options;
} packs = {.lock = PTHREAD_MUTEX_INITIALIZER, .idle = TAILQ_HEAD_INITIALIZER(packs.idle)};

void open_packs_init(const BWZ_ReaderOptions *options, size_t idle_limit)
{
    packs.options = *options;
    packs.idle_limit = idle_limit;
}

/* Takes the reader from an opening that is in no list. */
static struct pack_opening detach(struct pack_opening *opening)
{
    const struct pack_opening was = *opening;
    *opening = (struct pack_opening){0};
    return was;
}

static void leave_list(struct pack_opening *opening)
{
    TAILQ_REMOVE(&packs.idle, opening, link);
    packs.idle_count--;
}

/* Without the lock. */
static void shut(struct pack_opening was)
{
    if (was.reader) {
        BWZ_Reader_close(was.reader);
        close(was.fd);
    }
}

static int open_reader(struct pack_opening *fresh, const struct pack *pack, struct node *directory)
{
    const int parent = node_open(directory);
    if (parent < 0)
        return errno;
    fresh->fd = open_pack(parent, &pack->label);
    fresh->is_foreign = directory->is_foreign;
    node_close(directory);
    if (fresh->fd < 0)
        return errno == ENOENT ? ESTALE : errno;
    struct stat found;
    const BWZ_IO io = BWZ_fdIO(fresh->fd);
    const int error = fstat(fresh->fd, &found) != 0 || !is_same_file(&found, &pack->status)
                          ? ESTALE
                          : errno_of(BWZ_Reader_open(&fresh->reader, &io, &packs.options));
    if (error != 0)
        close(fresh->fd);
    return error;
}

/* `fresh` is used up if the pack is not open. */
static bool try_to_pin(struct pack_opening *opening, struct pack_opening *fresh)
{
    lock_mutex(&packs.lock, RANK_LISTS);
    if (!opening->reader)
        *opening = detach(fresh);
    else if (opening->pins == 0)
        leave_list(opening);
    const bool is_open = opening->reader != NULL;
    opening->pins += is_open;
    unlock_mutex(&packs.lock, RANK_LISTS);
    return is_open;
}

int pin_pack(struct pack_opening *opening, const struct pack *pack, struct node *directory)
{
    struct pack_opening fresh = {0};
    if (try_to_pin(opening, &fresh))
        return 0;
    const int error = directory ? open_reader(&fresh, pack, directory) : ESTALE;
    if (error == 0)
        try_to_pin(opening, &fresh);
    shut(fresh);
    return error;
}

void unpin_pack(struct pack_opening *opening)
{
    struct pack_opening unused = {0};
    lock_mutex(&packs.lock, RANK_LISTS);
    if (--opening->pins == 0 && opening->is_unwanted) {
        unused = detach(opening);
    } else if (opening->pins == 0) {
        TAILQ_INSERT_TAIL(&packs.idle, opening, link);
        if (++packs.idle_count > packs.idle_limit) {
            struct pack_opening *oldest = TAILQ_FIRST(&packs.idle);
            leave_list(oldest);
            unused = detach(oldest);
        }
    }
    unlock_mutex(&packs.lock, RANK_LISTS);
    shut(unused);
}

void close_pack(struct pack_opening *opening)
{
    struct pack_opening unused = {0};
    lock_mutex(&packs.lock, RANK_LISTS);
    opening->is_unwanted = opening->pins > 0;
    if (opening->reader && opening->pins == 0) {
        leave_list(opening);
        unused = detach(opening);
    }
    unlock_mutex(&packs.lock, RANK_LISTS);
    shut(unused);
}

void close_foreign_packs(void)
{
    for (bool goes_on = true; goes_on;) {
        struct pack_opening unused = {0}, *opening;
        lock_mutex(&packs.lock, RANK_LISTS);
        for (opening = TAILQ_FIRST(&packs.idle); opening && !opening->is_foreign;)
            opening = TAILQ_NEXT(opening, link);
        if ((goes_on = opening != NULL)) {
            leave_list(opening);
            unused = detach(opening);
        }
        unlock_mutex(&packs.lock, RANK_LISTS);
        shut(unused);
    }
}
