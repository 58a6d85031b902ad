/* A file in memory that can fail, and that remembers every change so that it can lose power. */
#ifndef BWZ_TESTS_DISK_H
#define BWZ_TESTS_DISK_H

#include <bwz/file.h>
#include <pthread.h>
#include <stdatomic.h>

#include "support.h"

enum change_kind { CHANGE_WRITE, CHANGE_TRUNCATE, CHANGE_SYNC };

struct change {
    enum change_kind kind;
    size_t offset; /* or the new size */
    struct buffer bytes;
};

/* All zeros is an empty disk that works. */
struct disk {
    pthread_mutex_t lock;
    struct buffer bytes;
    size_t capacity;            /* 0: no limit */
    size_t calls, failing_call; /* counted from 1; 0: none fails */
    bool fails_next_sync;
    bool has_failed;
    bool remembers;
    struct change *changes;
    size_t change_count;
};

BWZ_IO disk_io(struct disk *disk);
void disk_free(struct disk *disk);

/* What a disk may hold if power fails after the first `count` changes. Each write since the last
 * sync is kept, dropped or torn; so later ones can survive earlier ones. */
void image_after_power_cut(const struct disk *disk, size_t count, struct rng *rng,
                           struct disk *image);

/* With small blocks, so that short tests have many. */
enum { TEST_BLOCK = 4096 };
BWZ_File *open_on(struct disk *disk, BWZ_Cache *cache);

/* Opens the disk anew and reads all, both as a file and with a reader. */
struct buffer content_of(struct disk *disk);

#endif
