/* A file that secures its space, on a disk that others fill and empty at any moment. */
#include <errno.h>

#include "frame/trailer.h"
#include "workload.h"

/* The disk comes first, since the I/O's `opaque` points to it. */
struct shared_disk {
    struct disk disk;
    size_t left_by_others; /* the size up to which the file could grow now */
    size_t reserved;
    int (*truncate)(void *opaque, uint64_t size);
};

static void update_capacity(struct shared_disk *shared)
{
    shared->disk.capacity = MAX(MAX(shared->left_by_others, shared->reserved), 1);
}

static int reserve(void *opaque, uint64_t size)
{
    struct shared_disk *shared = opaque;
    errno = ENOSPC;
    if (size > shared->disk.capacity)
        return -1;
    shared->reserved = MAX(shared->reserved, (size_t)size);
    return 0;
}

static void release(void *opaque)
{
    ((struct shared_disk *)opaque)->reserved = 0;
    update_capacity(opaque);
}

static int truncate_and_release(void *opaque, uint64_t size)
{
    release(opaque);
    return ((struct shared_disk *)opaque)->truncate(opaque, size);
}

static BWZ_File *open_secured(struct shared_disk *shared, bool can_reserve)
{
    BWZ_IO io = disk_io(&shared->disk);
    shared->truncate = io.truncate;
    io.truncate = truncate_and_release;
    BWZ_File *file;
    assert_ok(BWZ_File_open(&file, &io, &(BWZ_FileOptions){.blockSize = TEST_BLOCK}));
    BWZ_File_secureSpace(file, can_reserve ? &(BWZ_Space){reserve, release} : NULL);
    return file;
}

static void leave_room(struct shared_disk *shared, size_t room)
{
    shared->left_by_others = shared->disk.bytes.size + room;
    update_capacity(shared);
}

TEST(what_was_accepted_is_kept_and_what_was_refused_changes_nothing)
{
    static struct model model;
    static struct operation operation;
    struct rng rng = {1};
    size_t accepted = 0, refused = 0;
    for (int round = 0; round < ROUNDS(600); round++) {
        struct shared_disk shared = {0};
        memset(&model, 0, sizeof model);
        BWZ_File *file = open_secured(&shared, round % 3 != 0);
        for (size_t steps = 1 + below(&rng, 30); steps > 0; steps--) {
            leave_room(&shared, below(&rng, 2) ? skewed(&rng, 4 * TEST_BLOCK) : MIB);
            choose_operation(&operation, &model, &rng);
            const bool has_failed = perform(&operation, file, &model) != BWZ_OK;
            assert_true(!has_failed || errno == ENOSPC);
            assert_false(has_failed &&
                         (operation.kind == OPERATION_COMMIT || operation.kind == OPERATION_SYNC));
            ++*(has_failed ? &refused : &accepted);
        }
        leave_room(&shared, 0);
        assert_ok(BWZ_File_close(file));
        assert_int_equal(shared.reserved, 0);
        struct buffer content = content_of(&shared.disk);
        assert_same(buffer_span(&content), model_span(&model));
        bwz_buffer_free(&content);
        disk_free(&shared.disk);
    }
    assert_true(refused > accepted / 20 && accepted > refused);
}

TEST(a_new_file_that_was_written_through_ends_as_a_plain_frame_without_a_sync)
{
    struct buffer text = make_content(&(struct rng){1}, CONTENT_TEXT, 5 * TEST_BLOCK);
    uint64_t ends[2];
    for (size_t can_reserve = 0; can_reserve < 2; can_reserve++) {
        struct shared_disk shared = {.disk.remembers = true};
        leave_room(&shared, MIB);
        BWZ_File *file = open_secured(&shared, can_reserve);
        for (size_t offset = 0; offset < text.size; offset += 512)
            assert_int_equal(BWZ_File_pwrite(file, text.data + offset, 512, offset), 512);
        assert_ok(BWZ_File_tidy(file));
        assert_ok(BWZ_File_close(file));
        /* The length of the end itself varies, with a check that depends on the file's random id.
         */
        struct trailer end;
        assert_ok(bwz_trailer_parse_last(
            &end, (struct span){shared.disk.bytes.data, shared.disk.bytes.size}));
        assert_int_equal(end.type, TRAILER_END_INDEXED);
        ends[can_reserve] = shared.disk.bytes.size - end.encoded.size;
        for (size_t i = 0; i < shared.disk.change_count; i++)
            assert_int_not_equal(shared.disk.changes[i].kind, CHANGE_SYNC);
        disk_free(&shared.disk);
    }
    assert_int_equal(ends[0], ends[1]);
    bwz_buffer_free(&text);
}

TEST(a_hint_changes_no_result)
{
    static struct model model;
    static struct operation operation;
    struct rng rng = {2};
    BWZ_Cache *cache = BWZ_createCache(MIB, 2);
    for (int round = 0; round < ROUNDS(300); round++) {
        struct disk disk = {0};
        memset(&model, 0, sizeof model);
        const BWZ_IO io = disk_io(&disk);
        BWZ_File *file;
        assert_ok(BWZ_File_open(&file, &io, &(BWZ_FileOptions){cache, .blockSize = TEST_BLOCK}));
        for (size_t steps = 1 + below(&rng, 5); steps > 0; steps--) {
            choose_operation(&operation, &model, &rng);
            assert_int_equal(perform(&operation, file, &model), BWZ_OK);
            BWZ_File_anticipate(file);
        }
        assert_ok(BWZ_File_close(file));
        struct buffer content = content_of(&disk);
        assert_same(buffer_span(&content), model_span(&model));
        bwz_buffer_free(&content);
        disk_free(&disk);
    }
    BWZ_freeCache(cache);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_was_accepted_is_kept_and_what_was_refused_changes_nothing),
        cmocka_unit_test(a_new_file_that_was_written_through_ends_as_a_plain_frame_without_a_sync),
        cmocka_unit_test(a_hint_changes_no_result),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
