/* As ported.c, for dictionaries, prefixes and skippable frames. Its argument is a dictionary that
 * zstd has trained, and its input a record like those that it was trained on. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zstd.h>
#include <zstd_errors.h>

#define SHOW(expression) printf("line %d: %lld\n", __LINE__, (long long)(expression))
#define CODE(result) ZSTD_getErrorCode(result)

enum { ROOM = 1 << 16 };

static char dictionary[ROOM], record[ROOM], frame[ROOM], decoded[ROOM];
static size_t dictionary_size, record_size, frame_size, bare_size;
static ZSTD_CCtx *cctx;
static ZSTD_DCtx *dctx;

static int is_record(size_t result)
{
    return result == record_size && memcmp(decoded, record, record_size) == 0;
}

static int decodes(void)
{
    return is_record(ZSTD_decompressDCtx(dctx, decoded, ROOM, frame, frame_size));
}

/* Returns whether a dictionary has helped. */
static int note_frame(size_t size)
{
    frame_size = size;
    return size < bare_size * 3 / 4;
}

static int compresses_better(void)
{
    return note_frame(ZSTD_compress2(cctx, frame, ROOM, record, record_size));
}

static void one_shots(void)
{
    SHOW(ZSTD_getDictID_fromDict(dictionary, dictionary_size));
    SHOW(ZSTD_getDictID_fromDict(record, record_size) + ZSTD_getDictID_fromDict(dictionary, 7));
    SHOW((unsigned char)dictionary[3] == ZSTD_MAGIC_DICTIONARY >> 24);
    SHOW(note_frame(ZSTD_compress_usingDict(cctx, frame, ROOM, record, record_size, dictionary,
                                            dictionary_size, 3)));
    SHOW(ZSTD_getDictID_fromFrame(frame, frame_size));
    SHOW(ZSTD_getFrameContentSize(frame, frame_size));
    SHOW(ZSTD_findFrameCompressedSize(frame, ROOM) == frame_size);
    SHOW(is_record(ZSTD_decompress_usingDict(dctx, decoded, ROOM, frame, frame_size, dictionary,
                                             dictionary_size)));
    SHOW(CODE(ZSTD_decompress(decoded, ROOM, frame, frame_size)));
    SHOW(CODE(
        ZSTD_decompress_usingDict(dctx, decoded, ROOM, frame, frame_size, record, record_size)));
    SHOW(note_frame(ZSTD_compress_usingDict(cctx, frame, ROOM, record, record_size, NULL, 0, 3)));
    SHOW(is_record(ZSTD_decompress_usingDict(dctx, decoded, ROOM, frame, frame_size, dictionary,
                                             dictionary_size)));
}

static void objects(void)
{
    ZSTD_CDict *cdict = ZSTD_createCDict(dictionary, dictionary_size, 3);
    ZSTD_DDict *ddict = ZSTD_createDDict(dictionary, dictionary_size);
    SHOW(ZSTD_getDictID_fromCDict(cdict));
    SHOW(ZSTD_getDictID_fromDDict(ddict));
    SHOW(ZSTD_sizeof_CDict(cdict) > dictionary_size && ZSTD_sizeof_DDict(ddict) > dictionary_size);
    SHOW(note_frame(ZSTD_compress_usingCDict(cctx, frame, ROOM, record, record_size, cdict)));
    SHOW(is_record(ZSTD_decompress_usingDDict(dctx, decoded, ROOM, frame, frame_size, ddict)));
    SHOW(CODE(ZSTD_compress_usingCDict(cctx, frame, ROOM, record, record_size, NULL)));

    SHOW(ZSTD_CCtx_refCDict(cctx, cdict) + ZSTD_DCtx_refDDict(dctx, ddict));
    for (int i = 0; i < 2; i++)
        SHOW(compresses_better() && decodes());
    SHOW(ZSTD_DCtx_refDDict(dctx, NULL));
    SHOW(decodes());
    SHOW(ZSTD_initCStream(cctx, 3));
    SHOW(compresses_better());
    SHOW(ZSTD_freeCDict(cdict) + ZSTD_freeDDict(ddict) + ZSTD_freeCDict(NULL) +
         ZSTD_freeDDict(NULL));
    SHOW(ZSTD_sizeof_CDict(NULL) + ZSTD_sizeof_DDict(NULL) + ZSTD_getDictID_fromCDict(NULL) +
         ZSTD_getDictID_fromDDict(NULL));
}

static void loading(void)
{
    char *copy = memcpy(decoded, dictionary, dictionary_size);
    SHOW(ZSTD_CCtx_loadDictionary(cctx, copy, dictionary_size) +
         ZSTD_DCtx_loadDictionary(dctx, copy, dictionary_size));
    memset(copy, 0, dictionary_size);
    SHOW(ZSTD_CCtx_reset(cctx, ZSTD_reset_session_only) +
         ZSTD_DCtx_reset(dctx, ZSTD_reset_session_only));
    SHOW(compresses_better() && decodes());
    SHOW(note_frame(ZSTD_compressCCtx(cctx, frame, ROOM, record, record_size, 3)));
    ZSTD_CCtx_setParameter(cctx, ZSTD_c_dictIDFlag, 0);
    SHOW(compresses_better() && decodes());
    SHOW(ZSTD_getDictID_fromFrame(frame, frame_size));

    ZSTD_outBuffer out = {frame, ROOM, 0};
    SHOW(ZSTD_compressStream2(cctx, &out, &(ZSTD_inBuffer){record, record_size, 0}, ZSTD_e_flush));
    SHOW(CODE(ZSTD_CCtx_loadDictionary(cctx, NULL, 0)));
    SHOW(CODE(ZSTD_CCtx_refPrefix(cctx, record, 9)));
    SHOW(CODE(ZSTD_CCtx_refCDict(cctx, NULL)));
    ZSTD_outBuffer back = {decoded, ROOM, 0};
    SHOW(CODE(ZSTD_decompressStream(dctx, &back, &(ZSTD_inBuffer){frame, out.pos, 0})));
    SHOW(is_record(back.pos));
    SHOW(CODE(ZSTD_DCtx_loadDictionary(dctx, NULL, 0)));
    SHOW(CODE(ZSTD_DCtx_refDDict(dctx, NULL)));
    SHOW(ZSTD_endStream(cctx, &out));
    SHOW(note_frame(out.pos));
    ZSTD_initDStream(dctx);
    SHOW(decodes());
    SHOW(ZSTD_CCtx_reset(cctx, ZSTD_reset_parameters));
    SHOW(compresses_better());
}

static void prefixes(void)
{
    /* zstd ignores a prefix that is the input itself. */
    static char old[ROOM];
    SHOW(ZSTD_CCtx_refPrefix(cctx, memcpy(old, record, record_size), record_size));
    SHOW(compresses_better());
    SHOW(ZSTD_getDictID_fromFrame(frame, frame_size));
    SHOW(ZSTD_DCtx_refPrefix(dctx, record, record_size));
    SHOW(decodes());
    SHOW(decodes());
    SHOW(is_record(
        ZSTD_decompress_usingDict(dctx, decoded, ROOM, frame, frame_size, record, record_size)));
    SHOW(compresses_better());
}

static void skippable_frames(void)
{
    static const unsigned char skippable[] = {0x5A, 0x2A, 0x4D, 0x18, 3, 0, 0, 0, 'a', 'b', 'c'};
    SHOW((0x184D2A5A & ZSTD_MAGIC_SKIPPABLE_MASK) == ZSTD_MAGIC_SKIPPABLE_START);
    memcpy(frame, skippable, sizeof skippable);
    frame_size = sizeof skippable +
                 ZSTD_compress(frame + sizeof skippable, ROOM / 2, record, record_size, 1);
    memcpy(frame + frame_size, skippable, sizeof skippable);
    frame_size += sizeof skippable;
    SHOW(decodes());
    SHOW(ZSTD_findFrameCompressedSize(frame, frame_size));
    SHOW(ZSTD_isError(ZSTD_findFrameCompressedSize(frame, sizeof skippable - 1)));
    SHOW(ZSTD_getFrameContentSize(frame, frame_size));
    SHOW(ZSTD_decompress(decoded, 0, frame, sizeof skippable));
    ZSTD_inBuffer in = {frame, frame_size, 0};
    for (ZSTD_outBuffer out = {decoded, ROOM, 0}; in.pos < in.size; SHOW(out.pos))
        SHOW(ZSTD_decompressStream(dctx, &out, &in));
}

int main(int argc, char **argv)
{
    FILE *file = argc == 2 ? fopen(argv[1], "rbe") : NULL;
    if (!file)
        return EXIT_FAILURE;
    dictionary_size = fread(dictionary, 1, ROOM, file);
    record_size = fread(record, 1, ROOM, stdin);
    fclose(file);
    cctx = ZSTD_createCCtx();
    dctx = ZSTD_createDCtx();
    bare_size = ZSTD_compress(frame, ROOM, record, record_size, 3);
    one_shots();
    objects();
    loading();
    prefixes();
    skippable_frames();
    SHOW(ZSTD_freeCCtx(cctx) + ZSTD_freeDCtx(dctx));
    return EXIT_SUCCESS;
}
