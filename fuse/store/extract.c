#include "store/extract.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "store/coding.h"
#include "store/credentials.h"
#include "store/solid_mark.h"

/* The space counts as the owner's, as that of any write does. */
static int64_t write_as_payer(void *opaque, const void *bytes, size_t size, uint64_t offset)
{
    payer_begin();
    const int64_t result = BWZ_fdIO(-1).write(opaque, bytes, size, offset);
    payer_end();
    return result;
}

static int write_content(const BWZ_FileOptions *options, int fd, const char *bytes, size_t size)
{
    if (!options)
        return write_all(fd, bytes, size) ? 0 : errno;
    BWZ_IO io = BWZ_fdIO(fd);
    io.write = write_as_payer;
    BWZ_File *file;
    size_t result = open_store_file(&file, &io, options);
    for (size_t done = 0; !BWZ_isError(result) && done < size; done += result)
        result = BWZ_File_pwrite(file, bytes + done, size - done, done);
    const int error = errno_of(result), closing = errno_of(BWZ_File_close(file));
    return error ? error : closing;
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
    int error = bytes ? 0 : ENOMEM;
    if (error == 0 && size > 0)
        error = errno_of(BWZ_Archive_pread(file->pack->members, extraction->reader, file->number,
                                           bytes, size, 0));
    if (error == 0 && size > 0) {
        payer_set(pack->st_uid, pack->st_gid);
        error = write_content(extraction->options, fd, bytes, size);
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

bool is_mislabelled(const struct pack *pack)
{
    for (size_t i = 0; i < pack->count; i++)
        if (!pack->files[i].is_present && !pack->label.is_out[i])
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
        label.is_out[i] = !pack->files[i].is_present;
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
