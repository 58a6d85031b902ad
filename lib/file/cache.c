#include "file/cache.h"

#include <bwz.h>
#include <errno.h>
#include <stdlib.h>

#include "block/copies/segment.h"
#include "block/pieces.h"
#include "frame/walk.h"

enum {
    /* Callers may work beside the threads, so a read need not wait for long compressions. */
    CALLER_SEATS = 2,
    /* Without threads, this many callers can decode at once. */
    SEATS_WITHOUT_THREADS = 8,
    ENTRY_OVERHEAD = 256,
};

struct cache_entry {
    struct task task;
    const struct block_source *source;
    struct block_place place;
    struct buffer content;
    bwz_status status;
    int error_number;
    struct stored_block *block; /* NULL once it has left the cache; the last release frees it */
    size_t pins, charge;
    struct list_link link;
};

BWZ_Cache *BWZ_createCache(size_t capacity, unsigned threads)
{
    threads = MIN(threads, BWZ_NBWORKERS_MAX);
    BWZ_Cache *cache = malloc(sizeof *cache);
    if (!cache)
        return NULL;
    *cache = (BWZ_Cache){
        .pool = bwz_pool_create(threads, threads ? threads + CALLER_SEATS : SEATS_WITHOUT_THREADS),
        .threads = threads,
        .capacity = capacity,
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .unpinned = PTHREAD_COND_INITIALIZER,
    };
    if (cache->pool)
        return cache;
    free(cache);
    return NULL;
}

void BWZ_freeCache(BWZ_Cache *cache)
{
    if (!cache)
        return;
    bwz_pool_free(cache->pool);
    pthread_cond_destroy(&cache->unpinned);
    pthread_mutex_destroy(&cache->lock);
    free(cache);
}

static size_t used_bytes(const BWZ_Cache *cache)
{
    return cache->clean_bytes + cache->dirty_bytes;
}

size_t BWZ_Cache_used(BWZ_Cache *cache)
{
    pthread_mutex_lock(&cache->lock);
    const size_t used = used_bytes(cache);
    pthread_mutex_unlock(&cache->lock);
    return used;
}

void bwz_cache_lend(BWZ_Cache *cache, size_t *loan, size_t bytes)
{
    pthread_mutex_lock(&cache->lock);
    bytes = bytes > 0 ? MAX(bytes, *loan) : 0;
    cache->lent_bytes += bytes - *loan;
    *loan = bytes;
    pthread_mutex_unlock(&cache->lock);
}

/* What copies take is known only once they are decoded. */
static size_t charge_for(const struct block_place *place)
{
    return (place->kind == BLOCK_COPIES ? 0 : (size_t)place->content_size) + ENTRY_OVERHEAD;
}

static void detach(BWZ_Cache *cache, struct cache_entry *entry)
{
    list_remove(&cache->entries, &entry->link);
    cache->clean_bytes -= entry->charge;
    entry->block->entry = NULL;
    entry->block = NULL;
}

static void free_entry(struct cache_entry *entry)
{
    bwz_buffer_free(&entry->content);
    free(entry);
}

/* Evicts until `needed` more bytes fit, or nothing can go. If an evicted buffer has exactly
 * `spare_size`, it is left in `spare`: that saves the page faults of a new one. */
static bool make_room(BWZ_Cache *cache, size_t needed, size_t spare_size, struct buffer *spare)
{
    const size_t capacity = cache->capacity + cache->lent_bytes;
    struct list_link *next = cache->entries.first;
    while (next && used_bytes(cache) + needed > capacity) {
        struct cache_entry *entry = CONTAINER_OF(next, struct cache_entry, link);
        next = next->next;
        if (entry->pins == 0 && bwz_pool_is_done(cache->pool, &entry->task)) {
            detach(cache, entry);
            if (spare && !spare->data && entry->content.capacity == spare_size) {
                *spare = entry->content;
                entry->content = (struct buffer){0};
            }
            free_entry(entry);
        }
    }
    return used_bytes(cache) + needed <= capacity;
}

static bwz_status decode_run(struct cache_entry *entry, const struct block_info *info,
                             struct span payload)
{
    struct piece_run run = {0};
    size_t used = 0;
    bwz_status status = bwz_run_start(&run, info, entry->place.check, entry->source->dictionary);
    if (status == BWZ_OK)
        status = bwz_run_decode_all(&run, payload, &used);
    entry->content.size = 0;
    if (status == BWZ_OK)
        status = used == payload.size && run_content(&run).size == info->content_size
                     ? bwz_buffer_append(&entry->content, run_content(&run), 0)
                     : BWZ_CORRUPT;
    bwz_run_free(&run);
    return status == BWZ_error_truncated ? BWZ_CORRUPT : status;
}

static bwz_status decode(struct cache_entry *entry, const struct block_info *info,
                         struct buffer *payload, struct worker *worker)
{
    if (info->kind == BLOCK_COPIES)
        return bwz_segment_decode(&entry->content, info, payload, entry->source->dictionary,
                                  worker);
    return info->kind == BLOCK_PIECES ? decode_run(entry, info, buffer_span(payload))
                                      : bwz_block_decode(info, payload, &entry->content, worker);
}

static void load(struct task *task, struct worker *worker)
{
    struct cache_entry *entry = (struct cache_entry *)task;
    struct block_info info;
    struct buffer payload = {0};
    entry->status = bwz_read_block(&entry->source->io, &entry->place, &info, &payload);
    entry->error_number = errno;
    if (entry->status == BWZ_OK)
        entry->status = decode(entry, &info, &payload, worker);
    bwz_buffer_free(&payload);
}

/* A block that is wanted now gets its entry even if there is no room. */
static void start_loading(BWZ_Cache *cache, const struct block_source *source,
                          struct stored_block *block, bool wanted_now)
{
    struct buffer spare = {0};
    const size_t charge = charge_for(&block->place);
    const bool fits = make_room(cache, charge, charge - ENTRY_OVERHEAD, &spare);
    struct cache_entry *entry = fits || wanted_now ? malloc(sizeof *entry) : NULL;
    if (!entry) {
        bwz_buffer_free(&spare);
        return;
    }
    *entry = (struct cache_entry){.task.run = load,
                                  .source = source,
                                  .place = block->place,
                                  .content = spare,
                                  .block = block,
                                  .charge = charge};
    block->entry = entry;
    cache->clean_bytes += charge;
    list_append(&cache->entries, &entry->link);
    bwz_pool_submit(cache->pool, &entry->task, !wanted_now);
}

bwz_status bwz_cache_get(BWZ_Cache *cache, const struct block_source *source,
                         struct stored_block *block, struct cache_entry **entry,
                         const uint8_t **content)
{
    pthread_mutex_lock(&cache->lock);
    if (!block->entry)
        start_loading(cache, source, block, true);
    struct cache_entry *found = block->entry;
    if (found) {
        found->pins++;
        list_remove(&cache->entries, &found->link);
        list_append(&cache->entries, &found->link);
    }
    pthread_mutex_unlock(&cache->lock);
    if (!found)
        return BWZ_NO_MEMORY;

    bwz_pool_wait(cache->pool, &found->task);
    const bwz_status status = found->status;
    if (status != BWZ_OK) {
        const int error_number = found->error_number;
        bwz_cache_release(cache, found);
        errno = error_number;
        return status;
    }
    *entry = found;
    *content = found->content.data;
    return BWZ_OK;
}

void bwz_cache_release(BWZ_Cache *cache, struct cache_entry *entry)
{
    pthread_mutex_lock(&cache->lock);
    /* A failure is not kept: the next read tries again. */
    if (entry->block && entry->status != BWZ_OK)
        detach(cache, entry);
    if (entry->block && entry->place.kind == BLOCK_COPIES && entry->charge == ENTRY_OVERHEAD) {
        entry->charge += entry->content.size;
        cache->clean_bytes += entry->content.size;
    }
    const bool unused = --entry->pins == 0 && !entry->block;
    pthread_mutex_unlock(&cache->lock);
    if (unused)
        free_entry(entry);
}

void bwz_cache_prefetch(BWZ_Cache *cache, const struct block_source *source,
                        struct stored_block *block)
{
    pthread_mutex_lock(&cache->lock);
    if (!block->entry)
        start_loading(cache, source, block, false);
    pthread_mutex_unlock(&cache->lock);
}

void bwz_cache_forget(BWZ_Cache *cache, struct stored_block *block)
{
    pthread_mutex_lock(&cache->lock);
    struct cache_entry *entry = block->entry;
    if (entry)
        detach(cache, entry);
    pthread_mutex_unlock(&cache->lock);
    if (entry) {
        bwz_pool_cancel(cache->pool, &entry->task);
        free_entry(entry);
    }
}

/* Drops the lock meanwhile. */
static bwz_status spill(BWZ_Cache *cache, struct dirty_owner *owner)
{
    /* To the back, so that the next writer in need turns to another file. */
    list_remove(&cache->dirty_owners, &owner->link);
    list_append(&cache->dirty_owners, &owner->link);
    owner->pins++;
    pthread_mutex_unlock(&cache->lock);
    const bwz_status status = owner->spill(owner);
    pthread_mutex_lock(&cache->lock);
    owner->pins--;
    pthread_cond_broadcast(&cache->unpinned);
    return status;
}

bwz_status bwz_cache_reserve(BWZ_Cache *cache, const struct dirty_owner *writer, size_t bytes)
{
    /* A quarter is left to readers, so that writers cannot starve them. */
    const size_t limit = cache->capacity - cache->capacity / 4;
    bwz_status status = BWZ_OK;
    pthread_mutex_lock(&cache->lock);
    for (size_t failures = 0; cache->dirty_bytes + bytes > limit && cache->dirty_owners.first;) {
        struct dirty_owner *owner =
            CONTAINER_OF(cache->dirty_owners.first, struct dirty_owner, link);
        const bwz_status spilled = spill(cache, owner);
        if (spilled != BWZ_OK && (owner == writer || ++failures >= cache->owner_count)) {
            if (owner == writer || cache->dirty_bytes + bytes > cache->capacity)
                status = spilled;
            break;
        }
    }
    if (status == BWZ_OK) {
        make_room(cache, bytes, 0, NULL);
        cache->dirty_bytes += bytes;
    }
    pthread_mutex_unlock(&cache->lock);
    return status;
}

void bwz_cache_settle(BWZ_Cache *cache, struct dirty_owner *owner, size_t bytes, size_t reserved)
{
    pthread_mutex_lock(&cache->lock);
    if (owner->bytes == 0 && bytes != 0) {
        list_append(&cache->dirty_owners, &owner->link);
        cache->owner_count++;
    } else if (owner->bytes != 0 && bytes == 0) {
        list_remove(&cache->dirty_owners, &owner->link);
        cache->owner_count--;
    }
    cache->dirty_bytes += bytes - owner->bytes - reserved;
    owner->bytes = bytes;
    pthread_mutex_unlock(&cache->lock);
}

void bwz_cache_disown(BWZ_Cache *cache, const struct dirty_owner *owner)
{
    pthread_mutex_lock(&cache->lock);
    while (owner->pins > 0)
        pthread_cond_wait(&cache->unpinned, &cache->lock);
    pthread_mutex_unlock(&cache->lock);
}
