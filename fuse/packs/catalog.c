#include "packs/catalog.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "common/array.h"
#include "packs/open_packs.h"

/* After "." and "..". */
enum { FIRST_PLACE = 3 };

/* The numbers of packed files have this bit, and none above it. No real filesystem counts so far.
 */
enum { PACKED_NUMBER_BIT = 52 };

struct catalog *create_catalog(void)
{
    struct catalog *catalog = malloc(sizeof *catalog);
    if (catalog)
        *catalog = (struct catalog){.references = 1,
                                    .lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP,
                                    .next_place = FIRST_PLACE,
                                    .is_unsure = true};
    return catalog;
}

void lock_catalogs_shared(struct catalog *a, struct catalog *b)
{
    const bool is_a_first = (uintptr_t)a < (uintptr_t)b;
    lock_catalog_shared(is_a_first ? a : b);
    if (a != b)
        pthread_rwlock_rdlock(is_a_first ? &b->lock : &a->lock);
}

void unlock_catalogs(struct catalog *a, struct catalog *b)
{
    if (b && a != b)
        pthread_rwlock_unlock(&b->lock);
    unlock_catalog(a);
}

void drop_catalog_listing(struct catalog *catalog)
{
    while (catalog->listing_count > 0)
        free(catalog->listing[--catalog->listing_count]);
    free(catalog->listing);
    catalog->listing = NULL;
}

static void leave_alone(void *file)
{
    (void)file;
}

void release_catalog(struct catalog *catalog)
{
    if (!catalog || --catalog->references > 0)
        return;
    tdestroy(catalog->by_name, leave_alone);
    drop_catalog_listing(catalog);
    for (size_t i = 0; i < catalog->count; i++) {
        close_pack(&catalog->packs[i]->opening);
        free_pack(&catalog->packs[i]->pack);
        free(catalog->packs[i]);
    }
    free_name_list(&catalog->entries);
    free(catalog->packs);
    free(catalog);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(((const struct packed_file *)a)->member->name,
                  ((const struct packed_file *)b)->member->name);
}

struct packed_file *catalog_file(const struct catalog *catalog, const char *name)
{
    ASSERT_HELD(RANK_CATALOG);
    const struct packed_file key = {.member = &(BWZ_Member){.name = name}};
    struct packed_file *const *found = tfind(&key, &catalog->by_name, compare_names);
    return found ? *found : NULL;
}

struct packed_file *present_file(const struct catalog *catalog, const char *name)
{
    struct packed_file *file = catalog ? catalog_file(catalog, name) : NULL;
    return file && file->is_present ? file : NULL;
}

bool catalog_hides(const struct catalog *catalog, const char *name)
{
    struct pack_label label;
    if (!catalog || !parse_pack_name(name, &label))
        return catalog && is_draft_name(name);
    for (size_t i = 0; i < catalog->count; i++)
        if (catalog->packs[i]->pack.label.id == label.id && !catalog->packs[i]->is_gone)
            return true;
    return false;
}

bool add_to_catalog(struct catalog *catalog, struct listed_pack *pack, ino_t directory)
{
    ASSERT_SOLE_HOLDER(RANK_CATALOG);
    struct listed_pack **packs =
        room_for_item(catalog->packs, catalog->count, sizeof(struct listed_pack *));
    if (!packs)
        return false;
    catalog->packs = packs;
    packs[catalog->count++] = pack;
    pack->catalog = catalog;
    pack->first_place = catalog->next_place;
    catalog->next_place += (off_t)pack->pack.count;
    /* A copy of a directory has the same ids. */
    const uint64_t hash = (pack->pack.label.id ^ directory * GOLDEN_64) * GOLDEN_64;
    pack->first_number = ((ino_t)1 << PACKED_NUMBER_BIT) +
                         (hash >> (64 - PACKED_NUMBER_BIT)) / PACK_MEMBERS_MAX * PACK_MEMBERS_MAX;
    return true;
}

bool index_catalog(struct catalog *catalog)
{
    ASSERT_SOLE_HOLDER(RANK_CATALOG);
    for (size_t i = 0; i < catalog->count; i++) {
        const struct pack *pack = &catalog->packs[i]->pack;
        for (struct packed_file *file = pack->files; file < pack->files + pack->count; file++) {
            if (!file->is_present)
                continue;
            struct packed_file **slot = tsearch(file, &catalog->by_name, compare_names);
            if (!slot)
                return false;
            *slot = file;
        }
    }
    return true;
}
