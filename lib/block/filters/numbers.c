/* A call names its target by distance, so no two calls of one function look alike until the target
 * is made absolute. A table's or a recording's numbers differ little from those a record before. */
#include "block/filters/numbers.h"

/* Sets the top bit of each of eight bytes that may be the opcode of a call, or of a load relative
 * to the instruction pointer. */
static uint64_t x86_candidates(const uint8_t *bytes)
{
    const uint64_t ones = UINT64_MAX / 255, low = 127 * ones;
    const uint64_t call = load64(bytes) ^ 0xE8 * ones,
                   modrm = (load64(bytes + 1) & 0xC7 * ones) ^ 0x05 * ones;
    return ~((((call & low) + low) | call) & (((modrm & low) + low) | modrm)) & ~low;
}

/* Opcodes are never rewritten, and operands are skipped, so both directions find the same ones. */
static void rewrite_x86(uint8_t *bytes, size_t size, uint32_t offset, bool undoes)
{
    for (size_t at = 0; at + 6 <= size;) {
        if (at + 8 + 6 <= size) {
            const uint64_t candidates = x86_candidates(bytes + at);
            at += candidates ? (size_t)__builtin_ctzll(candidates) / 8 : 8;
            if (!candidates)
                continue;
        }
        const uint8_t opcode = bytes[at++];
        if ((opcode == 0x8B || opcode == 0x8D) && (bytes[at] & 0xC7) == 0x05)
            at++;
        else if (opcode != 0xE8)
            continue;
        /* With the high byte first, a target follows the best context for it. */
        const uint32_t value = load32(bytes + at), next = offset + (uint32_t)at + 4;
        store32(bytes + at,
                undoes ? __builtin_bswap32(value) - next : __builtin_bswap32(value + next));
        at += 4;
    }
}

static void rewrite_arm64(uint8_t *bytes, size_t size, uint32_t offset, bool undoes)
{
    const uint32_t target_mask = 0x03FFFFFF, branch_and_link = 0x94000000;
    for (size_t at = 0; at + 4 <= size; at += 4) {
        const uint32_t word = load32(bytes + at), here = (offset + (uint32_t)at) / 4;
        const uint32_t moved =
            branch_and_link | ((undoes ? word - here : word + here) & target_mask);
        store32(bytes + at, (word & ~target_mask) == branch_and_link ? moved : word);
    }
}

ALWAYS_INLINE void add_number(uint8_t *at, size_t stride, size_t width, uint64_t sign)
{
    uint64_t number = 0, before = 0;
    memcpy(&number, at, width);
    memcpy(&before, at - stride, width);
    number = htole64(le64toh(number) + sign * le64toh(before));
    memcpy(at, &number, width);
}

ALWAYS_INLINE void rewrite_differences(uint8_t *bytes, size_t size, size_t stride, size_t width,
                                       bool undoes)
{
    const size_t end = size - size % width;
    if (undoes)
        for (size_t at = stride; at < end; at += width)
            add_number(bytes + at, stride, width, 1);
    else
        for (size_t at = end; at > stride; at -= width)
            add_number(bytes + at - width, stride, width, UINT64_MAX);
}

void bwz_rewrite_numbers(uint32_t way, uint8_t *bytes, size_t size, uint32_t offset, bool undoes)
{
    if (way < FIRST_DELTA)
        (way == WAY_X86 ? rewrite_x86 : rewrite_arm64)(bytes, size, offset, undoes);
    else if (way % 4 == 0)
        rewrite_differences(bytes, size, way / 4, 1, undoes);
    else if (way % 4 == 1)
        rewrite_differences(bytes, size, way / 4, 2, undoes);
    else if (way % 4 == 2)
        rewrite_differences(bytes, size, way / 4, 4, undoes);
    else
        rewrite_differences(bytes, size, way / 4, 8, undoes);
}

static bool measure(const struct edit *edit, struct edit_size *size)
{
    *size = (struct edit_size){edit->first, edit->first};
    const uint32_t way = edit->second;
    return edit->first > 0 && (way < FIRST_DELTA ? way == WAY_X86 || way == WAY_ARM64
                                                 : way / 4 % (1U << way % 4) == 0);
}

/* This filter moves nothing, so `from` is `to`. */
static void apply(const struct edit *edit, const uint8_t *from, uint8_t *to,
                  const struct buffer *workspace)
{
    (void)workspace;
    (void)from;
    bwz_rewrite_numbers(edit->second, to, edit->first, edit->start, false);
}

static bwz_status undo(const struct edit *edit, const uint8_t *from, uint8_t *to,
                       struct buffer *workspace)
{
    (void)workspace;
    (void)from;
    bwz_rewrite_numbers(edit->second, to, edit->first, edit->start, true);
    return BWZ_OK;
}

const struct filter bwz_numbers_filter = {bwz_find_numbers, measure, apply, undo};
