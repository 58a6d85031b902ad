/* What the unit tests share. */
#ifndef BWZ_TESTS_SUPPORT_H
#define BWZ_TESTS_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include <bwz.h>
#include <bwz/reader.h>

#include "block/block.h"
#include "content.h"

#define TEST(name) static void name(void **state __attribute__((unused)))

/* For statuses and for public results alike. */
#define assert_ok(call) assert_int_equal(call, BWZ_OK)
#define assert_error(result, code) assert_int_equal(BWZ_getErrorCode(result), code)

/* Sanitized builds are many times slower, so they run fewer rounds. */
#ifdef BWZ_SANITIZED
#define ROUNDS(count) ((count) / 6 + 1)
#else
#define ROUNDS(count) (count)
#endif

void assert_same(struct span actual, struct span expected);
void append(struct buffer *buffer, struct span bytes);

struct settings {
    int level;
    int block_size;
    int workers;
    int transform;
    int compat;
    int window_log; /* not 0: with long matching */
};

BWZ_CCtx *make_encoder(struct settings settings);
BWZ_DCtx *make_decoder(int workers);

/* One frame, from the one-shot call. */
struct buffer compress_with(struct span content, struct settings settings);

/* One frame, with a flush after each `step` bytes but the last. `ends`, unless it is NULL, gets the
 * frame's size at each flush, as size_t. */
struct buffer compress_flushing(BWZ_CCtx *cctx, struct span content, size_t step,
                                struct buffer *ends);

/* Versions of one text: each has stretches of the others, between edits. */
struct buffer make_versions(struct rng *rng, enum content_kind kind, size_t size);

/* A frame of one block, coded with a method that no level need have. */
struct buffer encode_with(struct span content, struct block_method method);

/* A frame of one block, all of whose checks are right, whatever it says. */
struct buffer forge(struct block_info block, struct span payload);

/* Decodes as a stream, and keeps what came out before any error. */
bwz_status decode_stream(BWZ_DCtx *dctx, struct span compressed, struct buffer *content);

/* Reads from `*bytes`, which must outlive the I/O. */
BWZ_IO memory_io(struct span *bytes);

/* Opens a reader and reads all. */
bwz_status read_whole(struct span compressed, struct buffer *content);

#endif
