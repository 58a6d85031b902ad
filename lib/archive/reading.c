/* Reading a member's content. */
#include <stdlib.h>

#include "archive/members.h"
#include "archive/sparse.h"
#include "base/check.h"

static bwz_status check_headers(struct listed_member *listed, struct view *view,
                                struct buffer *headers)
{
    const BWZ_Member *member = &listed->member;
    const size_t size = (size_t)(member->dataOffset - member->offset);
    TRY(bwz_buffer_renew(headers, size));
    TRY(bwz_view_read(view, headers->data, size, member->offset));
    headers->size = size;
    if (bwz_hash(buffer_span(headers), 0) != listed->headers_hash)
        return BWZ_error_memberIndex_wrong;
    if (!member->isSparse)
        return BWZ_OK;
    struct sparse_map *map, *none = NULL;
    const bwz_status status = bwz_sparse_read(&map, member, buffer_span(headers), view);
    /* Another thread may have been quicker. */
    if (status != BWZ_OK || !atomic_compare_exchange_strong(&listed->map, &none, map))
        free(map);
    return status;
}

static bwz_status verify(BWZ_Archive *archive, struct view *view, size_t number)
{
    if (number >= archive->info.memberCount)
        return BWZ_error_parameter_outOfBound;
    struct listed_member *listed = listed_member(archive, number);
    if (listed->member.end > view->info.contentSize)
        return BWZ_error_tar_truncated;
    if (listed->is_verified)
        return BWZ_OK;
    struct buffer headers = {0};
    const bwz_status status = check_headers(listed, view, &headers);
    bwz_buffer_free(&headers);
    if (status == BWZ_OK)
        listed->is_verified = true;
    return status;
}

size_t BWZ_Archive_verify(BWZ_Archive *archive, BWZ_Reader *reader, size_t member)
{
    return to_result(verify(archive, &reader->view, member));
}

static bwz_status find_content(BWZ_Archive *archive, struct view *view, size_t number,
                               const struct listed_member **listed)
{
    TRY(verify(archive, view, number));
    const size_t original = listed_member(archive, number)->member.original;
    *listed = listed_member(archive, original);
    return (*listed)->member.type == BWZ_member_hardLink ? BWZ_error_no_such_member
                                                         : verify(archive, view, original);
}

/* The data at or after `offset`. If there is none, it is empty and lies at the content's end. */
static struct sparse_segment next_segment(const struct listed_member *listed, uint64_t offset)
{
    const BWZ_Member *member = &listed->member;
    if (!member->isSparse)
        return (struct sparse_segment){0, member->size, member->dataOffset};
    const struct sparse_segment *segment = bwz_sparse_find(listed->map, offset);
    return segment ? *segment : (struct sparse_segment){member->size, member->size, 0};
}

static bwz_status read_content(const struct listed_member *listed, BWZ_Reader *reader, uint8_t *to,
                               size_t size, uint64_t offset)
{
    for (size_t step; size > 0; to += step, size -= step, offset += step) {
        const struct sparse_segment segment = next_segment(listed, offset);
        const bool is_hole = offset < segment.start;
        step = (size_t)MIN(size, (is_hole ? segment.start : segment.end) - offset);
        if (is_hole)
            memset(to, 0, step);
        else
            TRY(BWZ_getErrorCode(
                BWZ_Reader_pread(reader, to, step, segment.source + (offset - segment.start))));
    }
    return BWZ_OK;
}

size_t BWZ_Archive_pread(BWZ_Archive *archive, BWZ_Reader *reader, size_t member, void *dst,
                         size_t size, uint64_t offset)
{
    const struct listed_member *listed;
    bwz_status status = find_content(archive, &reader->view, member, &listed);
    if (status != BWZ_OK)
        return to_result(status);
    size = (size_t)MIN(size, listed->member.size - MIN(offset, listed->member.size));
    status = read_content(listed, reader, dst, size, offset);
    return status == BWZ_OK ? size : to_result(status);
}

size_t BWZ_Archive_extent(BWZ_Archive *archive, BWZ_Reader *reader, size_t member, uint64_t offset,
                          BWZ_Extent *extent)
{
    const struct listed_member *listed;
    const bwz_status status = find_content(archive, &reader->view, member, &listed);
    *extent = (BWZ_Extent){offset, BWZ_extent_hole};
    if (status == BWZ_OK && offset < listed->member.size) {
        const struct sparse_segment segment = next_segment(listed, offset);
        *extent = offset < segment.start ? (BWZ_Extent){segment.start, BWZ_extent_hole}
                                         : (BWZ_Extent){segment.end, BWZ_extent_data};
    }
    return to_result(status);
}
