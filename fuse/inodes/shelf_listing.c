#include "inodes/shelf_listing.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "inodes/packed_nodes.h"

#define HASHED_PLACES ((off_t)1 << 62)

struct listed_name {
    off_t place;
    ino_t number;
    unsigned char type;
    char text[];
};

static off_t place_of(const struct shelf *shelf, const char *name)
{
    if (strcmp(name, ".") == 0 || strcmp(name, "..") == 0)
        return (off_t)strlen(name);
    const struct packed_file *file = shelved_file(shelf, name);
    if (file)
        return shelved_pack_of(file)->first_place + (off_t)file->number;
    /* The seed differs from mount to mount, so that nobody can make two names collide. */
    uint64_t hash = (uintptr_t)shelf;
    for (; *name; name++) {
        hash = (hash ^ (uint8_t)*name) * GOLDEN_RATIO;
        hash ^= hash >> 32;
    }
    return HASHED_PLACES + (off_t)(hash >> 3);
}

static bool add_name(struct shelf *shelf, const char *text, ino_t number, unsigned char type)
{
    const size_t count = shelf->listing_count, size = strlen(text) + 1;
    if ((count & (count - 1)) == 0) {
        struct listed_name **grown =
            reallocarray(shelf->listing, 2 * count + 1, sizeof(struct listed_name *));
        if (!grown)
            return false;
        shelf->listing = grown;
    }
    struct listed_name *name = malloc(sizeof *name + size);
    if (!name)
        return false;
    *name = (struct listed_name){place_of(shelf, text), number, type};
    memcpy(name->text, text, size);
    shelf->listing[shelf->listing_count++] = name;
    return true;
}

static int add_real_names(struct shelf *shelf, struct node *directory)
{
    DIR *stream = node_list(directory);
    if (!stream)
        return errno;
    const struct dirent *found;
    while (errno = 0, (found = readdir(stream)))
        if (!shelf_hides(shelf, found->d_name) && !present_file(shelf, found->d_name) &&
            !add_name(shelf, found->d_name, shown_inode(directory->identity.device, found->d_ino),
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

static int make_listing(struct shelf *shelf, struct node *directory)
{
    drop_shelf_listing(shelf);
    int error = add_real_names(shelf, directory);
    for (size_t i = 0; i < shelf->count; i++) {
        const struct pack *pack = &shelf->packs[i]->pack;
        for (const struct packed_file *file = pack->files;
             error == 0 && file < pack->files + pack->count; file++)
            if (file->is_present &&
                !add_name(shelf, file->member->name, packed_status(file).st_ino, DT_REG))
                error = ENOMEM;
    }
    if (error != 0)
        drop_shelf_listing(shelf);
    else if (shelf->listing_count > 0)
        qsort(shelf->listing, shelf->listing_count, sizeof(struct listed_name *), compare_places);
    return error;
}

static size_t first_after(const struct shelf *shelf, off_t offset)
{
    size_t low = 0;
    for (size_t high = shelf->listing_count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (shelf->listing[middle]->place > offset)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

/* The names are gathered when anyone starts, and dropped when anyone ends. So they are never older
 * than a reader's own start. */
int list_shelf(struct node *directory, off_t offset, struct dirent *entries, size_t *count)
{
    struct shelf *shelf = inode_of(directory)->shelf;
    seize_shelf(shelf);
    const int error = offset == 0 || !shelf->listing ? make_listing(shelf, directory) : 0;
    const size_t first = first_after(shelf, offset);
    if (*count > shelf->listing_count - first)
        *count = shelf->listing_count - first;
    for (size_t i = 0; i < *count; i++) {
        const struct listed_name *name = shelf->listing[first + i];
        entries[i] =
            (struct dirent){.d_ino = name->number, .d_off = name->place, .d_type = name->type};
        memcpy(entries[i].d_name, name->text, strlen(name->text) + 1);
    }
    if (*count == 0)
        drop_shelf_listing(shelf);
    unlock_shelf(shelf);
    return error;
}
