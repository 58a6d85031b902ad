/* --member and --select. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "choices.h"
#include "common/messages.h"
#include "common/tar_headers.h"
#include "common/tree.h"
#include "transfer.h"

struct extraction {
    struct archive archive;
    struct output *output;
    char *chunk;
};

static bool fail(const struct extraction *extraction, size_t number, size_t result)
{
    const struct archive *archive = &extraction->archive;
    complain_of_member(archive, BWZ_Archive_member(archive->members, number)->name, result);
    if (BWZ_getErrorCode(result) == BWZ_error_memberIndex_wrong)
        complain(archive->name, "--no-index reads it without its index");
    return false;
}

static bool copy_content(const struct extraction *extraction, size_t number, uint64_t offset,
                         uint64_t size)
{
    const struct archive *archive = &extraction->archive;
    for (;;) {
        const size_t got =
            BWZ_Archive_pread(archive->members, archive->reader, number, extraction->chunk,
                              (size_t)MIN(size, CHUNK_SIZE), offset);
        if (BWZ_isError(got) || got == 0)
            return got == 0 || fail(extraction, number, got);
        if (!output_write(extraction->output, extraction->chunk, got))
            return false;
        offset += got;
        size -= got;
    }
}

static bool extract_member(const struct extraction *extraction, const struct options *options)
{
    const struct archive *archive = &extraction->archive;
    const size_t number = BWZ_Archive_find(archive->members, options->member);
    if (BWZ_isError(number))
        return complain_of_member(archive, options->member, number);
    const BWZ_Member *original = original_of(archive->members, number);
    if (original->type == BWZ_member_hardLink)
        return complain(archive->name, "%s: a hard link to %s, which is not in the archive",
                        options->member, original->linkName);
    if (original->type == BWZ_member_symbolicLink)
        return complain(archive->name, "%s: a symbolic link to %s, with no content of its own",
                        options->member, original->linkName);
    if (original->type != BWZ_member_file)
        return complain(archive->name, "%s: not a regular file; use --select", options->member);
    return copy_content(extraction, number, options->range_offset,
                        options->has_range ? options->range_length : UINT64_MAX);
}

/* ---- --select ---- */

static bool copy_range(const struct extraction *extraction, size_t number, uint64_t start,
                       uint64_t end)
{
    while (start < end) {
        const size_t got = BWZ_Reader_pread(extraction->archive.reader, extraction->chunk,
                                            (size_t)MIN(end - start, CHUNK_SIZE), start);
        if (BWZ_isError(got))
            return fail(extraction, number, got);
        if (!output_write(extraction->output, extraction->chunk, got))
            return false;
        start += got;
    }
    return true;
}

static bool write_headers(const struct extraction *extraction, struct contents headers)
{
    const bool done = output_write(extraction->output, headers.bytes, headers.size);
    free(headers.bytes);
    return done;
}

/* A hard link needs its file in the same tar, by the name that it has there. */
static bool write_link(const struct extraction *extraction, size_t number, const char *first_name)
{
    const BWZ_Archive *members = extraction->archive.members;
    BWZ_Member link = *original_of(members, number);
    link.name = BWZ_Archive_member(members, number)->name;
    link.type = BWZ_member_hardLink;
    link.linkName = first_name;
    link.size = 0;
    return write_headers(extraction, make_tar_headers(&link));
}

/* If the file has not been chosen, the link takes its place. */
static bool write_renamed(const struct extraction *extraction, size_t number, const char *name)
{
    const struct archive *archive = &extraction->archive;
    const BWZ_Member *file = BWZ_Archive_member(archive->members, number);
    const size_t size = (size_t)(file->dataOffset - file->offset);
    char *headers = or_exit(malloc(size));
    const size_t result = BWZ_Reader_pread(archive->reader, headers, size, file->offset);
    const bool done = BWZ_isError(result)
                          ? fail(extraction, number, result)
                          : write_headers(extraction, rename_tar_headers(headers, size, name));
    free(headers);
    return done && copy_range(extraction, number, file->dataOffset, file->end);
}

static bool verify(const struct extraction *extraction, size_t number)
{
    const struct archive *archive = &extraction->archive;
    const size_t result = BWZ_Archive_verify(archive->members, archive->reader, number);
    return !BWZ_isError(result) || fail(extraction, number, result);
}

static bool write_chosen(const struct extraction *extraction, const bool *chosen,
                         const char **first_names)
{
    const struct archive *archive = &extraction->archive;
    uint64_t globals_end = 0;
    for (size_t i = 0; i < archive->info.memberCount; i++) {
        if (!chosen[i])
            continue;
        const BWZ_Member *member = BWZ_Archive_member(archive->members, i);
        const char **first_name = &first_names[member->original];
        const size_t copied = *first_name ? i : member->original;
        const BWZ_Member *source = BWZ_Archive_member(archive->members, copied);
        if (!verify(extraction, i) || !verify(extraction, copied))
            return false;
        if (source->globalsEnd != globals_end && source->globalsEnd <= source->offset &&
            !copy_range(extraction, copied, source->globalsOffset, source->globalsEnd))
            return false;
        globals_end = source->globalsEnd;
        if (!(*first_name   ? write_link(extraction, i, *first_name)
              : copied != i ? write_renamed(extraction, copied, member->name)
                            : copy_range(extraction, i, member->offset, member->end)))
            return false;
        *first_name = *first_name ? *first_name : member->name;
    }
    return output_write(extraction->output, (const char[TAR_END_SIZE]){0}, TAR_END_SIZE);
}

static bool select_members(const struct extraction *extraction, struct choices *choices)
{
    const struct archive *archive = &extraction->archive;
    bool *chosen = or_exit(calloc(archive->info.memberCount + 1, sizeof *chosen));
    const char **first_names = or_exit(calloc(archive->info.memberCount + 1, sizeof *first_names));
    for (size_t i = 0; i < archive->info.memberCount; i++) {
        const BWZ_Member *member = BWZ_Archive_member(archive->members, i);
        chosen[i] = is_chosen(choices, member) && !member->isReplaced;
    }
    bool done = true;
    for (size_t i = 0; i < choices->count; i++)
        if (!choices->items[i].is_found)
            done = complain_of_member(archive, choices->items[i].name,
                                      BWZ_ERROR_RESULT(BWZ_error_no_such_member));
    done = done && write_chosen(extraction, chosen, first_names);
    free(chosen);
    free(first_names);
    return done;
}

bool extract(struct transfer *transfer)
{
    const struct options *options = transfer->options;
    struct extraction extraction = {.output = &transfer->output,
                                    .chunk = or_exit(malloc(CHUNK_SIZE))};
    transfer->is_partial = true;
    transfer->consumed = (uint64_t)transfer->status.st_size;
    struct choices choices = make_choices(options);
    bool done =
        open_as_archive(&extraction.archive, transfer, (struct member_filter){is_chosen, &choices});
    if (done) {
        done = options->member ? extract_member(&extraction, options)
                               : select_members(&extraction, &choices);
        transfer->has_losses = !archive_is_whole(&extraction.archive);
    }
    archive_close(&extraction.archive);
    free_choices(&choices);
    free(extraction.chunk);
    return done;
}
