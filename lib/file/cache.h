/* Decoded blocks, least recently used first out, within a budget that dirty data shares. */
#ifndef BWZ_FILE_CACHE_H
#define BWZ_FILE_CACHE_H

#include <pthread.h>

#include "base/io.h"
#include "frame/record.h"

struct cache_entry;

/* A block in a file. It stays alive while an extent shows some of it. */
struct stored_block {
    struct block_place place;
    uint64_t content_offset;
    bool is_tidy;
    size_t extent_count;
    struct cache_entry *entry; /* under the cache's lock */
};

/* `lock` guards the fields below it, the entries' pins and links, and every block's `entry`. It may
 * be held while the pool's lock is taken, but never while a task is awaited. */
struct BWZ_Cache_s {
    struct pool *pool;
    unsigned threads;
    size_t capacity;
    pthread_mutex_t lock;
    size_t clean_bytes;
    struct cache_entry *oldest, *newest;
};

/* Gives the block's content, decoding it if need be. It stays valid until the entry is released. */
bwz_status bwz_cache_get(BWZ_Cache *cache, const BWZ_IO *io, struct stored_block *block,
                         struct cache_entry **entry, const uint8_t **content);
void bwz_cache_release(BWZ_Cache *cache, struct cache_entry *entry);

/* Has a thread decode the block, if there is room for it. `io` must outlive the block. */
void bwz_cache_prefetch(BWZ_Cache *cache, const BWZ_IO *io, struct stored_block *block);

/* For a block that is going away, and that nobody is reading. */
void bwz_cache_forget(BWZ_Cache *cache, struct stored_block *block);

#endif
