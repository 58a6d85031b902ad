/* Power fails after every change that mixed workloads make to the disk. */
#include "workload.h"

enum { STEPS = 40 };

/* The content after each operation, and how far the disk had got by then. */
struct history {
    struct model states[STEPS + 1];
    size_t change_counts[STEPS + 1];
    bool is_synced[STEPS + 1];
};

static BWZ_File *open_writer(struct disk *disk, bool writes_through)
{
    BWZ_File *file = open_on(disk, NULL);
    if (writes_through)
        BWZ_File_secureSpace(file, NULL);
    return file;
}

static void run_workload(struct disk *disk, struct history *history, struct rng *rng,
                         bool writes_through)
{
    static struct operation operation;
    *disk = (struct disk){.remembers = true};
    memset(history, 0, sizeof *history);
    BWZ_File *file = open_writer(disk, writes_through);
    for (size_t step = 1; step <= STEPS; step++) {
        history->states[step] = history->states[step - 1];
        choose_operation(&operation, &history->states[step], rng);
        assert_ok(perform(&operation, file, &history->states[step]));
        if (below(rng, 10) == 0) {
            assert_ok(BWZ_File_close(file));
            file = open_writer(disk, writes_through);
        }
        history->change_counts[step] = disk->change_count;
        history->is_synced[step] = operation.kind >= OPERATION_SYNC;
    }
    assert_ok(BWZ_File_close(file));
}

/* The states that the file may show something of: from the last sync to the operation under way. */
struct range {
    size_t first, last;
    bool has_synced_data;
};

static struct range possible_states(const struct history *history, size_t change_count)
{
    struct range range = {0, STEPS, false};
    for (size_t step = STEPS; step > 0; step--)
        if (history->change_counts[step] > change_count)
            range.last = step;
        else if (history->is_synced[step] && range.first == 0)
            range.first = step;
    range.has_synced_data = true;
    for (size_t step = range.first; step <= range.last; step++)
        range.has_synced_data &= history->states[step].size > 0;
    return range;
}

static void check_byte(const struct history *history, struct range range, size_t offset,
                       uint8_t byte)
{
    for (size_t step = range.first; step <= range.last; step++)
        if (history->states[step].bytes[offset] == byte)
            return;
    fail_msg("byte %zu was never written there", offset);
}

/* Returns whether the whole file could be read. */
static bool check_image(BWZ_File *file, const struct history *history, struct range range)
{
    static uint8_t bytes[MODEL_CAPACITY];
    size_t least = SIZE_MAX, most = 0;
    for (size_t step = range.first; step <= range.last; step++) {
        least = MIN(least, history->states[step].size);
        most = MAX(most, history->states[step].size);
    }
    assert_true(BWZ_File_size(file) >= least);
    bool is_whole = true;
    for (size_t offset = 0; offset < BWZ_File_size(file); offset += 1024) {
        const size_t got = BWZ_File_pread(file, bytes, 1024, offset);
        /* Only a file that has never been synced can have a torn first frame. */
        is_whole &= !BWZ_isError(got);
        assert_true(is_whole || !range.has_synced_data);
        for (size_t i = 0; !BWZ_isError(got) && i < got; i++)
            check_byte(history, range, offset + i, bytes[i]);
    }
    assert_true(!is_whole || BWZ_File_size(file) <= most);
    return is_whole;
}

/* A file that has been through a crash must take new writes like any other. */
static void check_it_goes_on(struct disk *image, BWZ_File *file)
{
    struct buffer expected = content_of(image);
    assert_int_equal(BWZ_File_pwrite(file, "more", 4, expected.size), 4);
    append(&expected, (struct span){(const uint8_t *)"more", 4});
    assert_ok(BWZ_File_commit(file));
    struct buffer after = content_of(image);
    assert_same(buffer_span(&after), buffer_span(&expected));
    bwz_buffer_free(&expected);
    bwz_buffer_free(&after);
}

TEST(the_file_opens_with_all_that_was_synced_and_nothing_foreign)
{
    static struct history history;
    struct rng rng = {1};
    for (int round = 0; round < ROUNDS(45); round++) {
        struct disk disk, image;
        run_workload(&disk, &history, &rng, round % 3 == 2);
        for (size_t cut = 0; cut <= 3 * disk.change_count; cut++) {
            image_after_power_cut(&disk, cut / 3, &rng, &image);
            BWZ_File *file = open_on(&image, NULL);
            if (check_image(file, &history, possible_states(&history, cut / 3)) && cut % 4 == 0)
                check_it_goes_on(&image, file);
            assert_ok(BWZ_File_close(file));
            disk_free(&image);
        }
        disk_free(&disk);
    }
}

TEST(an_update_is_all_or_nothing)
{
    struct disk disk = {.remembers = true}, image;
    struct rng rng = {2};
    uint8_t page[100];
    BWZ_File *file = open_on(&disk, NULL);
    size_t first_cut = 0;
    for (int version = 1; version <= 12; version++) {
        memset(page, version, sizeof page);
        for (size_t place = 0; place < 3; place++)
            assert_int_equal(BWZ_File_pwrite(file, page, sizeof page, place * 5000), sizeof page);
        assert_ok(version % 4 == 1 ? BWZ_File_sync(file) : BWZ_File_commit(file));
        first_cut = version == 1 ? disk.change_count : first_cut;
    }
    assert_ok(BWZ_File_close(file));
    for (size_t cut = 10 * first_cut; cut <= 10 * disk.change_count; cut++) {
        image_after_power_cut(&disk, cut / 10, &rng, &image);
        struct buffer content = content_of(&image);
        assert_int_equal(content.size, 10100);
        assert_memory_equal(content.data, content.data + 5000, sizeof page);
        assert_memory_equal(content.data, content.data + 10000, sizeof page);
        bwz_buffer_free(&content);
        disk_free(&image);
    }
    disk_free(&disk);
}

/* The file's own records, commits among them, come back as content and are stored raw. */
TEST(records_inside_the_content_are_not_believed)
{
    struct disk disk = {0};
    BWZ_File *file = open_on(&disk, NULL);
    for (size_t i = 0; i < 3; i++) {
        assert_int_equal(BWZ_File_pwrite(file, &"abc"[i], 1, i), 1);
        assert_ok(BWZ_File_sync(file));
    }
    struct buffer own = {0};
    append(&own, buffer_span(&disk.bytes));
    assert_int_equal(BWZ_File_pwrite(file, own.data, own.size, 0), own.size);
    assert_ok(BWZ_File_commit(file));
    const size_t whole = disk.bytes.size;
    assert_ok(BWZ_File_close(file));
    for (disk.bytes.size = own.size; disk.bytes.size < whole; disk.bytes.size++) {
        struct buffer content = content_of(&disk);
        assert_same(buffer_span(&content), (struct span){(const uint8_t *)"abc", 3});
        bwz_buffer_free(&content);
    }
    bwz_buffer_free(&own);
    disk_free(&disk);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_file_opens_with_all_that_was_synced_and_nothing_foreign),
        cmocka_unit_test(an_update_is_all_or_nothing),
        cmocka_unit_test(records_inside_the_content_are_not_believed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
