#include "tar/follower.h"

/* A writer holds the outline until the frame ends. That is enough for some ten million members. */
#define OUTLINE_SIZE_MAX (256 * MIB)

/* Small enough to decode within the CPU's cache, and for threads to share a large outline. */
#define PART_SIZE (256 * KIB)

void bwz_follower_free(struct follower *follower)
{
    bwz_buffer_free(&follower->framer.headers);
    bwz_buffer_free(&follower->steps);
    bwz_buffer_free(&follower->part_ends);
    *follower = (struct follower){0};
}

static bwz_status give_up(struct follower *follower)
{
    bwz_follower_free(follower);
    follower->is_lost = true;
    return BWZ_OK;
}

static bwz_status end_part(struct follower *follower)
{
    const size_t end = follower->part_start = follower->steps.size;
    return bwz_buffer_append(&follower->part_ends, (struct span){(const void *)&end, sizeof end},
                             SIZE_MAX);
}

static bwz_status add_step(struct follower *follower, struct outline_step step)
{
    if (!follower->keeps_outline) {
        bwz_outline_digest(&follower->digest, step);
        return BWZ_OK;
    }
    if (follower->steps.size - follower->part_start >= PART_SIZE)
        TRY(end_part(follower));
    uint8_t bytes[OUTLINE_STEP_MAX];
    const uint8_t *end = bwz_outline_store(bytes, &follower->history, step);
    return bwz_buffer_append(&follower->steps, (struct span){bytes, (size_t)(end - bytes)},
                             SIZE_MAX);
}

static bwz_status add_zeros(struct follower *follower)
{
    const uint64_t zeros = follower->zeros;
    follower->zeros = 0;
    return zeros > 0 ? add_step(follower, (struct outline_step){NULL, zeros}) : BWZ_OK;
}

static bwz_status take_sector(struct follower *follower, const uint8_t *sector)
{
    bool is_entry;
    const bool is_zero = all_zero((struct span){sector, SECTOR});
    const bool is_first = follower->framer.headers.size == 0;
    if ((is_zero && is_first) || follower->steps.size > OUTLINE_SIZE_MAX)
        return give_up(follower);
    const bwz_status status = bwz_framer_take(&follower->framer, sector, &is_entry);
    if (status != BWZ_OK)
        return status == BWZ_NO_MEMORY ? status : give_up(follower);
    follower->has_entry |= is_entry;
    follower->data_left = is_entry ? whole_sectors(follower->framer.data_size) : 0;
    follower->zeros += is_zero;
    if (is_zero)
        return BWZ_OK;
    TRY(add_zeros(follower));
    return add_step(follower, (struct outline_step){sector, 0});
}

bwz_status bwz_follow(struct follower *follower, struct span bytes)
{
    for (size_t at = 0, step; at < bytes.size && !follower->is_lost; at += step) {
        if (follower->data_left > 0) {
            step = (size_t)MIN(follower->data_left, bytes.size - at);
            follower->data_left -= step;
            continue;
        }
        step = MIN(SECTOR - follower->gathered, bytes.size - at);
        if (bytes.data)
            memcpy(follower->sector + follower->gathered, bytes.data + at, step);
        else
            memset(follower->sector + follower->gathered, 0, step);
        follower->gathered = (follower->gathered + step) % SECTOR;
        if (follower->gathered == 0)
            TRY(take_sector(follower, follower->sector));
    }
    return BWZ_OK;
}

bwz_status bwz_follow_end(struct follower *follower)
{
    if (!follower->has_entry || follower->data_left > 0 || follower->gathered > 0 ||
        follower->framer.state != FRAMER_BETWEEN)
        return give_up(follower);
    TRY(add_zeros(follower));
    return follower->steps.size > follower->part_start ? end_part(follower) : BWZ_OK;
}

struct span bwz_outline_part(const struct follower *follower, size_t index)
{
    const size_t *ends = (const void *)follower->part_ends.data;
    const size_t start = index > 0 ? ends[index - 1] : 0;
    return (struct span){follower->steps.data + start, ends[index] - start};
}

size_t bwz_follower_memory(const struct follower *follower)
{
    return follower->framer.headers.capacity + follower->steps.capacity +
           follower->part_ends.capacity;
}
