#include "packs/listing.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "common/array.h"
#include "packs/packed_nodes.h"

#define HASHED_PLACES ((off_t)1 << 62)

struct listed_name {
    off_t place;
    ino_t number;
    unsigned char type;
    char text[];
};

static off_t place_of(const struct catalog *catalog, const char *name)
{
    if (strcmp(name, ".") == 0 || strcmp(name, "..") == 0)
        return (off_t)strlen(name);
    const struct packed_file *file = catalog_file(catalog, name);
    if (file)
        return listed_pack_of(file)->first_place + (off_t)file->number;
    /* The seed differs from mount to mount, so that nobody can make two names collide. */
    uint64_t hash = (uintptr_t)catalog;
    for (; *name; name++) {
        hash = (hash ^ (uint8_t)*name) * GOLDEN_64;
        hash ^= hash >> 32;
    }
    return HASHED_PLACES + (off_t)(hash >> 3);
}

static bool add_name(struct catalog *catalog, const char *text, ino_t number, unsigned char type)
{
    const size_t size = strlen(text) + 1;
    struct listed_name **grown =
        room_for_item(catalog->listing, catalog->listing_count, sizeof(struct listed_name *));
    if (!grown)
        return false;
    catalog->listing = grown;
    struct listed_name *name = malloc(sizeof *name + size);
    if (!name)
        return false;
    *name = (struct listed_name){place_of(catalog, text), number, type};
    memcpy(name->text, text, size);
    catalog->listing[catalog->listing_count++] = name;
    return true;
}

static int add_real_names(struct catalog *catalog, struct node *directory)
{
    DIR *stream = node_list(directory);
    if (!stream)
        return errno;
    const struct dirent *found;
    while (errno = 0, (found = readdir(stream)))
        if (!catalog_hides(catalog, found->d_name) && !present_file(catalog, found->d_name) &&
            !add_name(catalog, found->d_name, shown_inode(directory->identity.device, found->d_ino),
                      found->d_type))
            break;
    const int error = errno;
    closedir(stream);
    return error;
}

static int compare_places(const void *a, const void *b)
{
    return ORDER((*(struct listed_name *const *)a)->place,
                 (*(struct listed_name *const *)b)->place);
}

static int make_listing(struct catalog *catalog, struct node *directory)
{
    ASSERT_SOLE_HOLDER(RANK_CATALOG);
    drop_catalog_listing(catalog);
    int error = add_real_names(catalog, directory);
    for (size_t i = 0; i < catalog->count; i++) {
        const struct pack *pack = &catalog->packs[i]->pack;
        for (const struct packed_file *file = pack->files;
             error == 0 && file < pack->files + pack->count; file++)
            if (file->is_present &&
                !add_name(catalog, file->member->name, packed_status(file).st_ino, DT_REG))
                error = ENOMEM;
    }
    if (error != 0)
        drop_catalog_listing(catalog);
    else if (catalog->listing_count > 0)
        qsort(catalog->listing, catalog->listing_count, sizeof(struct listed_name *),
              compare_places);
    return error;
}

static size_t first_after(const struct catalog *catalog, off_t offset)
{
    size_t low = 0;
    for (size_t high = catalog->listing_count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (catalog->listing[middle]->place > offset)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

/* The names are gathered when anyone starts, and dropped when anyone ends. So they are never older
 * than a reader's own start. */
int list_catalog(struct node *directory, off_t offset, struct dirent *entries, size_t *count)
{
    struct catalog *catalog = inode_of(directory)->packing.catalog;
    lock_catalog(catalog);
    const int error = offset == 0 || !catalog->listing ? make_listing(catalog, directory) : 0;
    const size_t first = first_after(catalog, offset);
    if (*count > catalog->listing_count - first)
        *count = catalog->listing_count - first;
    for (size_t i = 0; i < *count; i++) {
        const struct listed_name *name = catalog->listing[first + i];
        entries[i] =
            (struct dirent){.d_ino = name->number, .d_off = name->place, .d_type = name->type};
        memcpy(entries[i].d_name, name->text, strlen(name->text) + 1);
    }
    if (*count == 0)
        drop_catalog_listing(catalog);
    unlock_catalog(catalog);
    return error;
}
