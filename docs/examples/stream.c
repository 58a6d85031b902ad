/* Compresses stdin to stdout, or with -d decompresses.
 * Build: cc stream.c $(pkg-config --cflags --libs bwz) */
#include <bwz.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char input[1 << 17], output[1 << 17];

static void fail(const char *cause)
{
    fprintf(stderr, "stream: %s\n", cause);
    exit(EXIT_FAILURE);
}

static size_t checked(size_t result)
{
    if (BWZ_isError(result))
        fail(BWZ_getErrorName(result));
    return result;
}

static BWZ_inBuffer read_input(void)
{
    const BWZ_inBuffer in = {input, fread(input, 1, sizeof input, stdin), 0};
    if (ferror(stdin))
        fail("cannot read");
    return in;
}

static void write_output(const BWZ_outBuffer *out)
{
    if (fwrite(out->dst, 1, out->pos, stdout) != out->pos)
        fail("cannot write");
}

static void compress(void)
{
    BWZ_CCtx *cctx = BWZ_createCCtx();
    if (!cctx)
        fail("out of memory");
    checked(BWZ_CCtx_setParameter(cctx, BWZ_c_nbWorkers, 2));
    BWZ_EndDirective directive;
    do {
        BWZ_inBuffer in = read_input();
        directive = in.size == 0 ? BWZ_e_end : BWZ_e_continue;
        size_t left;
        do {
            BWZ_outBuffer out = {output, sizeof output, 0};
            left = checked(BWZ_compressStream2(cctx, &out, &in, directive));
            write_output(&out);
        } while (directive == BWZ_e_end ? left != 0 : in.pos < in.size);
    } while (directive != BWZ_e_end);
    BWZ_freeCCtx(cctx);
}

static void decompress(void)
{
    BWZ_DCtx *dctx = BWZ_createDCtx();
    if (!dctx)
        fail("out of memory");
    checked(BWZ_DCtx_setParameter(dctx, BWZ_d_nbWorkers, 2));
    size_t last_result = 1;
    for (BWZ_inBuffer in = read_input(); in.size > 0; in = read_input()) {
        while (in.pos < in.size) {
            BWZ_outBuffer out = {output, sizeof output, 0};
            last_result = checked(BWZ_decompressStream(dctx, &out, &in));
            write_output(&out);
        }
    }
    if (last_result != 0)
        fail("the input is truncated");
    BWZ_freeDCtx(dctx);
}

int main(int argc, char **argv)
{
    if (argc > 1 && strcmp(argv[1], "-d") == 0)
        decompress();
    else
        compress();
    if (fclose(stdout) != 0)
        fail("cannot write");
    return EXIT_SUCCESS;
}
