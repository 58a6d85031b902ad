#include "inodes/shelf.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "inodes/open_packs.h"

/* After "." and "..". */
enum { FIRST_PLACE = 3 };

/* No real filesystem counts this far. */
#define PACKED_NUMBERS ((ino_t)1 << 62)

struct shelf *create_shelf(void)
{
    struct shelf *shelf = malloc(sizeof *shelf);
    if (shelf)
        *shelf = (struct shelf){.references = 1,
                                .lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP,
                                .next_place = FIRST_PLACE,
                                .is_unsure = true};
    return shelf;
}

void share_shelves(struct shelf *a, struct shelf *b)
{
    const bool is_a_first = (uintptr_t)a < (uintptr_t)b;
    share_shelf(is_a_first ? a : b);
    if (a != b)
        pthread_rwlock_rdlock(is_a_first ? &b->lock : &a->lock);
}

void unlock_shelves(struct shelf *a, struct shelf *b)
{
    if (b && a != b)
        pthread_rwlock_unlock(&b->lock);
    unlock_shelf(a);
}

void drop_shelf_listing(struct shelf *shelf)
{
    while (shelf->listing_count > 0)
        free(shelf->listing[--shelf->listing_count]);
    free(shelf->listing);
    shelf->listing = NULL;
}

static void leave_alone(void *file)
{
    (void)file;
}

void release_shelf(struct shelf *shelf)
{
    if (!shelf || --shelf->references > 0)
        return;
    tdestroy(shelf->by_name, leave_alone);
    drop_shelf_listing(shelf);
    for (size_t i = 0; i < shelf->count; i++) {
        close_pack(&shelf->packs[i]->opening);
        free_pack(&shelf->packs[i]->pack);
        free(shelf->packs[i]);
    }
    free(shelf->packs);
    free(shelf);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(((const struct packed_file *)a)->member->name,
                  ((const struct packed_file *)b)->member->name);
}

struct packed_file *shelved_file(const struct shelf *shelf, const char *name)
{
    const struct packed_file key = {.member = &(BWZ_Member){.name = name}};
    struct packed_file *const *found = tfind(&key, &shelf->by_name, compare_names);
    return found ? *found : NULL;
}

struct packed_file *present_file(const struct shelf *shelf, const char *name)
{
    struct packed_file *file = shelf ? shelved_file(shelf, name) : NULL;
    return file && file->is_present ? file : NULL;
}

bool shelf_hides(const struct shelf *shelf, const char *name)
{
    struct pack_label label;
    if (!shelf || !parse_pack_name(name, &label))
        return shelf && is_thawing_name(name);
    for (size_t i = 0; i < shelf->count; i++)
        if (shelf->packs[i]->pack.label.id == label.id && !shelf->packs[i]->is_gone)
            return true;
    return false;
}

bool shelve_pack(struct shelf *shelf, struct shelved_pack *pack, ino_t directory)
{
    struct shelved_pack **packs =
        reallocarray(shelf->packs, shelf->count + 1, sizeof(struct shelved_pack *));
    if (!packs)
        return false;
    shelf->packs = packs;
    packs[shelf->count++] = pack;
    pack->shelf = shelf;
    pack->first_place = shelf->next_place;
    shelf->next_place += (off_t)pack->pack.count;
    /* A copy of a directory has the same ids. */
    const uint64_t hash = (pack->pack.label.id ^ directory * GOLDEN_RATIO) * GOLDEN_RATIO;
    pack->first_number = PACKED_NUMBERS + (hash >> 2) / PACK_MEMBERS_MAX * PACK_MEMBERS_MAX;
    return true;
}

bool index_shelf(struct shelf *shelf)
{
    for (size_t i = 0; i < shelf->count; i++) {
        const struct pack *pack = &shelf->packs[i]->pack;
        for (struct packed_file *file = pack->files; file < pack->files + pack->count; file++) {
            if (!file->is_present)
                continue;
            struct packed_file **slot = tsearch(file, &shelf->by_name, compare_names);
            if (!slot)
                return false;
            *slot = file;
        }
    }
    return true;
}
