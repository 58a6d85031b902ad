/* The updatable file, in which bwzfs keeps each of its files. It reads and writes like an ordinary
 * file, and its backing file is compressed. bwz/reader.h and the tools read it too.
 *
 * Changes gather in memory, are compressed by the cache's threads, and are appended to the backing
 * file; a commit makes them the file's content. After a crash the file opens at its last whole
 * commit, which is no older than its last sync.
 *
 * All functions but close may be called on one file from several threads at once. Nobody else may
 * change the backing file while it is open. Results are 0, or a count, or an error. When a write to
 * the backing file fails, the changes stay in memory, and the next call tries again. */
#ifndef BWZ_FILE_H
#define BWZ_FILE_H

#include <bwz/reader.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct BWZ_File_s BWZ_File;

#define BWZ_FILE_BLOCKSIZE_DEFAULT (1 << 20)

/* Zeros select the defaults. Files written with other options open all the same. */
typedef struct {
    BWZ_Cache *cache;    /* as for a reader */
    size_t blockSizeMax; /* as for a reader, but never below blockSize */
    size_t blockSize;
    int level;
} BWZ_FileOptions;

/* The backing file is empty, or a store file (see BWZ_isStoreFile); anything else gives
 * BWZ_error_prefix_unknown. Opening and reading write nothing. `io` is copied; `options` may be
 * NULL. On failure `*file` is NULL. */
size_t BWZ_File_open(BWZ_File **file, const BWZ_IO *io, const BWZ_FileOptions *options);

/* Commits, and frees the file whatever the result; what could not be written is lost. If updates
 * were appended, it syncs them too: only then can later damage to them be told from a crash.
 * Accepts NULL. */
size_t BWZ_File_close(BWZ_File *file);

/* The content's size, and how much of it waits in memory. These two never block. */
uint64_t BWZ_File_size(const BWZ_File *file);
uint64_t BWZ_File_unwritten(const BWZ_File *file);

/* As BWZ_Reader_pread. */
size_t BWZ_File_pread(BWZ_File *file, void *dst, size_t size, uint64_t offset);

/* Returns `size`, or less if an error came after some bytes were taken. Writing beyond the end
 * leaves a hole. Sizes and offsets stay below 2^63. */
size_t BWZ_File_pwrite(BWZ_File *file, const void *src, size_t size, uint64_t offset);

/* Truncating to 0 empties the backing file at once, and needs no free space. */
size_t BWZ_File_truncate(BWZ_File *file, uint64_t size);

/* Turns a range into a hole. The file's size stays. */
size_t BWZ_File_punch(BWZ_File *file, uint64_t offset, uint64_t size);

/* Moves `*offset` to the next hole, or to the next data if `toHole` is 0. The end of the content
 * counts as both. */
size_t BWZ_File_seek(BWZ_File *file, uint64_t *offset, unsigned toHole);

/* Puts all changes in the backing file, where they survive the end of this process. */
size_t BWZ_File_commit(BWZ_File *file);

/* For a timer: commits, unless the file is being written from start to end and has passed blocks to
 * the backing file since the call before. Those survive as they are, and a commit would keep the
 * file from becoming one plain frame. So data waits for two calls at most. */
size_t BWZ_File_checkpoint(BWZ_File *file);

/* Commits, and returns when that is on disk. As with fsync, an error means that changes since the
 * sync before may not be there, even if a later call succeeds. */
size_t BWZ_File_sync(BWZ_File *file);

/* Commits, and rewrites the backing file as one plain frame, in place, and syncs. It needs free
 * space for that frame, and is safe to cut at any point. Damaged content makes it fail, and is left
 * alone.
 *
 * pwrite and sync do this by themselves when waste passes twice the live data plus 4 MiB. */
size_t BWZ_File_compact(BWZ_File *file);

/* Commits, and compacts if waste passes 30% of the live data plus 48 KiB: for when a user is done
 * with the file. Only a failure of the commit is reported. */
size_t BWZ_File_tidy(BWZ_File *file);

/* The content's size, without opening the file: usually from its first and last bytes. */
size_t BWZ_File_probe(const BWZ_IO *io, uint64_t *size);

/* Turns any file into a store file with the same bytes as its content, in place. A crash can leave
 * it unconverted, with extra bytes at its end. */
size_t BWZ_File_convert(const BWZ_IO *io, const BWZ_FileOptions *options);

#ifdef __cplusplus
}
#endif
#endif
