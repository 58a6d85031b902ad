/* How the random-access parts of libbwz reach their bytes, and the memory and threads they share.
 * Many files under one budget:
 *
 *     BWZ_Cache *cache = BWZ_createCache(256 << 20, 4);
 *     for each file:
 *         BWZ_IO io = BWZ_fdIO(fd);
 *         check(BWZ_Reader_open(&reader, &io, &(BWZ_ReaderOptions){.cache = cache}));
 *     ...
 *     close the readers, and then BWZ_freeCache(cache);
 */
#ifndef BWZ_IO_H
#define BWZ_IO_H

#include <stdint.h>

#include <bwz/errors.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Each function acts like its POSIX namesake: on failure it returns -1 and sets errno, which the
 * library passes on with BWZ_error_io. Short transfers and EINTR are retried. `read` may be called
 * from several threads at once, the cache's among them; the others are called one at a time for a
 * file. A reader needs only `read` and `size`. */
typedef struct {
    void *opaque; /* the caller's; passed to each function */
    int64_t (*read)(void *opaque, void *dst, size_t size, uint64_t offset);
    int64_t (*size)(void *opaque);
    int64_t (*write)(void *opaque, const void *src, size_t size, uint64_t offset);
    int (*truncate)(void *opaque, uint64_t size);
    int (*sync)(void *opaque); /* as fdatasync */
} BWZ_IO;

/* I/O on a seekable descriptor, which stays the caller's to close. It must not have O_APPEND. */
BWZ_IO BWZ_fdIO(int fd);

/* A bound on memory, and a pool of threads, for any number of readers and files. Thread-safe. Once
 * it has started threads, it does not survive fork(). */
typedef struct BWZ_Cache_s BWZ_Cache;

/* Decoded blocks and unwritten data stay within `capacity` bytes; only blocks that are in use at
 * this moment can pass it. `threads` may be 0: callers then do all the work, and nothing is read
 * ahead. Threads start when first needed. Returns NULL when memory is short. */
BWZ_Cache *BWZ_createCache(size_t capacity, unsigned threads);

/* All that uses the cache must be closed first. Accepts NULL. */
void BWZ_freeCache(BWZ_Cache *cache);

/* The bytes that count against the capacity now. */
size_t BWZ_Cache_used(BWZ_Cache *cache);

#ifdef __cplusplus
}
#endif
#endif
