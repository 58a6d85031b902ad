#include "offline/pack_writer.h"

#include <assert.h>
#include <bwz.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "common/formats.h"
#include "common/messages.h"
#include "common/source.h"
#include "common/tar_headers.h"
#include "common/tree.h"
#include "store/extract.h"
#include "store/pack_xattrs.h"

const char LABEL_REFUSED[] = "a pack cannot be given the extended attributes of its files";

enum { READING_BITS = S_IRGRP | S_IROTH };

bool may_be_packed(const struct candidate *candidate, const struct stat *directory)
{
    const struct stat *status = &candidate->status;
    entry_name shown;
    /* An empty file takes no block as it is. */
    return S_ISREG(status->st_mode) && status->st_nlink == 1 && status->st_size > 0 &&
           status->st_size <= PACKED_SIZE_MAX && status->st_dev == directory->st_dev &&
           status->st_uid == directory->st_uid && (status->st_mode & S_IRUSR) &&
           !(status->st_mode & (SET_ID_BITS | S_ISVTX)) &&
           !is_archive_name(candidate->name, shown) &&
           strncmp(candidate->name, ".bwzfs-", strlen(".bwzfs-")) != 0;
}

bool read_candidate_xattrs(const struct options *options, int directory,
                           struct candidate *candidate)
{
    /* All of a directory's are in memory at once. */
    enum { LARGEST_SET = 4 << 10 };
    const int fd = open_backing_entry(directory, candidate->name);
    bool has_others;
    const bool fits = fd >= 0 && read_shared_xattrs(fd, &candidate->xattrs, &has_others) &&
                      !has_others && candidate->xattrs.size <= (options->compat ? 0 : LARGEST_SET);
    close_keeping_errno(fd);
    if (!fits) {
        free(candidate->xattrs.bytes);
        candidate->xattrs = (struct contents){0};
    }
    return fits;
}

int compare_kinds(const struct candidate *first, const struct candidate *second)
{
    const struct stat *a = &first->status, *b = &second->status;
    if (a->st_uid != b->st_uid)
        return a->st_uid < b->st_uid ? -1 : 1;
    if (a->st_gid != b->st_gid)
        return a->st_gid < b->st_gid ? -1 : 1;
    const int order = (int)(a->st_mode & READING_BITS) - (int)(b->st_mode & READING_BITS);
    return order != 0 ? order : compare_xattrs(first->xattrs, second->xattrs);
}

static bool is_as_it_was(const struct stat *before, const struct stat *now)
{
    return is_same_file(before, now) && is_unmodified(before, now) &&
           before->st_ctim.tv_sec == now->st_ctim.tv_sec &&
           before->st_ctim.tv_nsec == now->st_ctim.tv_nsec;
}

/* Such a file gains nothing, and a search would have to look into it, as into a tar. */
static bool is_compressed(const char *name, struct contents content)
{
    return find_foreign_format(content.bytes, content.size, name) ||
           BWZ_isStoreFile(content.bytes, content.size) ||
           (content.size >= sizeof bwz_magic &&
            memcmp(content.bytes, bwz_magic, sizeof bwz_magic) == 0);
}

bool read_candidate(const struct rewriting *rewriting, int directory,
                    const struct candidate *candidate, struct contents *content)
{
    *content = (struct contents){0};
    const int fd = open_backing_entry(directory, candidate->name);
    if (fd < 0)
        return false;
    struct stat now;
    const bool done = !has_flags(fd) && fstat(fd, &now) == 0 &&
                      is_as_it_was(&candidate->status, &now) &&
                      read_small_content(fd, rewriting->file_options.cache, content);
    close(fd);
    return done && content->size > 0 && !is_compressed(candidate->name, *content) &&
           !starts_like_tar(*content);
}

bool add_to_draft(struct pack_draft *draft, const struct candidate *candidate,
                  struct contents content)
{
    const struct stat *status = &candidate->status;
    const struct contents headers = make_tar_headers(&(BWZ_Member){
        .name = candidate->name,
        .linkName = "",
        .userName = candidate->xattrs.size > 0 ? LABELLED_PACK_SIGNATURE : PACK_SIGNATURE,
        .groupName = "",
        .size = content.size,
        .seconds = status->st_mtim.tv_sec,
        .nanoseconds = (uint32_t)status->st_mtim.tv_nsec,
        .mode = status->st_mode & ACCESSPERMS,
        .user = status->st_uid,
        .group = status->st_gid});
    const size_t padding = tar_padding(content.size), size = headers.size + content.size + padding;
    const bool fits =
        draft->count < PACK_MEMBERS_MAX && draft->size + size + TAR_END_SIZE <= PACK_SIZE;
    if (fits) {
        char *next = mempcpy(draft->tar + draft->size, headers.bytes, headers.size);
        memset(mempcpy(next, content.bytes, content.size), 0, padding + TAR_END_SIZE);
        draft->size += size;
        draft->files[draft->count++] = candidate;
    }
    free(headers.bytes);
    return fits;
}

static size_t compress_draft(const struct options *options, const struct pack_draft *draft,
                             char *to, size_t capacity)
{
    BWZ_CCtx *cctx = or_exit(BWZ_createCCtx());
    BWZ_CCtx_setParameter(cctx, BWZ_c_compressionLevel, options->level);
    BWZ_CCtx_setParameter(cctx, BWZ_c_blockSize,
                          (int)(options->block_size ? options->block_size : PACK_SIZE));
    BWZ_CCtx_setParameter(cctx, BWZ_c_memberIndex, 1);
    BWZ_CCtx_setParameter(cctx, BWZ_c_model, (int)options->model);
    const size_t result = BWZ_compress2(cctx, to, capacity, draft->tar, draft->size + TAR_END_SIZE);
    BWZ_freeCCtx(cctx);
    return result;
}

/* The pack is listed again from the file, as the mount will list it. */
static const char *fill_pack(const struct options *options, const struct pack_draft *draft, int fd,
                             const struct pack_label *label, struct pack *pack)
{
    const struct stat *first = &draft->files[0]->status;
    const size_t capacity = 2 * BWZ_compressBound(PACK_SIZE);
    char *bytes = or_exit(malloc(capacity));
    size_t result = compress_draft(options, draft, bytes, capacity);
    if (!BWZ_isError(result) &&
        (fchown(fd, first->st_uid, first->st_gid) != 0 || !write_all(fd, bytes, result) ||
         fchmod(fd, S_IRUSR | S_IWUSR | (first->st_mode & READING_BITS)) != 0 || fsync(fd) != 0))
        result = BWZ_ERROR_RESULT(BWZ_error_io);
    if (!BWZ_isError(result))
        result = load_pack(pack, fd, label);
    const char *cause = BWZ_isError(result) ? describe_result(result) : NULL;
    free(bytes);
    return cause;
}

/* A file that has changed meanwhile stays, and hides its member. */
static const char *remove_originals(const struct visit *visit, const struct pack_draft *draft,
                                    struct pack *pack)
{
    assert(pack->files);
    const char *cause = NULL;
    for (size_t i = 0; i < draft->count; i++) {
        const struct candidate *file = draft->files[i];
        struct stat now;
        errno = 0;
        pack->files[i].is_present =
            fstatat(visit->directory, file->name, &now, AT_SYMLINK_NOFOLLOW) == 0 &&
            is_as_it_was(&file->status, &now) && unlinkat(visit->directory, file->name, 0) == 0;
        if (!pack->files[i].is_present)
            cause =
                errno ? strerror(errno) : "a file changed while it was read, and is left as it is";
    }
    bool is_gone;
    const int error = record_hidden_files(visit->store, visit->directory, pack, &is_gone);
    return error ? strerror(error) : cause;
}

const char *write_pack(const struct rewriting *rewriting, struct visit *visit,
                       const struct pack_draft *draft, uint64_t id, uint64_t *size)
{
    const int fd = start_replacement(visit->work, 0);
    if (fd < 0)
        return strerror(errno);
    const struct pack_label label = new_pack_label(id, draft->count);
    struct pack pack = {0};
    const char *cause = write_shared_xattrs(fd, draft->files[0]->xattrs)
                            ? fill_pack(rewriting->options, draft, fd, &label, &pack)
                            : LABEL_REFUSED;
    if (close(fd) != 0 && !cause)
        cause = strerror(errno);
    if (!cause && (!install_new_file(visit, 0, pack_name_of(&label).text) ||
                   !sync_directory(visit->directory)))
        cause = strerror(errno);
    if (cause)
        drop_replacement(visit->work, 0);
    else
        cause = remove_originals(visit, draft, &pack);
    *size = (uint64_t)pack.status.st_size;
    free_pack(&pack);
    return cause;
}
