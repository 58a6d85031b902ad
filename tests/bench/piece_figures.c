/* Flushed streams and small records, beside libzstd. Each line of output has a size in bytes, the
 * seconds to compress, and those to decompress; the first is ours and the second zstd's.
 *
 *   piece_figures flush FILE LEVEL STEP    the file's first MiB, with a flush every STEP bytes
 *   piece_figures records DICTIONARY FILE...   a frame for each, not decoded; then all as one
 * stream piece_figures memory FILE TIMES        the bytes that a context has after so many MiB of
 * pieces */
#include <bwz.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <zstd.h>

#include "common/descriptors.h"

enum { MIB = 1 << 20, TURNS = 5, ZSTD_LEVEL = 3, MOST_RECORDS = 4096 };

static char content[2 * MIB], packed[4 * MIB], back[2 * MIB];

static void require(bool holds, const char *what)
{
    if (!holds) {
        fprintf(stderr, "piece_figures: %s\n", what);
        exit(1);
    }
}

static size_t load(const char *path, char *to, size_t most)
{
    FILE *file = fopen(path, "rb");
    require(file, path);
    const size_t size = fread(to, 1, most, file);
    fclose(file);
    return size;
}

/* The two libraries have the same calls. */
#define DEFINE_MEASURES(P)                                                                         \
    static size_t flush_with_##P(size_t size, int level, size_t step)                              \
    {                                                                                              \
        P##_CCtx *cctx = P##_createCCtx();                                                         \
        P##_CCtx_setParameter(cctx, P##_c_compressionLevel, level);                                \
        P##_outBuffer out = {packed, sizeof packed, 0};                                            \
        for (size_t at = 0; at < size; at += step) {                                               \
            P##_inBuffer in = {content + at, MIN(step, size - at), 0};                             \
            require(P##_compressStream2(cctx, &out, &in, P##_e_flush) == 0, "cannot flush");       \
        }                                                                                          \
        require(P##_endStream(cctx, &out) == 0, "cannot end");                                     \
        P##_freeCCtx(cctx);                                                                        \
        return out.pos;                                                                            \
    }                                                                                              \
    static void time_##P(size_t size, int level, size_t step)                                      \
    {                                                                                              \
        double best[2] = {1e9, 1e9};                                                               \
        size_t coded = 0;                                                                          \
        for (int turn = 0; turn < TURNS; turn++) {                                                 \
            const double start = monotonic_seconds();                                              \
            coded = flush_with_##P(size, level, step);                                             \
            const double middle = monotonic_seconds();                                             \
            require(P##_decompress(back, sizeof back, packed, coded) == size, "cannot decode");    \
            best[1] = MIN(best[1], monotonic_seconds() - middle);                                  \
            best[0] = MIN(best[0], middle - start);                                                \
            require(memcmp(back, content, size) == 0, "wrong content");                            \
        }                                                                                          \
        printf("%zu %f %f\n", coded, best[0], best[1]);                                            \
    }                                                                                              \
    static void records_with_##P(size_t dictionary, int level, const size_t *ends, int count)      \
    {                                                                                              \
        P##_CDict *cdict = P##_createCDict(back, dictionary, level);                               \
        P##_CCtx *cctx = P##_createCCtx();                                                         \
        double best = 1e9;                                                                         \
        size_t total = 0;                                                                          \
        for (int turn = 0; turn < TURNS; turn++) {                                                 \
            const double start = monotonic_seconds();                                              \
            total = 0;                                                                             \
            for (int i = 0; i < count; i++) {                                                      \
                const size_t coded = P##_compress_usingCDict(                                      \
                    cctx, packed, sizeof packed, content + ends[i], ends[i + 1] - ends[i], cdict); \
                require(!P##_isError(coded), "cannot compress");                                   \
                total += coded;                                                                    \
            }                                                                                      \
            best = MIN(best, monotonic_seconds() - start);                                         \
        }                                                                                          \
        printf("%zu %f 0\n", total, best);                                                         \
        P##_freeCCtx(cctx);                                                                        \
        P##_freeCDict(cdict);                                                                      \
    }

DEFINE_MEASURES(BWZ)
DEFINE_MEASURES(ZSTD)

static void records(const char *dictionary, char **paths, int count)
{
    static size_t ends[MOST_RECORDS + 1];
    require(count <= MOST_RECORDS, "too many records");
    for (int i = 0; i < count; i++)
        ends[i + 1] = ends[i] + load(paths[i], content + ends[i], sizeof content - ends[i]);
    const size_t size = load(dictionary, back, sizeof back);
    records_with_BWZ(size, 0, ends, count);
    records_with_ZSTD(size, ZSTD_LEVEL, ends, count);
    time_BWZ(ends[count], 0, ends[count] / (size_t)count + 1);
}

static void memory(size_t size, long times)
{
    enum { STEP = 256 };
    BWZ_CCtx *cctx = BWZ_createCCtx();
    for (size_t at = 0; at + STEP < size * (size_t)times; at += STEP) {
        BWZ_inBuffer in = {content + at % size, STEP, 0};
        BWZ_outBuffer out = {packed, sizeof packed, 0};
        require(BWZ_compressStream2(cctx, &out, &in, BWZ_e_flush) == 0, "cannot flush");
    }
    printf("%zu\n", BWZ_sizeof_CCtx(cctx));
    BWZ_freeCCtx(cctx);
}

int main(int argc, char **argv)
{
    require(argc >= 4, "too few arguments");
    if (strcmp(argv[1], "records") == 0) {
        records(argv[2], argv + 3, argc - 3);
        return 0;
    }
    const size_t size = load(argv[2], content, MIB);
    const long number = strtol(argv[3], NULL, 10);
    if (argc == 4) {
        memory(size, number);
        return 0;
    }
    time_BWZ(size, (int)number, strtoul(argv[4], NULL, 10));
    time_ZSTD(size, ZSTD_LEVEL, strtoul(argv[4], NULL, 10));
    return 0;
}
