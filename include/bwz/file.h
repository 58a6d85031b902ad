/* The updatable file, in which bwzfs keeps each of its files. It reads and writes like an ordinary
 * file, and its backing file is compressed. bwz/reader.h and the tools read it too.
 *
 *     BWZ_IO io = BWZ_fdIO(fd);
 *     BWZ_File *file;
 *     check(BWZ_File_open(&file, &io, NULL));
 *     check(BWZ_File_pwrite(file, data, size, offset));
 *     check(BWZ_File_sync(file));
 *     check(BWZ_File_close(file));
 *
 * A change passes three stages:
 *
 *     written     in memory, where the cache's threads compress it. Reads of this file see it.
 *     committed   appended to the backing file, and its content from then on. It survives the end
 *                 of this process.
 *     synced      on disk. After a power cut the file opens at its last whole commit, which is no
 *                 older than its last sync.
 *
 * Results    0, or a count, or an error. Any call can give BWZ_error_io, with errno set;
 *            BWZ_error_memory_allocation; or, if it has to read, an error in the data. When a write
 *            to the backing file fails, the changes stay in memory, and the next call tries again.
 * Ownership  The I/O's `opaque` and the cache must outlive the file. Nobody else may change the
 *            backing file while it is open.
 * Threads    All calls but close may be made on one file from several threads at once. Reads run
 *            side by side; the others take turns. */
#ifndef BWZ_FILE_H
#define BWZ_FILE_H

#include <bwz.h>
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
    size_t blockSize;    /* BWZ_BLOCKSIZE_MIN to _MAX */
    int level;
} BWZ_FileOptions;

/* The backing file is empty, or a store file (see BWZ_isStoreFile); anything else gives
 * BWZ_error_prefix_unknown, and a wrong block size BWZ_error_parameter_outOfBound. Opening and
 * reading write nothing. `io` is copied; `options` may be NULL. On failure `*file` is NULL. */
size_t BWZ_File_open(BWZ_File **file, const BWZ_IO *io, const BWZ_FileOptions *options);

/* Commits, and frees the file whatever the result; what could not be written is lost. If updates
 * were appended, it syncs them too: only then can later damage to them be told from a crash.
 * Accepts NULL. */
size_t BWZ_File_close(BWZ_File *file);

/* Sets BWZ_c_compat or BWZ_c_model for the blocks that are written from now on. Call it before the
 * first change. Other parameters give BWZ_error_parameter_unsupported. */
size_t BWZ_File_setParameter(BWZ_File *file, BWZ_cParameter parameter, int value);

/* How a file gets hold of disk space before it needs it. Both calls get the I/O's `opaque`, and are
 * never made while the file writes. */
typedef struct {
    /* Makes sure that no write below `size` can fail for lack of space, until the backing file is
     * next truncated or `release` is called. Its size must stay. Returns 0, or -1 if it cannot. */
    int (*reserve)(void *opaque, uint64_t size);
    /* Nothing is uncommitted: what is reserved beyond the backing file's end can go back. */
    void (*release)(void *opaque);
} BWZ_Space;

/* From now on, a pwrite, truncate or punch that succeeds can be committed however full the disk
 * gets. Each first reserves the most that it can need. Where it cannot, it is committed at once, or
 * fails and changes nothing.
 *
 * `space` is copied. With NULL, for a disk that cannot reserve, every change is committed at once.
 * Small writes then stay uncompressed until a compaction, which BWZ_File_tidy makes for a new file.
 */
void BWZ_File_secureSpace(BWZ_File *file, const BWZ_Space *space);

/* The content's size, and how much of it waits in memory. These two never block. */
uint64_t BWZ_File_size(const BWZ_File *file);
uint64_t BWZ_File_unwritten(const BWZ_File *file);

/* As BWZ_Reader_pread. */
size_t BWZ_File_pread(BWZ_File *file, void *dst, size_t size, uint64_t offset);

/* Returns `size`, or less if an error came after some bytes were taken. Writing beyond the end
 * leaves a hole. An end from 2^63 on gives BWZ_error_parameter_outOfBound. */
size_t BWZ_File_pwrite(BWZ_File *file, const void *src, size_t size, uint64_t offset);

/* For copying between files without compressing again. A piece is a stretch of content: a block as
 * it is stored, if the range starts with a whole one, or else plain bytes.
 *
 *     for (size_t got; (got = check(BWZ_File_take(from, &piece, SIZE_MAX, at))) > 0; at += got) {
 *         check(BWZ_File_put(to, piece, at));
 *         BWZ_Piece_free(piece);
 *     }
 *     BWZ_Piece_free(piece);
 *
 * take returns how much content the piece has: at most `size`, and 0 only for 0 or at the end. A
 * block is checked, so damage is never copied. On failure `*piece` is NULL, which free accepts. put
 * is as BWZ_File_pwrite of that content. */
typedef struct BWZ_Piece_s BWZ_Piece;
size_t BWZ_File_take(BWZ_File *file, BWZ_Piece **piece, size_t size, uint64_t offset);
size_t BWZ_File_put(BWZ_File *file, const BWZ_Piece *piece, uint64_t offset);
void BWZ_Piece_free(BWZ_Piece *piece);

/* For copying a damaged file: extends the content by 1 to BWZ_BLOCKSIZE_MAX bytes that read as
 * damaged until they are written over. Only while a new file is being written from start to end,
 * before its first commit, and without BWZ_File_secureSpace; otherwise BWZ_error_stage_wrong. */
size_t BWZ_File_appendLost(BWZ_File *file, size_t size);

/* Cuts the content, or extends it by a hole; 2^63 or more gives BWZ_error_parameter_outOfBound.
 * Truncating to 0 empties the backing file at once, and needs no free space. */
size_t BWZ_File_truncate(BWZ_File *file, uint64_t size);

/* Turns a range into a hole. The file's size stays. */
size_t BWZ_File_punch(BWZ_File *file, uint64_t offset, uint64_t size);

/* Moves `*offset` to the next hole, or to the next data if `toHole` is 0. The end of the content
 * counts as both, and an offset beyond it stays. */
size_t BWZ_File_seek(BWZ_File *file, uint64_t *offset, unsigned toHole);

/* A hint that a new file is probably whole: a thread starts on its last block, so that the commit
 * finds it compressed. It changes no result. A wrong hint wastes that work. */
void BWZ_File_anticipate(BWZ_File *file);

/* Puts all changes in the backing file. */
size_t BWZ_File_commit(BWZ_File *file);

/* For a timer: all that was written before the previous call is in the backing file after this one.
 * It commits, unless the file is being written from start to end, and that data has gone out as
 * whole blocks. Those survive as they are, and a commit would keep the file from becoming one plain
 * frame.
 */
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

/* Sets `*size` to the content's size, without opening the file: usually from its first and last
 * bytes. It gives the errors of BWZ_File_open, and needs only `read` and `size`. */
size_t BWZ_File_probe(const BWZ_IO *io, uint64_t *size);

/* Turns any file into a store file with the same bytes as its content, in place. It appends the
 * compressed form, and then writes the header, which makes the change. After an error the file is
 * as before, or converted. It writes only what bwz 1.0 reads.
 *
 * A crash before the header leaves the old bytes with part of that form behind them, and nothing in
 * the file tells where they ended. So note the size somewhere durable first; if the file is no
 * store file after a crash, truncate it to that size. bwzfs does so. */
size_t BWZ_File_convert(const BWZ_IO *io, const BWZ_FileOptions *options);

/* The same, with the compressing done beforehand: turns the file of `io` into a copy of `file`'s
 * backing file. That must be one plain frame, as after BWZ_File_compact; otherwise it gives
 * BWZ_error_stage_wrong. `file` may be read meanwhile, but not changed. The target grows by at most
 * twice the copy's size plus BWZ_FILE_COPY_OVERHEAD, and its first write at offset 0 is the header.
 */
#define BWZ_FILE_COPY_OVERHEAD 128
size_t BWZ_File_copyOver(BWZ_File *file, const BWZ_IO *io);

#ifdef __cplusplus
}
#endif
#endif
