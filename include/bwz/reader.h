/* Random access to the content of a compressed file: one frame, several, or a file of a bwzfs
 * store. A read decodes only the blocks that it touches.
 *
 *     BWZ_IO io = BWZ_fdIO(fd);
 *     BWZ_Reader *reader;
 *     check(BWZ_Reader_open(&reader, &io, NULL));
 *     size_t got = check(BWZ_Reader_pread(reader, buffer, sizeof buffer, offset));
 *     BWZ_Reader_close(reader);
 *
 * Results    Opening and reading can give BWZ_error_io, with errno set; _memory_allocation; or one
 *            of the errors in the data that bwz/errors.h lists. The other calls cannot fail.
 * Ownership  The I/O's `opaque` and the cache must outlive the reader. The compressed file must not
 *            change while it is open; if it does, reads fail or give the old content.
 * Threads    All calls but close may be made on one reader from several threads at once. */
#ifndef BWZ_READER_H
#define BWZ_READER_H

#include <bwz.h>
#include <bwz/io.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct BWZ_Reader_s BWZ_Reader;

/* Zeros select the defaults. */
typedef struct {
    BWZ_Cache *cache;    /* NULL: one of the reader's own, of 64 MiB and with no threads */
    size_t blockSizeMax; /* as BWZ_d_blockSizeMax, which also limits a window */
} BWZ_ReaderOptions;

/* Reads the indexes and no block. `io` is copied; `options` may be NULL. Returns 0, or an error and
 * sets `*reader` to NULL. */
size_t BWZ_Reader_open(BWZ_Reader **reader, const BWZ_IO *io, const BWZ_ReaderOptions *options);

/* The same for a file that is not compressed, whatever its bytes: they are the content. So a plain
 * tar can be given to bwz/archive.h and bwz/search.h. Nothing checks it. */
size_t BWZ_Reader_openPlain(BWZ_Reader **reader, const BWZ_IO *io,
                            const BWZ_ReaderOptions *options);

/* As BWZ_Reader_open, but a file that is cut short, or whose indexes cannot be used for another
 * reason, opens too if it has a whole block. Its content is then that of the blocks before the
 * first fault, and its info says `isUnfinished`. */
size_t BWZ_Reader_openPrefix(BWZ_Reader **reader, const BWZ_IO *io,
                             const BWZ_ReaderOptions *options);

/* Gives the dictionary, or the old version of a patch, without which reads of the frames that name
 * one give BWZ_error_dictionary_wrong. It must outlive the reader. Call it before the first read,
 * and with no other call under way. Returns 0; that error if the file names another, and so also
 * for NULL; or BWZ_error_stage_wrong if the reader has one. */
size_t BWZ_Reader_refDDict(BWZ_Reader *reader, const BWZ_DDict *ddict);

/* Waits for the blocks that are being read ahead, and frees the reader. Accepts NULL. */
void BWZ_Reader_close(BWZ_Reader *reader);

/* The size of the content. */
uint64_t BWZ_Reader_size(const BWZ_Reader *reader);

/* Returns the number of bytes read, which is below `size` only at the end of the content. A read
 * that touches damage fails as a whole, and leaves anything in `dst`; other ranges stay readable.
 */
size_t BWZ_Reader_pread(BWZ_Reader *reader, void *dst, size_t size, uint64_t offset);

/* The content is a sequence of extents. Each is part of one block with its copies, or a hole that
 * reads as zeros, or a range that is known to be lost. */
typedef enum { BWZ_extent_data = 0, BWZ_extent_hole = 1, BWZ_extent_lost = 2 } BWZ_ExtentKind;

typedef struct {
    uint64_t end; /* the offset after it */
    BWZ_ExtentKind kind;
} BWZ_Extent;

/* The extent that holds `offset`, which must be below the content's size. */
BWZ_Extent BWZ_Reader_extent(const BWZ_Reader *reader, uint64_t offset);

typedef struct {
    uint64_t contentSize;
    uint64_t compressedSize;
    uint64_t frameCount;
    uint64_t blockCount;
    uint64_t largestBlock; /* its content size, which decides the memory that a read needs */
    /* The rest is about files of a store. */
    uint64_t updateCount;  /* records appended since the file was last a plain frame */
    uint64_t ignoredSize;  /* bytes at the end, left by an update that was cut short */
    unsigned isStoreFile;  /* whether the header says that the file may be updated */
    unsigned isUnfinished; /* the first writing was cut short: the content is what it got out */
    unsigned isDamaged;    /* a header or index failed its check; the content may still be whole */
} BWZ_Info;

/* What opening has found out. */
BWZ_Info BWZ_Reader_info(const BWZ_Reader *reader);

/* Whether a frame was written with BWZ_c_reorder, so that its lines may have changed places. */
unsigned BWZ_Reader_isReordered(const BWZ_Reader *reader);

/* As BWZ_DCtx_windowMemory, for the frame that needs most. While such a file is read, its cache may
 * hold that window beyond its capacity. */
unsigned long long BWZ_Reader_windowMemory(const BWZ_Reader *reader);

/* Whether a file that starts with these bytes belongs to a store, and so may hold updates that only
 * a reader can follow. Give the first BWZ_STORE_HEADER_SIZE bytes, or all if there are fewer. */
#define BWZ_STORE_HEADER_SIZE 13
unsigned BWZ_isStoreFile(const void *start, size_t size);

#ifdef __cplusplus
}
#endif
#endif
