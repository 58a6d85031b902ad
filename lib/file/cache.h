/* Decoded blocks, least recently used first out, within a budget that dirty data shares. */
#ifndef BWZ_FILE_CACHE_H
#define BWZ_FILE_CACHE_H

#include <pthread.h>

#include "base/io.h"
#include "base/list.h"
#include "block/dictionary.h"
#include "frame/record.h"

struct cache_entry;

/* What blocks are read from. */
struct block_source {
    BWZ_IO io;
    const struct dictionary *dictionary;
};

/* A block in a file. It stays alive while an extent shows some of it. */
struct stored_block {
    struct block_place place;
    uint64_t content_offset;
    uint64_t text_start, text_size; /* of a segment's own block, in the view of the text */
    bool is_tidy;
    size_t extent_count;
    struct cache_entry *entry; /* under the cache's lock */
};

/* A file, as the cache sees it when it has unwritten data. All but `spill` is under the cache's
 * lock.
 */
struct dirty_owner {
    bwz_status (*spill)(struct dirty_owner *owner); /* writes all out, and settles */
    size_t bytes;
    size_t pins;
    struct list_link link; /* while bytes is not 0 */
};

/* `lock` guards the fields below it, the entries' pins and links, and every block's `entry`. It may
 * be held while the pool's lock is taken, but never while a task is awaited. */
struct BWZ_Cache_s {
    struct pool *pool;
    unsigned threads;
    size_t capacity;
    pthread_mutex_t lock;
    pthread_cond_t unpinned;
    size_t lent_bytes; /* beyond the capacity */
    size_t clean_bytes, dirty_bytes, owner_count;
    struct list entries, dirty_owners; /* the oldest first */
};

/* Gives the block's content, or for copies a struct segment, decoding it if need be. It stays valid
 * until the entry is released. */
bwz_status bwz_cache_get(BWZ_Cache *cache, const struct block_source *source,
                         struct stored_block *block, struct cache_entry **entry,
                         const uint8_t **content);
void bwz_cache_release(BWZ_Cache *cache, struct cache_entry *entry);

/* Has a thread decode the block, if there is room for it. `source` must outlive the block. */
void bwz_cache_prefetch(BWZ_Cache *cache, const struct block_source *source,
                        struct stored_block *block);

/* A segment draws on many blocks in turn, and without room for all of them each copy would cost a
 * block's decoding. So its file borrows room beyond the capacity. This raises its loan to at least
 * `bytes`; 0 ends it. */
void bwz_cache_lend(BWZ_Cache *cache, size_t *loan, size_t bytes);

/* For a block that is going away, and that nobody is reading. */
void bwz_cache_forget(BWZ_Cache *cache, struct stored_block *block);

/* Takes `bytes` from the budget for data about to be written. It may spill any owner, so the caller
 * must hold no file's lock. Another owner's failure counts only when the whole budget is gone. */
bwz_status bwz_cache_reserve(BWZ_Cache *cache, const struct dirty_owner *writer, size_t bytes);

/* Says what the owner holds now, and gives back what it had `reserved`. */
void bwz_cache_settle(BWZ_Cache *cache, struct dirty_owner *owner, size_t bytes, size_t reserved);

/* Waits until nobody is about to spill the owner, which holds nothing. */
void bwz_cache_disown(BWZ_Cache *cache, const struct dirty_owner *owner);

#endif
