/* The Burrows-Wheeler transform and its relatives, by themselves. Each permutes its input; most
 * also give an index, which the inverse needs. docs/transforms.md defines them.
 *
 *     size_t index = check(BWZ_transformForward(BWZ_transform_bwt, text, text, size));
 *     check(BWZ_transformInverse(BWZ_transform_bwt, text, text, size, index));
 *
 * The calls work in the calling thread, keep nothing after they return, and are thread-safe. They
 * allocate a few times `size`. Their errors are BWZ_error_memory_allocation; _parameter_unsupported
 * for another transform; _parameter_outOfBound for more than 1 GiB; and _srcBuffer_wrong or
 * _dstBuffer_wrong for NULL. */
#ifndef BWZ_TRANSFORM_H
#define BWZ_TRANSFORM_H

#include <bwz/errors.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Also the values of BWZ_c_transform. */
typedef enum {
    BWZ_transform_bwt = 0,       /* sorted suffixes; only these blocks can be searched undecoded */
    BWZ_transform_rotation = 1,  /* sorted rotations */
    BWZ_transform_bijective = 2, /* sorted rotations of the Lyndon words; has no index */
    BWZ_transform_st1 = 17,      /* rotations, sorted stably by their first 1 to 8 bytes */
    BWZ_transform_st2 = 18,
    BWZ_transform_st3 = 19,
    BWZ_transform_st4 = 20,
    BWZ_transform_st5 = 21,
    BWZ_transform_st6 = 22,
    BWZ_transform_st7 = 23,
    BWZ_transform_st8 = 24,
    BWZ_transform_twist1 = 33, /* sorted rotations, with every other group reversed, 1 to 4 deep */
    BWZ_transform_twist2 = 34,
    BWZ_transform_twist3 = 35,
    BWZ_transform_twist4 = 36
} BWZ_Transform;

/* The transform called "bwt", "rotation", "bijective", "st:K" or "twist:K"; otherwise
 * BWZ_error_parameter_unsupported. */
size_t BWZ_transformFromName(const char *name);

/* Writes `size` bytes, at most 1 GiB, to `dst`, which may be `src`. Returns the index: 0 for an
 * empty input and for the bijective transform. */
size_t BWZ_transformForward(BWZ_Transform transform, void *dst, const void *src, size_t size);

/* The reverse; returns 0. What no input transforms to gives BWZ_error_corruption_detected, or
 * `size` meaningless bytes. */
size_t BWZ_transformInverse(BWZ_Transform transform, void *dst, const void *src, size_t size,
                            size_t index);

/* The transform of a collection of reads. Each line is a read, and ends in a newline, which in the
 * column stands for its end marker. It needs no index, and about 11 times `size` in memory; more
 * for very short reads. */
typedef enum {
    BWZ_order_input = 0,
    BWZ_order_rlo = 1 /* the reads are first sorted by their reversed text, which lengthens runs */
} BWZ_ReadOrder;

/* These write `size` bytes to `dst`, which may be `src`, and return 0. A last line without a
 * newline gives BWZ_error_srcSize_wrong, and what is no collection's column
 * BWZ_error_corruption_detected. */
size_t BWZ_collectionForward(BWZ_ReadOrder order, void *dst, const void *src, size_t size);
size_t BWZ_collectionInverse(void *dst, const void *src, size_t size);

/* Sets each of `size` bytes to 1 if that row's suffix is the same as the previous row's, apart from
 * the marker, and otherwise to 0. They must not overlap the column. */
size_t BWZ_collectionSap(unsigned char *bits, const void *column, size_t size);

#ifdef __cplusplus
}
#endif
#endif
