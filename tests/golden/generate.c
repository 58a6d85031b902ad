/* Writes the golden files to files/ under the working directory, and their content to content/.
 * tests/golden/generate runs it. */
#include "generate.h"

#include <stdio.h>

void save_in(const char *folder, const char *name, struct span bytes)
{
    char path[100];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "wbe");
    assert_true(file && fwrite(bytes.data, 1, bytes.size, file) == bytes.size && fclose(file) == 0);
}

void save(const char *name, struct span file, struct span content)
{
    save_in("files", name, file);
    save_in("content", name, content);
}

struct buffer content_of_kind(enum content_kind kind, size_t size)
{
    return make_content(&(struct rng){size}, kind, size);
}

/* ---- Frames and stores ---- */

static void add_frame(struct buffer *file, struct span content, size_t flush_every)
{
    BWZ_CCtx *cctx = make_encoder((struct settings){.block_size = 4096, .compat = BWZ_COMPAT_1_1});
    struct buffer frame = compress_flushing(cctx, content, flush_every, NULL);
    append(file, buffer_span(&frame));
    bwz_buffer_free(&frame);
    BWZ_freeCCtx(cctx);
}

static void save_frames(void)
{
    struct buffer content = content_of_kind(CONTENT_TEXT, 13000), file = {0};
    fill_content(&(struct rng){1}, CONTENT_NOISE, content.data + 4096, 4096);
    memset(content.data + 8192, 0, 4096);
    add_frame(&file, (struct span){content.data, 0}, 1);
    save("good-empty.bwz", buffer_span(&file), (struct span){content.data, 0});
    file.size = 0;
    add_frame(&file, (struct span){content.data, 4100}, 1);
    save("good-two-indexes.bwz", buffer_span(&file), (struct span){content.data, 4100});
    file.size = 0;
    add_frame(&file, (struct span){content.data, 100}, 100);
    append(&file, (struct span){content.data + 8192, 7});
    add_frame(&file, (struct span){content.data + 100, 900}, 300);
    append(&file, (struct span){content.data + 8192, 500});
    save("good-frames-padding.bwz", buffer_span(&file), (struct span){content.data, 1000});
    file.size = 0;
    add_frame(&file, buffer_span(&content), content.size);
    save("good-block-kinds.bwz", buffer_span(&file), buffer_span(&content));

    save_in("files", "bad-truncated.bwz", (struct span){file.data, file.size - 1});
    append(&file, (struct span){(const uint8_t *)"!", 1});
    save_in("files", "bad-trailing.bwz", buffer_span(&file));
    file.size--;
    const struct {
        const char *name;
        size_t offset;
        uint8_t mask;
    } flips[] = {{"bad-record-header.bwz", 7, 1},
                 {"bad-payload.bwz", 500, 4},
                 {"bad-index.bwz", file.size - 25, 2},
                 {"unsupported-version.bwz", 4, 3},
                 {"unsupported-flag.bwz", 4, 0x40}};
    for (size_t i = 0; i < COUNT_OF(flips); i++) {
        file.data[flips[i].offset] ^= flips[i].mask;
        save_in("files", flips[i].name, buffer_span(&file));
        file.data[flips[i].offset] ^= flips[i].mask;
    }
    bwz_buffer_free(&content);
    bwz_buffer_free(&file);
}

/* ---- What came with 1.2 ---- */

/* With a dictionary, the name says so: the tests then give the file `dictionary`. */
static void save_stream(const char *name, struct span content, struct settings settings,
                        size_t step, struct span dictionary)
{
    BWZ_CCtx *cctx = make_encoder(settings);
    assert_ok(BWZ_CCtx_loadDictionary(cctx, dictionary.data, dictionary.size));
    struct buffer file = compress_flushing(cctx, content, step, NULL);
    save(name, buffer_span(&file), content);
    bwz_buffer_free(&file);
    BWZ_freeCCtx(cctx);
}

static void save_histories(void)
{
    const struct span none = {0};
    struct buffer versions = make_versions(&(struct rng){1}, CONTENT_TEXT, 140000);
    fill_content(&(struct rng){1}, CONTENT_NOISE, versions.data + 9000, 300);
    const struct span all = buffer_span(&versions);
    save_stream("good-copies.bwz", all, (struct settings){1, 16384, .window_log = 15}, all.size,
                none);
    save_stream("good-pieces-full.bwz", (struct span){all.data, 20000},
                (struct settings){.block_size = 16384}, 150, none);
    save_stream("good-pieces-quick.bwz", (struct span){all.data + 8000, 15000},
                (struct settings){.level = 1}, 150, none);
    save_stream("good-pieces-blocks.bwz", (struct span){all.data, 13000},
                (struct settings){.block_size = 4096}, 4500, none);

    struct buffer dictionary = {0};
    append(&dictionary, (struct span){all.data, 9000});
    store32(store32(dictionary.data, BWZ_MAGIC_DICTIONARY), 4711);
    save_in(".", "dictionary", buffer_span(&dictionary));
    save_stream("good-dictionary-record.bwz", (struct span){all.data + 8500, 1500},
                (struct settings){0}, 1500, buffer_span(&dictionary));
    save_stream("good-dictionary-copies.bwz", (struct span){all.data, 40000},
                (struct settings){1, 16384, .window_log = 16}, 40000, buffer_span(&dictionary));

    struct buffer kinds = content_of_kind(CONTENT_ZEROS, 16384 + 900);
    fill_content(&(struct rng){1}, CONTENT_NOISE, kinds.data + 16384, 900);
    save_stream("good-copies-text-kinds.bwz", buffer_span(&kinds),
                (struct settings){1, 16384, .window_log = 20}, kinds.size, none);

    const uint8_t skippable[] = {0x5F, 0x2A, 0x4D, 0x18, 2, 0, 0, 0, 'm', 0};
    struct buffer file = {0};
    append(&file, (struct span){skippable, sizeof skippable});
    add_frame(&file, (struct span){all.data, 300}, 300);
    append(&file, (struct span){skippable, sizeof skippable});
    save("good-skippable.bwz", buffer_span(&file), (struct span){all.data, 300});
    bwz_buffer_free(&file);
    file = forge((struct block_info){.kind = BLOCK_PIECES}, (struct span){all.data, 0});
    save_in("files", "unsupported-piece-coder.bwz", buffer_span(&file));
    struct buffer *const used[] = {&versions, &dictionary, &kinds, &file};
    for (size_t i = 0; i < COUNT_OF(used); i++)
        bwz_buffer_free(used[i]);
}

static void change(BWZ_File *file, struct model *model, enum operation_kind kind, size_t offset,
                   size_t size)
{
    static struct operation operation;
    operation = (struct operation){.kind = kind, .offset = offset, .size = size};
    fill_content(&(struct rng){offset}, CONTENT_TEXT, operation.bytes, size);
    assert_ok(perform(&operation, file, model));
}

static void save_store(void)
{
    static struct model model, committed;
    struct disk disk = {.remembers = true}, image;
    BWZ_File *file = open_on(&disk, NULL);
    change(file, &model, OPERATION_WRITE, 0, 5000);
    change(file, &model, OPERATION_WRITE, 20000, 300);
    change(file, &model, OPERATION_SYNC, 0, 0);
    save("store/plain-frame", buffer_span(&disk.bytes), model_span(&model));

    change(file, &model, OPERATION_WRITE, 100, 50);
    change(file, &model, OPERATION_WRITE, 24000, 9000);
    change(file, &model, OPERATION_PUNCH, 4000, 500);
    change(file, &model, OPERATION_COMMIT, 0, 0);
    save("store/updated-unsynced", buffer_span(&disk.bytes), model_span(&model));
    change(file, &model, OPERATION_TRUNCATE, 30000, 0);
    change(file, &model, OPERATION_TRUNCATE, 35000, 0);
    change(file, &model, OPERATION_SYNC, 0, 0);
    save("store/updated", buffer_span(&disk.bytes), model_span(&model));

    committed = model;
    change(file, &model, OPERATION_WRITE, 7, 200);
    change(file, &model, OPERATION_COMMIT, 0, 0);
    disk.bytes.data[disk.bytes.size - 100] ^= 1;
    save("store/torn-update", buffer_span(&disk.bytes), model_span(&committed));
    disk.bytes.data[disk.bytes.size - 100] ^= 1;

    /* Compaction ends with a copy, a sync, a truncation and a sync. */
    change(file, &model, OPERATION_COMPACT, 0, 0);
    image_after_power_cut(&disk, disk.change_count - 2, &(struct rng){1}, &image);
    memset(image.bytes.data + 1000, 0xAA, 1000);
    save("store/compaction-under-way", buffer_span(&image.bytes), model_span(&model));
    save("store/compacted", buffer_span(&disk.bytes), model_span(&model));
    save("store/not-compressed", (struct span){model.bytes, 100}, (struct span){model.bytes, 100});
    save("store/empty", (struct span){model.bytes, 0}, (struct span){model.bytes, 0});
    assert_ok(BWZ_File_close(file));
    disk_free(&disk);
    disk_free(&image);
}

int main(void)
{
    save_each_kind_of_block();
    save_frames();
    save_histories();
    save_store();
    return EXIT_SUCCESS;
}
