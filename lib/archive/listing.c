/* Opening an archive: showing the framer its sectors, from the outline or from the content. */
#include <errno.h>
#include <stdlib.h>

#include "archive/members.h"
#include "block/job.h"
#include "file/view.h"
#include "frame/scan.h"
#include "tar/outline.h"

/* Beyond a member this large, what was read ahead might lie within it, and go unused. */
#define LARGEST_READ_THROUGH (4 * MIB)

struct lister {
    BWZ_Archive *archive;
    struct view *view;
    struct framer framer;
    uint64_t offset; /* of the next sector */
    uint64_t sectors;
    struct outline_history history;
    /* The size of the last entry's data is not the format's, so the outline has other sectors. */
    bool has_left_outline;
    uint64_t claimed_size; /* by the last entry, if it is of a kind that has no data */
};

/* Headers that make no member take time too. This allows each of the most members a pax header. */
#define SECTORS_MAX (4 * (uint64_t)BWZ_ARCHIVE_MEMBERS_MAX)

static bwz_status take_sector(struct lister *lister, const uint8_t *sector)
{
    const uint64_t size = lister->view->info.contentSize;
    if (size - lister->offset < SECTOR)
        return BWZ_error_tar_truncated;
    bool is_entry;
    TRY(bwz_framer_take(&lister->framer, sector, &is_entry));
    lister->sectors += is_entry || lister->framer.state != FRAMER_BETWEEN;
    if (lister->sectors > SECTORS_MAX)
        return BWZ_error_tar_limit;
    lister->offset += SECTOR;
    if (!is_entry)
        return BWZ_OK;
    const struct framer *framer = &lister->framer;
    const uint64_t framed_end = lister->offset + whole_sectors(framer->data_size);
    TRY(bwz_archive_add(lister->archive, buffer_span(&framer->headers), &lister->offset));
    lister->has_left_outline |= lister->offset != framed_end;
    if (!has_data(framer->headers.data[framer->header_at + TYPE_AT]))
        lister->claimed_size = framer->has_pax_size ? framer->pax_size : framer->stated_size;
    return lister->offset > size ? BWZ_error_tar_truncated : BWZ_OK;
}

/* ---- From the outline ---- */

static bwz_status take_zeros(struct lister *lister, uint64_t count)
{
    static const uint8_t zeros[SECTOR];
    for (; count > 0 && lister->framer.state != FRAMER_BETWEEN; count--)
        TRY(take_sector(lister, zeros));
    if (count > (lister->view->info.contentSize - lister->offset) / SECTOR)
        return BWZ_error_tar_truncated;
    lister->offset += count * SECTOR;
    return BWZ_OK;
}

static bwz_status take_part(struct lister *lister, const struct job *job)
{
    TRY(job->status);
    struct byte_reader reader = {.bytes = buffer_span(&job->content)};
    while (reader.position < reader.bytes.size) {
        struct outline_step step;
        if (!bwz_outline_read(&reader, &lister->history, &step))
            return BWZ_CORRUPT;
        TRY(step.sector ? take_sector(lister, step.sector) : take_zeros(lister, step.zeros));
        if (lister->has_left_outline)
            return BWZ_CORRUPT;
    }
    return BWZ_OK;
}

static bwz_status start_part(struct job_queue *jobs, const BWZ_IO *io,
                             const struct block_place *place)
{
    struct job *job = bwz_job_take(jobs);
    if (!job)
        return BWZ_NO_MEMORY;
    const bwz_status status = bwz_read_block(io, place, &job->info, &job->payload);
    if (status == BWZ_OK)
        bwz_job_decode(jobs, job, jobs->count > 0);
    else
        bwz_job_give_back(jobs, job);
    return status;
}

static bwz_status take_parts(struct lister *lister, struct job_queue *jobs)
{
    const struct view *view = lister->view;
    const struct block_place *places = (const void *)view->outlines.data;
    for (size_t left = view->outlines.size / sizeof *places; left > 0 || jobs->count > 0;) {
        if (left > 0 && jobs->count <= view->map.cache->threads) {
            TRY(start_part(jobs, &view->source.io, &places[--left]));
        } else {
            TRY(take_part(lister, bwz_job_oldest(jobs, true)));
            bwz_job_retire(jobs);
        }
    }
    const bool is_whole =
        lister->offset == view->info.contentSize && lister->framer.state == FRAMER_BETWEEN;
    return is_whole ? BWZ_OK : BWZ_CORRUPT;
}

static bwz_status list_outline(struct lister *lister)
{
    struct job_queue jobs = {.pool = lister->view->map.cache->pool};
    const bwz_status status = take_parts(lister, &jobs);
    const int error = errno;
    bwz_jobs_cancel(&jobs);
    bwz_jobs_free_spares(&jobs);
    errno = error;
    return status;
}

/* ---- From the content ---- */

/* `*is_zero` says whether the sector before was all zeros, and then whether this one is. */
static bwz_status scan_sector(struct lister *lister, bool *is_zero)
{
    struct view *view = lister->view;
    const uint64_t start = lister->offset, size = view->info.contentSize;
    const BWZ_Extent extent = bwz_view_extent(view, start, size);
    if (extent.kind == BWZ_extent_hole && extent.end - start >= SECTOR) {
        *is_zero = true;
        return take_zeros(lister, (extent.end - start) / SECTOR);
    }
    uint8_t sector[SECTOR] = {0};
    TRY(bwz_view_read(view, sector, (size_t)MIN(size - start, SECTOR), start));
    const bool follows_end = *is_zero && lister->framer.state == FRAMER_BETWEEN;
    *is_zero = all_zero((struct span){sector, SECTOR});
    const bool is_header = bwz_tar_is_header(sector);
    /* A link may come with data. Listing, tar passes over that; extracting, over what is no header.
     */
    const uint64_t claimed = whole_sectors(MIN(lister->claimed_size, size - start));
    lister->claimed_size = 0;
    if (claimed > 0 && !is_header && !*is_zero) {
        lister->offset += claimed;
        return lister->offset > size ? BWZ_error_tar_truncated : BWZ_OK;
    }
    if (follows_end && (*is_zero ? size - start < SECTOR : !is_header)) {
        lister->archive->info.hasTrailingData = !*is_zero;
        lister->offset = size;
        return BWZ_OK;
    }
    if (start == 0 && !is_header && size < SECTOR)
        return BWZ_error_not_tar;
    TRY(take_sector(lister, sector));
    if (lister->offset - start <= LARGEST_READ_THROUGH)
        bwz_view_read_ahead(view, (size_t)(lister->offset - start), start);
    return BWZ_OK;
}

static bwz_status scan(struct lister *lister)
{
    const struct view *view = lister->view;
    bwz_status status = BWZ_OK;
    for (bool is_zero = false; status == BWZ_OK && lister->offset < view->info.contentSize;)
        status = scan_sector(lister, &is_zero);
    if (view->info.isUnfinished && (status == BWZ_OK || status == BWZ_error_tar_truncated))
        return view->fault != BWZ_OK ? view->fault : BWZ_error_truncated;
    TRY(status);
    const BWZ_ArchiveInfo *found = &lister->archive->info;
    if (found->hasTrailingData && found->memberCount == 0)
        return BWZ_error_not_tar;
    return lister->framer.state == FRAMER_BETWEEN ? BWZ_OK : BWZ_error_tar_truncated;
}

static bwz_status list_by(bwz_status (*way)(struct lister *), BWZ_Archive *archive,
                          struct view *view, bool *has_left_outline)
{
    struct lister lister = {.archive = archive, .view = view};
    const bwz_status status = way(&lister);
    *has_left_outline = lister.has_left_outline;
    bwz_buffer_free(&lister.framer.headers);
    return status;
}

static bwz_status list(BWZ_Archive *archive, struct view *view, bool uses_index)
{
    bool has_left_outline;
    if (uses_index) {
        const bwz_status status = list_by(list_outline, archive, view, &has_left_outline);
        archive->info.isIndexed = true;
        if (!is_data_error(status) || status == BWZ_error_tar_limit || status == BWZ_NEEDS_NEWER)
            return status;
        bwz_archive_clear(archive);
        archive->info.isIndexDamaged = !has_left_outline;
    }
    const bwz_status status = list_by(scan, archive, view, &has_left_outline);
    if (!is_data_error(status) || status == BWZ_error_tar_limit || archive->info.memberCount == 0)
        return status;
    archive->info.fault = to_result(status);
    return BWZ_OK;
}

size_t BWZ_Archive_open(BWZ_Archive **archive, BWZ_Reader *reader, unsigned flags)
{
    const bool uses_index = reader->view.outlines.size > 0 && !(flags & BWZ_archive_ignoreIndex);
    *archive = calloc(1, sizeof **archive);
    const bwz_status status = *archive ? list(*archive, &reader->view, uses_index) : BWZ_NO_MEMORY;
    if (status != BWZ_OK) {
        BWZ_Archive_close(*archive);
        *archive = NULL;
    }
    return to_result(status);
}
