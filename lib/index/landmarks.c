#include "index/landmarks.h"

#include <assert.h>

#define AT(number) landmark_at(landmarks, number)

/* A parent's is greater. Scattered, they keep the tree about balanced. */
static uint32_t priority_of(uint32_t number)
{
    number = (number ^ number >> 16) * 0x7FEB352DU;
    number = (number ^ number >> 15) * 0x846CA68BU;
    return number ^ number >> 16;
}

/* Entry 0 stands for no landmark, and its sum stays 0. */
static void sum_up(struct landmarks *landmarks, uint32_t number)
{
    struct landmark *node = AT(number);
    node->sum = node->gap + AT(node->children[0])->sum + AT(node->children[1])->sum;
}

static void attach(struct landmarks *landmarks, uint32_t parent, size_t side, uint32_t child)
{
    *(parent == NO_LANDMARK ? &landmarks->root : &AT(parent)->children[side]) = child;
    if (child != NO_LANDMARK)
        AT(child)->parent = parent;
}

static size_t side_of(const struct landmarks *landmarks, uint32_t number)
{
    return AT(AT(number)->parent)->children[1] == number;
}

/* It takes its parent's place, and the order stays. */
static void rotate_up(struct landmarks *landmarks, uint32_t number)
{
    const uint32_t parent = AT(number)->parent;
    const size_t side = side_of(landmarks, number);
    attach(landmarks, AT(parent)->parent, side_of(landmarks, parent), number);
    attach(landmarks, parent, side, AT(number)->children[!side]);
    attach(landmarks, number, !side, parent);
    sum_up(landmarks, parent);
    sum_up(landmarks, number);
}

/* Each new one joins the tree's right edge. Those that it passes on the way up are complete. */
bwz_status bwz_landmarks_build(struct landmarks *landmarks, uint32_t count, uint32_t step,
                               uint32_t end)
{
    const size_t bytes = ((size_t)count + 1) * sizeof(struct landmark);
    TRY(bwz_buffer_renew(&landmarks->memory, bytes));
    landmarks->memory.size = bytes;
    landmarks->root = landmarks->spare = NO_LANDMARK;
    *AT(NO_LANDMARK) = (struct landmark){0};
    for (uint32_t number = 1; number <= count; number++) {
        uint32_t parent = number - 1, passed = NO_LANDMARK;
        for (; parent != NO_LANDMARK && priority_of(parent) < priority_of(number);
             parent = AT(parent)->parent)
            sum_up(landmarks, passed = parent);
        *AT(number) = (struct landmark){.gap = number == 1      ? 0
                                               : number < count ? step
                                                                : end - (count - 2) * step};
        attach(landmarks, number, 0, passed);
        attach(landmarks, parent, 1, number);
    }
    for (uint32_t number = count; number != NO_LANDMARK; number = AT(number)->parent)
        sum_up(landmarks, number);
    assert(AT(landmarks->root)->sum == end);
    return BWZ_OK;
}

uint32_t bwz_landmark_position(const struct landmarks *landmarks, uint32_t number)
{
    uint32_t position = AT(number)->sum - AT(AT(number)->children[1])->sum;
    for (; AT(number)->parent != NO_LANDMARK; number = AT(number)->parent)
        if (side_of(landmarks, number) == 1)
            position += AT(AT(number)->parent)->sum - AT(number)->sum;
    return position;
}

uint32_t bwz_landmark_from(const struct landmarks *landmarks, uint32_t position)
{
    uint32_t found = NO_LANDMARK;
    for (uint32_t number = landmarks->root, passed = 0; number != NO_LANDMARK;) {
        const struct landmark *node = AT(number);
        const uint32_t own = passed + AT(node->children[0])->sum + node->gap;
        found = own >= position ? number : found;
        passed = own >= position ? passed : own;
        number = node->children[own < position];
    }
    assert(found != NO_LANDMARK);
    return found;
}

void bwz_landmark_shift(struct landmarks *landmarks, uint32_t number, uint32_t distance)
{
    AT(number)->gap += distance;
    for (; number != NO_LANDMARK; number = AT(number)->parent)
        AT(number)->sum += distance;
}

bwz_status bwz_landmark_add(struct landmarks *landmarks, uint32_t next, uint32_t distance,
                            uint32_t *number)
{
    assert(distance > 0 && distance < AT(next)->gap);
    *number = landmarks->spare;
    if (*number != NO_LANDMARK) {
        landmarks->spare = AT(*number)->parent;
    } else {
        *number = (uint32_t)(landmarks->memory.size / sizeof(struct landmark));
        TRY(bwz_buffer_append(
            &landmarks->memory,
            (struct span){(const void *)&(struct landmark){.gap = 0}, sizeof(struct landmark)},
            SIZE_MAX));
    }
    *AT(*number) = (struct landmark){0};
    uint32_t parent = next;
    size_t side = 0;
    for (; AT(parent)->children[side] != NO_LANDMARK; side = 1)
        parent = AT(parent)->children[side];
    attach(landmarks, parent, side, *number);
    while (AT(*number)->parent != NO_LANDMARK &&
           priority_of(AT(*number)->parent) < priority_of(*number))
        rotate_up(landmarks, *number);
    const uint32_t gap = AT(next)->gap - distance;
    bwz_landmark_shift(landmarks, *number, gap);
    bwz_landmark_shift(landmarks, next, -gap);
    return BWZ_OK;
}

void bwz_landmark_remove(struct landmarks *landmarks, uint32_t number)
{
    bwz_landmark_shift(landmarks, number, -AT(number)->gap);
    const uint32_t *children = AT(number)->children;
    while (children[0] != NO_LANDMARK && children[1] != NO_LANDMARK)
        rotate_up(landmarks, children[priority_of(children[1]) > priority_of(children[0])]);
    attach(landmarks, AT(number)->parent, side_of(landmarks, number),
           children[children[0] == NO_LANDMARK]);
    AT(number)->parent = landmarks->spare;
    landmarks->spare = number;
}
