/* Tars, their outlines, and the packs made of them. The input is tried as a .bwz file, and as a
 * tar. */
#include <bwz/archive.h>
#include <sys/mman.h>
#include <unistd.h>

#include "common/packs.h"
#include "common/tar_copy.h"
#include "fuse/archive/rights.h"
#include "fuzz.h"
#include "tar/fields.h"

enum { MEMBERS_READ = 50 };

static void check_rights(const BWZ_Member *member)
{
    struct rights *rights = read_rights(member);
    REQUIRE(!rights || rights->mode <= ALLPERMS);
    free_rights(rights);
}

/* Returns a digest of what it has listed. */
static uint64_t explore(struct span file, unsigned flags, BWZ_ArchiveInfo *info)
{
    const BWZ_IO io = memory_io(&file);
    BWZ_Reader *reader;
    BWZ_Archive *archive = NULL;
    uint64_t digest = 0;
    *info = (BWZ_ArchiveInfo){0};
    if (BWZ_Reader_openPrefix(&reader, &io, &(BWZ_ReaderOptions){.blockSizeMax = BLOCK_LIMIT}) ==
            0 &&
        BWZ_Reader_size(reader) <= OUTPUT_LIMIT && BWZ_Archive_open(&archive, reader, flags) == 0)
        *info = BWZ_Archive_info(archive);
    for (size_t i = 0; i < MIN(info->memberCount, MEMBERS_READ); i++) {
        const BWZ_Member *member = BWZ_Archive_member(archive, i);
        REQUIRE(member->original <= i && member->offset < member->dataOffset &&
                member->dataOffset <= member->end);
        REQUIRE(member->type == BWZ_member_other ||
                (BWZ_Archive_find(archive, member->name) != i) == member->isReplaced);
        digest =
            31 * digest + strlen(member->name) + member->size + member->end + member->xattrCount;
        check_rights(member);
        const uint64_t size = BWZ_Archive_member(archive, member->original)->size;
        uint8_t bytes[3000];
        const size_t got = BWZ_Archive_pread(archive, reader, i, bytes, sizeof bytes, size / 2);
        REQUIRE(BWZ_isError(got) || got == MIN(sizeof bytes, size - size / 2));
        BWZ_Extent extent;
        REQUIRE(BWZ_Archive_extent(archive, reader, i, 0, &extent) != 0 || extent.end <= size);
    }
    BWZ_Archive_close(archive);
    BWZ_Reader_close(reader);
    return digest;
}

/* A fuzzer seldom gets a checksum right. Whatever has the blank after one is given one. */
static void mend_checksums(struct buffer *tar)
{
    const struct field field = FIELD_CHECKSUM;
    for (size_t at = 0; at + SECTOR <= tar->size; at += SECTOR) {
        char *checksum = (char *)tar->data + at + field.offset;
        if (checksum[field.size - 1] != ' ')
            continue;
        memset(checksum, ' ', field.size);
        uint32_t sum = 0;
        for (size_t i = 0; i < SECTOR; i++)
            sum += tar->data[at + i];
        for (size_t i = 6; i-- > 0; sum /= 8)
            checksum[i] = (char)('0' + sum % 8);
    }
}

static void try_as_pack(struct span name, struct span file)
{
    char text[sizeof(struct pack_name) + 8] = PACK_PREFIX;
    strncat(text, (const char *)name.data, MIN(name.size, sizeof text - sizeof PACK_PREFIX));
    struct pack_label label = new_pack_label(1, 1);
    REQUIRE(!parse_pack_name(text, &label) ||
            (strcmp(pack_name_of(&label).text, text) == 0 && !is_draft_name(text)));
    const int fd = memfd_create("pack", 0);
    REQUIRE(write(fd, file.data, file.size) == (ssize_t)file.size);
    struct pack pack;
    REQUIRE(load_pack(&pack, fd, &label) != 0 || pack.count <= label.member_count);
    free_pack(&pack);
    close(fd);
}

static bool wants_some(void *unused, const BWZ_Member *member)
{
    (void)unused;
    return member->name[0] % 2;
}

/* Read in order, with the data of some members left out, it has the same members. */
static void try_in_order(struct span tar, size_t member_count)
{
    static struct input input = {.count = 1};
    const int fd = memfd_create("tar", 0);
    REQUIRE(pwrite(fd, tar.data, tar.size, 0) == (ssize_t)tar.size);
    struct tar_copy copy = {0};
    if (source_open(input_top(&input), fd, &(struct decode_settings){.pass_through = true},
                    false) &&
        input_top(&input)->kind == SOURCE_PLAIN) {
        REQUIRE(copy_tar(&copy, &input, (struct member_filter){wants_some, NULL}));
        const BWZ_IO io = tar_copy_io(&copy);
        BWZ_Reader *reader;
        BWZ_Archive *archive;
        assert_ok(BWZ_Reader_openPlain(&reader, &io, NULL));
        BWZ_Archive_open(&archive, reader, 0);
        REQUIRE((archive ? BWZ_Archive_info(archive).memberCount : 0) == member_count);
        BWZ_Archive_close(archive);
        BWZ_Reader_close(reader);
    }
    free_tar_copy(&copy);
    source_close(input_top(&input));
    close(fd);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    BWZ_ArchiveInfo indexed, scanned;
    explore((struct span){data, size}, 0, &indexed);

    struct buffer tar = {0}, file = {0}, content = {0};
    append(&tar, (struct span){data, size});
    mend_checksums(&tar);
    BWZ_CCtx *cctx = make_encoder((struct settings){.level = 1});
    BWZ_CCtx_setParameter(cctx, BWZ_c_memberIndex, 1);
    assert_ok(bwz_buffer_reserve(&file, 4 * BWZ_compressBound(size)));
    file.size = BWZ_compress2(cctx, file.data, file.capacity, tar.data, tar.size);
    REQUIRE(!BWZ_isError(file.size));
    REQUIRE(explore(buffer_span(&file), 0, &indexed) ==
            explore(buffer_span(&file), BWZ_archive_ignoreIndex, &scanned));
    try_in_order(buffer_span(&tar), scanned.memberCount);
    REQUIRE(!indexed.isIndexDamaged && indexed.memberCount == scanned.memberCount &&
            indexed.fault == scanned.fault);
    BWZ_DCtx *dctx = make_decoder(0);
    assert_ok(decode_stream(dctx, buffer_span(&file), &content));
    if (size > 0)
        try_as_pack((struct span){data, size}, buffer_span(&file));
    BWZ_freeDCtx(dctx);
    BWZ_freeCCtx(cctx);
    bwz_buffer_free(&tar);
    bwz_buffer_free(&file);
    bwz_buffer_free(&content);
    return 0;
}
