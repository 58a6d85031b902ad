/* The directory that opens a sorted payload: the cursors, and each page's size and symbol counts.
 * The counts tell the page decoder its alphabet, the inverse its histogram, and a search the rank
 * of any symbol at any page's start. */
#ifndef BWZ_BLOCK_DIRECTORY_H
#define BWZ_BLOCK_DIRECTORY_H

#include "entropy/page.h"
#include "transform/column.h"

/* Bounds a directory's memory at about 16 MiB. */
enum { MAX_PAGES = 1 << 14 };

struct directory {
    uint32_t column_size;
    struct cursors cursors;
    size_t page_count;
    /* page_count + 1 of each. A directory of one page stores no counts: until that page has been
     * decoded, its last checkpoint only tells which symbols occur. */
    struct checkpoint *checkpoints;
    uint32_t *coded_starts; /* offsets from `pages` */
    const uint8_t *pages;
};

/* Sets the page count, and allocates the two arrays, zeroed. */
bwz_status bwz_directory_allocate(struct directory *directory, size_t page_count);
void bwz_directory_free(struct directory *directory);

/* The most that bwz_directory_write needs. */
size_t bwz_directory_bound(const struct directory *directory);

/* Returns the end of what it wrote, where the pages belong. */
uint8_t *bwz_directory_write(const struct directory *directory, uint8_t *out);

/* `bytes` are the directory and the pages, in a buffer with its margin. column_size must be set.
 * Free the directory whatever the result. */
bwz_status bwz_directory_read(struct directory *directory, struct span bytes);

/* Describes page `index`, whose bytes are, or will be, at `data`. */
void bwz_directory_page(const struct directory *directory, size_t index, uint8_t *data,
                        struct page *page);

static inline struct span coded_page(const struct directory *directory, size_t index)
{
    const uint32_t *starts = directory->coded_starts + index;
    return (struct span){directory->pages + starts[0], starts[1] - starts[0]};
}

static inline const uint32_t *symbol_totals(const struct directory *directory)
{
    return directory->checkpoints[directory->page_count].before;
}

#endif
