#include "store/extract.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "store/coding.h"
#include "store/credentials.h"
#include "store/marks.h"
#include "store/pack_xattrs.h"
#include "store/solid_mark.h"

/* The space counts as the owner's, as that of any write does. */
static int64_t write_as_payer(void *opaque, const void *bytes, size_t size, uint64_t offset)
{
    payer_begin();
    const int64_t result = BWZ_fdIO(-1).write(opaque, bytes, size, offset);
    payer_end();
    return result;
}

static bool is_damage(size_t result)
{
    const BWZ_ErrorCode code = BWZ_getErrorCode(result);
    return code == BWZ_error_corruption_detected || code == BWZ_error_checksum_wrong ||
           code == BWZ_error_block_misplaced;
}

/* What is damaged in the pack is damaged in the copy, and no more than that. */
static size_t copy_to_store_file(const struct extraction *extraction,
                                 const struct packed_file *file, char *bytes, BWZ_File *copy)
{
    const size_t size = (size_t)file->member->size;
    size_t result = 0;
    for (size_t done = 0, step = size; !BWZ_isError(result) && done < size; done += result) {
        step = MIN(step, size - done);
        result = BWZ_Archive_pread(file->pack->members, extraction->reader, file->number, bytes,
                                   step, done);
        if (!is_damage(result)) {
            result = BWZ_isError(result) ? result : BWZ_File_pwrite(copy, bytes, step, done);
        } else if (step > BWZ_BLOCKSIZE_MIN) {
            step = BWZ_BLOCKSIZE_MIN;
            result = 0;
        } else {
            result = BWZ_File_appendLost(copy, step);
            result = BWZ_isError(result) ? result : step;
        }
    }
    return result;
}

/* `bytes` has room for all of it. */
static int write_content(const struct extraction *extraction, const struct packed_file *file,
                         char *bytes, int fd)
{
    if (!extraction->options) {
        const size_t size = (size_t)file->member->size;
        const int error = errno_of(BWZ_Archive_pread(file->pack->members, extraction->reader,
                                                     file->number, bytes, size, 0));
        return error != 0 || write_all(fd, bytes, size) ? error : errno;
    }
    BWZ_IO io = BWZ_fdIO(fd);
    io.write = write_as_payer;
    BWZ_File *copy;
    size_t result = open_store_file(&copy, &io, extraction->options);
    if (!BWZ_isError(result))
        result = copy_to_store_file(extraction, file, bytes, copy);
    const int error = errno_of(result), closing = errno_of(BWZ_File_close(copy));
    return error ? error : closing;
}

/* A deleted file's copy is in memory, which may not take them. */
static int share_xattrs(const struct extraction *extraction, const struct packed_file *file, int fd)
{
    struct contents xattrs = {0};
    bool has_others;
    const bool is_copied = !file->pack->shares_xattrs ||
                           (read_shared_xattrs(extraction->pack_fd, &xattrs, &has_others) &&
                            write_shared_xattrs(fd, xattrs));
    const int error = is_copied || !file->is_present ? 0 : errno;
    free(xattrs.bytes);
    return error;
}

int write_packed_file(const struct extraction *extraction, const struct packed_file *file, int fd)
{
    assert(extraction->reader || extraction->empties);
    const BWZ_Member *member = file->member;
    const struct stat *pack = &file->pack->status;
    /* It had no ACL, whatever the directory's default is now. */
    if (fchown(fd, pack->st_uid, pack->st_gid) != 0 ||
        (fremovexattr(fd, ACL_OF_ACCESS) != 0 && errno != ENODATA && errno != ENOTSUP))
        return errno;
    const size_t size = extraction->empties ? 0 : (size_t)member->size;
    char *bytes = malloc(size + 1);
    int error = bytes ? share_xattrs(extraction, file, fd) : ENOMEM;
    /* Without the mark, the number holds only for this mount. */
    struct stat status;
    if (extraction->shown_number != 0 && fstat(fd, &status) == 0)
        write_shown_mark(
            fd, (struct shown_mark){status.st_ino, .shown_number = extraction->shown_number});
    if (error == 0 && size > 0) {
        payer_set(pack->st_uid, pack->st_gid);
        error = write_content(extraction, file, bytes, fd);
        payer_clear();
    }
    free(bytes);
    const struct timespec time = {member->seconds, member->nanoseconds};
    if (error == 0 &&
        (fchmod(fd, member->mode) != 0 || futimens(fd, (struct timespec[]){time, time}) != 0))
        return errno;
    return error;
}

static bool is_wanted(const struct extraction *extraction, const struct packed_file *file)
{
    return file->is_present && (!extraction->only || extraction->only == file);
}

/* A file between steps 1 and 2. Its name is in a directory that others may write to, so what is
 * found there later is compared with this. */
struct draft {
    struct pack_name name;
    struct status status;
};

static int write_draft(const struct extraction *extraction, struct packed_file *file,
                       struct draft *draft)
{
    unlinkat(extraction->directory, draft->name.text, 0);
    const int fd = openat(extraction->directory, draft->name.text,
                          O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (fd < 0)
        return errno;
    int error = write_packed_file(extraction, file, fd);
    if (error == 0 && !read_status(fd, "", &draft->status))
        error = errno;
    /* With all files on their way, one commit of a journal serves the syncs of all. */
    sync_file_range(fd, 0, 0, SYNC_FILE_RANGE_WRITE);
    return close(fd) == 0 || error != 0 ? error : errno;
}

static int sync_draft(const struct extraction *extraction, struct packed_file *file,
                      struct draft *draft)
{
    (void)file;
    const int fd = open_backing_entry(extraction->directory, draft->name.text);
    struct stat found;
    int error = fd < 0 || fstat(fd, &found) != 0 ? errno : 0;
    if (error == 0)
        error = !is_same_file(&found, &draft->status.stat) ? ESTALE : fsync(fd) == 0 ? 0 : errno;
    close_keeping_errno(fd);
    return error;
}

static int place_draft(const struct extraction *extraction, struct packed_file *file,
                       struct draft *draft)
{
    assert(file->is_present);
    if (rename_to_new_name(extraction->directory, draft->name.text, extraction->directory,
                           file->member->name) != 0)
        return errno;
    file->is_present = false;
    /* The renaming has moved its change time. */
    struct status now;
    if (read_status(extraction->directory, file->member->name, &now) &&
        is_same_file(&now.stat, &draft->status.stat))
        draft->status = now;
    if (extraction->on_placed)
        extraction->on_placed(extraction->context, file, &draft->status);
    return 0;
}

int extract_files(const struct extraction *extraction)
{
    static int (*const steps[])(const struct extraction *, struct packed_file *,
                                struct draft *) = {write_draft, sync_draft, place_draft};
    struct pack *pack = extraction->pack;
    struct draft *drafts = calloc(pack->count, sizeof *drafts);
    if (!drafts)
        return ENOMEM;
    for (size_t i = 0; i < pack->count; i++)
        drafts[i].name = draft_name(&pack->label, i);
    int error = 0;
    for (size_t step = 0; step < sizeof steps / sizeof steps[0]; step++)
        for (size_t i = 0; error == 0 && i < pack->count; i++)
            if (is_wanted(extraction, &pack->files[i]))
                error = steps[step](extraction, &pack->files[i], &drafts[i]);
    for (size_t i = 0; i < pack->count; i++)
        if (is_wanted(extraction, &pack->files[i]))
            unlinkat(extraction->directory, drafts[i].name.text, 0);
    free(drafts);
    return error;
}

static bool should_be_out(const struct packed_file *file)
{
    return !file->is_present && !file->may_be_newest;
}

bool is_mislabelled(const struct pack *pack)
{
    for (size_t i = 0; i < pack->count; i++)
        if (should_be_out(&pack->files[i]) && !pack->label.is_out[i])
            return true;
    return false;
}

void make_pack_private(int directory, struct pack *pack)
{
    const int fd =
        pack->status.st_mode & (S_IRWXG | S_IRWXO) ? open_pack(directory, &pack->label) : -1;
    struct stat found;
    if (fd >= 0 && fstat(fd, &found) == 0 && is_same_file(&found, &pack->status) &&
        fchmod(fd, S_IRUSR | S_IWUSR) == 0)
        pack->status.st_mode = S_IFREG | S_IRUSR | S_IWUSR;
    close_keeping_errno(fd);
}

static int change_name(void *unused, int directory, const char *from, const char *to)
{
    (void)unused;
    return to ? renameat(directory, from, directory, to) : unlinkat(directory, from, 0);
}

int relabel_pack(int store, int directory, struct pack *pack, const struct renamer *renamer,
                 bool *is_gone)
{
    struct pack_label label = pack->label;
    bool is_empty = true;
    for (size_t i = 0; i < pack->count; i++) {
        label.is_out[i] = should_be_out(&pack->files[i]);
        is_empty &= label.is_out[i];
    }
    const struct renamer own = renamer ? *renamer : (struct renamer){change_name, NULL};
    const struct pack_name from = pack_name_of(&pack->label), to = pack_name_of(&label);
    while (own.change(own.context, directory, from.text, is_empty ? NULL : to.text) != 0)
        if ((errno != ENOSPC && errno != EDQUOT) || !release_emergency_space(store))
            return errno;
    pack->label = label;
    *is_gone = is_empty;
    if (!is_empty)
        make_pack_private(directory, pack);
    return 0;
}

int record_hidden_files(int store, int directory, struct pack *pack, bool *is_gone)
{
    if (!is_mislabelled(pack))
        return 0;
    int error =
        sync_directory(directory) ? relabel_pack(store, directory, pack, NULL, is_gone) : errno;
    if (error != 0)
        make_pack_private(directory, pack);
    else if (!sync_directory(directory))
        error = errno;
    return error;
}
