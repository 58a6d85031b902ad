#include "content/conversion.h"

#include <bwz/recover.h>
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <unistd.h>

#include "content/attributes.h"
#include "content/backing_io.h"
#include "content/opening.h"
#include "store/coding.h"
#include "store/marks.h"

enum {
    LARGEST_IN_MEMORY = 4 << 20, /* of the files whose copies need no place on the disk */
    SYNC_STEP = 16 << 20, /* a sync cannot be interrupted, so none has more than this to do */
};

struct conversion {
    struct inode *inode;
    const struct pace *pace; /* NULL for a writer, who has the file open and is waiting */
    int source, copy;
    /* As they were before step 1: */
    struct stat status;
    unsigned change_count;
    /* For the later steps: */
    BWZ_IO backing;
    uint64_t unsynced;
    bool has_header;
};

static void free_conversion(const struct conversion *conversion)
{
    close_keeping_errno(conversion->source);
    close_keeping_errno(conversion->copy);
}

static int begin(struct conversion *conversion)
{
    ASSERT_SOLE_HOLDER(RANK_CONTENT);
    free_conversion(conversion);
    conversion->copy = -1;
    conversion->change_count = conversion->inode->content.change_count;
    conversion->source = fcntl(conversion->inode->content.fd, F_DUPFD_CLOEXEC, 0);
    return conversion->source >= 0 && fstat(conversion->source, &conversion->status) == 0 ? 0
                                                                                          : errno;
}

static bool is_deleted(int fd)
{
    struct stat status;
    return fstat(fd, &status) == 0 && status.st_nlink == 0;
}

/* Whether a closed file is still one, with the same content. */
static bool is_undisturbed(const struct conversion *conversion)
{
    struct inode *inode = conversion->inode;
    lock_attributes(inode);
    const bool is_closed = inode->attributes.writers == 0;
    unlock_attributes(inode);
    return is_closed && inode->content.change_count == conversion->change_count &&
           !is_deleted(conversion->source);
}

/* ---- Step 1 ---- */

static int create_copy(const struct conversion *conversion)
{
    if (conversion->status.st_size <= LARGEST_IN_MEMORY)
        return memfd_create("copy", MFD_CLOEXEC);
    const int fd = openat(root_node()->fd, ".", O_TMPFILE | O_RDWR | O_CLOEXEC, S_IRUSR | S_IWUSR);
    return fd >= 0 ? fd : create_scratch_file();
}

/* One block's worth of compressing. */
struct step {
    BWZ_File *file;
    char *bytes;
    size_t size;
    uint64_t offset, end; /* with no bytes, the content ends at `end` */
    int error;
};

static void *take_step(void *argument)
{
    struct step *step = argument;
    size_t result = step->size > 0 ? 0 : BWZ_File_truncate(step->file, step->end);
    for (size_t done = 0; !BWZ_isError(result) && done < step->size; done += result)
        result =
            BWZ_File_pwrite(step->file, step->bytes + done, step->size - done, step->offset + done);
    if (!BWZ_isError(result) && step->size == 0)
        result = BWZ_File_commit(step->file);
    step->error = errno_of(result);
    return NULL;
}

/* Holes are skipped by whole blocks, so that the blocks go out in order, as one frame. */
static int read_step(const struct conversion *conversion, struct step *step, size_t block_size)
{
    step->offset += step->size;
    const off_t data = lseek(conversion->source, (off_t)step->offset, SEEK_DATA);
    if (data >= 0)
        step->offset = MAX(step->offset, (uint64_t)data / block_size * block_size);
    const bool has_ended = (data < 0 && errno == ENXIO) || step->offset >= step->end;
    step->size = has_ended ? 0 : (size_t)MIN(block_size, step->end - step->offset);
    const ssize_t got = pread(conversion->source, step->bytes, step->size, (off_t)step->offset);
    return got < 0 ? errno : (size_t)got == step->size ? 0 : EAGAIN;
}

static int compress(struct conversion *conversion)
{
    const struct pace *pace = conversion->pace;
    BWZ_FileOptions options = content_settings.file_options;
    options.cache = pace ? pace->cache : options.cache;
    const size_t block_size = options.blockSize ? options.blockSize : BWZ_FILE_BLOCKSIZE_DEFAULT;
    if ((conversion->copy = create_copy(conversion)) < 0)
        return errno;
    const BWZ_IO io = BWZ_fdIO(conversion->copy);
    struct step step = {.end = (uint64_t)conversion->status.st_size};
    step.bytes = malloc((size_t)MIN(block_size, step.end + 1));
    int error = step.bytes ? errno_of(open_store_file(&step.file, &io, &options)) : ENOMEM;
    for (bool is_last = false; error == 0 && !is_last;) {
        if ((error = read_step(conversion, &step, block_size)) != 0)
            break;
        is_last = step.size == 0;
        /* A short block is compressed only by the commit. */
        if (pace && (is_last || step.size == block_size))
            pace->run(take_step, &step);
        else
            take_step(&step);
        error = step.error;
        if (error == 0 && pace && !(pace->goes_on(step.size) && is_undisturbed(conversion)))
            error = ECANCELED;
    }
    if (error != 0 && step.file)
        BWZ_File_truncate(step.file, 0);
    BWZ_File_close(step.file);
    free(step.bytes);
    return error;
}

/* ---- Steps 2 to 4 ---- */

static bool must_give_up(const struct conversion *conversion)
{
    const struct pace *pace = conversion->pace;
    const enum interruption interruption = conversion->inode->content.interruption;
    return pace &&
           (interruption == INTERRUPTED_TO_EMPTY || is_deleted(conversion->source) ||
            (!conversion->has_header && (interruption != NOT_INTERRUPTED || !pace->goes_on(0))));
}

static int sync_target(void *opaque)
{
    struct conversion *conversion = opaque;
    conversion->unsynced = 0;
    return conversion->backing.sync(conversion->inode);
}

static int64_t write_target(void *opaque, const void *bytes, size_t size, uint64_t offset)
{
    struct conversion *conversion = opaque;
    if (must_give_up(conversion)) {
        errno = ECANCELED;
        return -1;
    }
    if (conversion->unsynced >= SYNC_STEP && sync_target(conversion) != 0)
        return -1;
    conversion->unsynced += size;
    conversion->has_header |= offset == 0;
    return conversion->backing.write(conversion->inode, bytes, size, offset);
}

static int truncate_target(void *opaque, uint64_t size)
{
    const struct conversion *conversion = opaque;
    return conversion->backing.truncate(conversion->inode, size);
}

static int64_t read_target(void *opaque, void *to, size_t size, uint64_t offset)
{
    const struct conversion *conversion = opaque;
    return conversion->backing.read(conversion->inode, to, size, offset);
}

static int64_t size_of_target(void *opaque)
{
    const struct conversion *conversion = opaque;
    return conversion->backing.size(conversion->inode);
}

/* With the mark on disk first, a crash at any point leaves the content as it was. A writer cannot
 * do without the conversion, even where there are no marks. */
static int copy_over(struct conversion *conversion, BWZ_File *copy)
{
    const off_t copy_size = lseek(conversion->copy, 0, SEEK_END);
    const uint64_t size = (uint64_t)conversion->status.st_size;
    const uint64_t end = size + 2 * (uint64_t)copy_size + BWZ_FILE_COPY_OVERHEAD;
    if (set_conversion_mark(conversion->inode, size, end) ? sync_target(conversion) != 0
                                                          : conversion->pace || errno != ENOTSUP)
        return errno;
    return errno_of(BWZ_File_copyOver(copy, &(BWZ_IO){conversion, read_target, size_of_target,
                                                      write_target, truncate_target, sync_target}));
}

/* Even a failure may have got as far as the header. */
static int take_result(struct conversion *conversion)
{
    ASSERT_SOLE_HOLDER(RANK_CONTENT);
    struct inode *inode = conversion->inode;
    BWZ_File *copy = inode->content.file;
    struct stat status = {0};
    inode->content.file = NULL;
    inode->content.state = CONTENT_PLAIN;
    const int error = fstat(inode->content.fd, &status) == 0 ? open_format(inode, &status) : errno;
    if (error != 0 || (!inode->content.file && status.st_size != conversion->status.st_size) ||
        !set_conversion_mark(inode, 0, 0))
        inode->content.state = CONTENT_BROKEN;
    lock_attributes(inode);
    take_ownership(inode);
    if (conversion->pace) {
        record_hidden_change(inode, inode->content.fd);
        give_up_ownership(inode, &status);
    }
    unlock_attributes(inode);
    BWZ_File_close(copy);
    return error;
}

static int install(struct conversion *conversion)
{
    ASSERT_SOLE_HOLDER(RANK_CONTENT);
    struct inode *inode = conversion->inode;
    assert(inode->content.state == CONTENT_PLAIN && inode->content.is_writable);
    const BWZ_IO io = BWZ_fdIO(conversion->copy);
    BWZ_File *copy;
    int error = errno_of(BWZ_File_open(&copy, &io, &content_settings.file_options));
    if (error != 0)
        return error;
    conversion->backing = backing_io(inode, &conversion->status);
    inode->content.file = copy;
    inode->content.interruption = NOT_INTERRUPTED;
    inode->content.state = CONTENT_CONVERTING;
    lock_attributes(inode);
    take_ownership(inode);
    unlock_attributes(inode);
    /* Other writers may have the file open, and only the lock keeps those out. */
    if (conversion->pace)
        unlock_content(inode);
    error = copy_over(conversion, copy);
    if (conversion->pace)
        lock_content(inode);
    const int reopened = take_result(conversion);
    return error ? error : reopened;
}

void interrupt_conversion(struct inode *inode, bool empties)
{
    ASSERT_HELD(RANK_CONTENT);
    if (inode->content.interruption != INTERRUPTED_TO_EMPTY)
        inode->content.interruption = empties ? INTERRUPTED_TO_EMPTY : INTERRUPTED_TO_WRITE;
}

/* ---- The two ways in ---- */

int convert_for_writer(struct inode *inode)
{
    struct conversion conversion = {inode, .source = -1, .copy = -1};
    int error = begin(&conversion);
    if (error == 0 && conversion.status.st_size > 0) {
        unlock_content(inode);
        error = compress(&conversion);
        lock_content(inode);
        /* Another writer was at it. This time it has to wait. */
        if (inode->content.state == CONTENT_PLAIN &&
            inode->content.change_count != conversion.change_count &&
            (error = begin(&conversion)) == 0)
            error = compress(&conversion);
    }
    if (inode->content.state != CONTENT_PLAIN) {
        error = 0;
    } else if (error == 0) {
        error = conversion.status.st_size > 0 ? install(&conversion)
                                              : open_format(inode, &conversion.status);
        lock_attributes(inode);
        take_ownership(inode);
        unlock_attributes(inode);
    }
    free_conversion(&conversion);
    return error;
}

/* The kernel grants a lease for reading only while nobody has the file open for writing. Someone
 * who opens it within this instant causes a signal, so that is one that does nothing. */
static bool has_other_writer(int fd)
{
    fcntl(fd, F_SETSIG, SIGURG);
    if (fcntl(fd, F_SETLEASE, F_RDLCK) != 0)
        return errno == EAGAIN;
    fcntl(fd, F_SETLEASE, F_UNLCK);
    return false;
}

static int install_if_unchanged(struct conversion *conversion)
{
    struct inode *inode = conversion->inode;
    if (inode->content.state != CONTENT_PLAIN || !is_undisturbed(conversion))
        return ECANCELED;
    if (!inode->content.is_writable && has_other_writer(conversion->source))
        return EAGAIN;
    int error = bring_up_to_date(inode, O_RDWR);
    struct stat now;
    if (error == 0 &&
        (inode->content.state != CONTENT_PLAIN || fstat(inode->content.fd, &now) != 0 ||
         !is_unmodified(&conversion->status, &now)))
        error = EAGAIN;
    return error ? error : install(conversion);
}

/* A store file that has lost its header passes for plain, and --recover must still find it. */
static bool needs_converting(const struct conversion *conversion)
{
    const BWZ_IO io = BWZ_fdIO(conversion->source);
    return conversion->status.st_size > 0 && !BWZ_isStoreRemnant(&io);
}

int convert_closed_file(struct inode *inode, const struct pace *pace)
{
    struct conversion conversion = {inode, pace, .source = -1, .copy = -1};
    lock_content(inode);
    int error = bring_up_to_date(inode, O_RDONLY);
    const bool is_plain = error == 0 && inode->content.state == CONTENT_PLAIN;
    if (is_plain)
        error = begin(&conversion);
    unlock_content(inode);
    if (is_plain && error == 0 && needs_converting(&conversion)) {
        error = is_undisturbed(&conversion) ? compress(&conversion) : ECANCELED;
        /* The mark's sync would do this too, but would keep a writer waiting. */
        if (error == 0 && conversion.status.st_size > SYNC_STEP &&
            fdatasync(conversion.source) != 0)
            error = errno;
        lock_content(inode);
        if (error == 0 && inode->content.state == CONTENT_PLAIN) {
            inode->content.hides_writes = true;
            error = install_if_unchanged(&conversion);
            inode->content.hides_writes = false;
        }
        unlock_content(inode);
    }
    free_conversion(&conversion);
    return error;
}
