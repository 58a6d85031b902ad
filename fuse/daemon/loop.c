/* A program on a tree of small files makes one short request after another. Waking a thread for
 * each costs more than serving it, above all on a virtual machine. So one thread listens and serves
 * in turn, and between requests it spins for a moment before it sleeps.
 *
 * Nobody listens while it serves. Another thread is summoned if the request is of a slow kind, if a
 * second one is waiting, or if the main thread finds that it takes long after all. */
#include "daemon/loop.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

#include <linux/fuse.h>

#include "common/resources.h"
#include "common/threads.h"
#include "nodes/workqueue.h"

enum {
    /* A request can wait for a disk, or for another's compaction, and takes a thread meanwhile. */
    MOST_THREADS = 1024,
    MOST_PARKED = 16,
    TICK_MILLISECONDS = 2,
    SPIN_NANOSECONDS = 100000,
    /* Spinning stops when it has been in vain this often, and is tried again now and then. */
    SPIN_CREDIT = 8,
    SPIN_TRIAL_INTERVAL = 32,
    SMALL_WRITE = 32 << 10,
};

static struct {
    struct fuse_session *session;
    int device, has_ended, rouses_main; /* the last two are eventfds */
    bool may_spin;
    _Atomic unsigned spin_failures;

    pthread_mutex_t lock; /* no other is taken under it */
    pthread_cond_t summoned, all_gone;
    unsigned threads, listeners, parked, summonses;
    uint64_t taken;
    bool main_sleeps, ends;
    int error;
} loop = {.lock = PTHREAD_MUTEX_INITIALIZER,
          .summoned = PTHREAD_COND_INITIALIZER,
          .all_gone = PTHREAD_COND_INITIALIZER};

static uint64_t nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static bool has_request(void)
{
    return poll(&(struct pollfd){loop.device, POLLIN, 0}, 1, 0) > 0;
}

static bool spin(void)
{
    const unsigned failures = loop.spin_failures;
    bool has_come = false;
    if (loop.may_spin && (failures < SPIN_CREDIT || failures % SPIN_TRIAL_INTERVAL == 0))
        for (const uint64_t end = nanoseconds() + SPIN_NANOSECONDS;
             !(has_come = has_request()) && nanoseconds() < end;)
            continue;
    if (!has_come)
        loop.spin_failures = failures + 1;
    else if (failures > 0)
        loop.spin_failures = failures < SPIN_CREDIT ? failures - 1 : 0;
    return has_come;
}

/* As fuse_session_receive_buf, and 0 also when we are to end. */
static int receive(struct fuse_buf *request)
{
    for (;;) {
        const int result = fuse_session_receive_buf(loop.session, request);
        if (result != -EAGAIN && result != -EINTR)
            return result;
        struct pollfd waits[] = {{loop.has_ended, POLLIN, 0}, {loop.device, POLLIN, 0}};
        if (!spin() && poll(waits, 2, -1) > 0 && waits[0].revents)
            return 0;
    }
}

static bool needs_company(const struct fuse_buf *request)
{
    const struct fuse_in_header *header = request->mem;
    switch (header->opcode) {
    case FUSE_FSYNC:
    case FUSE_FSYNCDIR:
    case FUSE_COPY_FILE_RANGE:
        return true;
    /* Nobody waits for these, so the same program's next request is often there already. */
    case FUSE_RELEASE:
    case FUSE_RELEASEDIR:
    case FUSE_FORGET:
        return false;
    default:
        return request->size > SMALL_WRITE || has_request();
    }
}

static void *serve(void *unused);

/* With the lock. */
static void summon(void)
{
    pthread_t thread;
    if (loop.parked > loop.summonses) {
        loop.summonses++;
        loop.listeners++;
        pthread_cond_signal(&loop.summoned);
    } else if (loop.threads < MOST_THREADS && start_thread(&thread, serve, NULL)) {
        pthread_detach(thread);
        loop.threads++;
        loop.listeners++;
    }
}

void loop_expect_delay(void)
{
    pthread_mutex_lock(&loop.lock);
    if (loop.listeners == 0 && !loop.ends)
        summon();
    pthread_mutex_unlock(&loop.lock);
}

static void stop_listening(bool summons)
{
    pthread_mutex_lock(&loop.lock);
    loop.taken++;
    if (--loop.listeners == 0 && summons)
        summon();
    const bool rouses = loop.main_sleeps && loop.listeners == 0;
    loop.main_sleeps &= !rouses;
    pthread_mutex_unlock(&loop.lock);
    if (rouses)
        eventfd_write(loop.rouses_main, 1);
}

/* Returns false if the thread is not needed any more. */
static bool resume_listening(void)
{
    pthread_mutex_lock(&loop.lock);
    bool listens = loop.listeners == 0;
    loop.listeners += listens;
    if (!listens && loop.parked < MOST_PARKED) {
        loop.parked++;
        while (loop.summonses == 0 && !loop.ends)
            pthread_cond_wait(&loop.summoned, &loop.lock);
        loop.parked--;
        listens = loop.summonses > 0;
        loop.summonses -= listens;
    }
    listens &= !loop.ends;
    pthread_mutex_unlock(&loop.lock);
    return listens;
}

static void *serve(void *unused)
{
    struct fuse_buf request = {0};
    int result;
    while ((result = receive(&request)) > 0) {
        request.size = (size_t)result;
        stop_listening(needs_company(&request));
        fuse_session_process_buf(loop.session, &request);
        if (!resume_listening())
            break;
    }
    free(request.mem);
    pthread_mutex_lock(&loop.lock);
    if (result <= 0)
        eventfd_write(loop.has_ended, 1);
    loop.error = result < 0 ? result : loop.error;
    loop.threads--;
    pthread_cond_signal(&loop.all_gone);
    pthread_mutex_unlock(&loop.lock);
    return unused;
}

/* Queued work can be waiting for the kernel, which waits for a reply. So they end before requests
 * do.
 */
static void *end_on_signal(void *endings)
{
    int signal_number;
    sigwait(endings, &signal_number);
    workqueue_stop();
    eventfd_write(loop.has_ended, 1);
    return NULL;
}

static void supervise(void)
{
    struct pollfd waits[] = {{loop.has_ended, POLLIN, 0}, {loop.rouses_main, POLLIN, 0}};
    uint64_t seen = 0;
    do {
        eventfd_t count;
        if (waits[1].revents)
            eventfd_read(loop.rouses_main, &count);
        pthread_mutex_lock(&loop.lock);
        const bool is_still = loop.taken == seen;
        seen = loop.taken;
        if (is_still && loop.listeners == 0)
            summon();
        const bool sleeps = loop.main_sleeps = is_still && loop.listeners > 0;
        pthread_mutex_unlock(&loop.lock);
        poll(waits, 2, sleeps ? -1 : TICK_MILLISECONDS);
    } while (!waits[0].revents);

    pthread_mutex_lock(&loop.lock);
    loop.ends = true;
    pthread_cond_broadcast(&loop.summoned);
    while (loop.threads > 0)
        pthread_cond_wait(&loop.all_gone, &loop.lock);
    pthread_mutex_unlock(&loop.lock);
}

int serve_requests(struct fuse_session *session)
{
    static const int usual_endings[] = {SIGHUP, SIGINT, SIGTERM};
    sigset_t endings;
    sigemptyset(&endings);
    sigaddset(&endings, SIGUSR2);
    for (size_t i = 0; i < sizeof usual_endings / sizeof usual_endings[0]; i++) {
        struct sigaction before;
        if (sigaction(usual_endings[i], NULL, &before) == 0 && before.sa_handler != SIG_IGN)
            sigaddset(&endings, usual_endings[i]);
    }
    pthread_sigmask(SIG_BLOCK, &endings, NULL);

    loop.session = session;
    loop.device = fuse_session_fd(session);
    loop.may_spin = usable_cores() > 1;
    loop.has_ended = eventfd(0, EFD_CLOEXEC);
    loop.rouses_main = eventfd(0, EFD_CLOEXEC);
    pthread_t ender;
    if (loop.has_ended < 0 || loop.rouses_main < 0 ||
        fcntl(loop.device, F_SETFL, O_NONBLOCK) != 0 ||
        !start_thread(&ender, end_on_signal, &endings))
        return -errno;
    /* libfuse's handler may have had a signal by now. */
    if (!fuse_session_exited(session))
        supervise();
    pthread_kill(ender, SIGUSR2);
    pthread_join(ender, NULL);
    return loop.error;
}
