#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "common/descriptors.h"
#include "common/tree.h"
#include "search.h"

struct tally {
    const struct search *search;
    uint64_t count;
};

static void print_number(const struct search *search, uint64_t number)
{
    if (!search->options->is_quiet)
        printf("%s%s%" PRIu64 "\n", search->shows_name ? search->name : "",
               search->shows_name ? ":" : "", number);
}

static bool has_seen_enough(const struct tally *tally)
{
    return ferror(stdout) || (tally->search->options->is_quiet && tally->count > 0);
}

static int take_offset(void *opaque, uint64_t offset)
{
    struct tally *tally = opaque;
    tally->count++;
    if (tally->search->options->task == TASK_OFFSETS)
        print_number(tally->search, offset);
    return has_seen_enough(tally);
}

/* For pipes and plain files. The window keeps the end of each piece, for matches across two. */
static bool scan_stream(struct search *search, BWZ_Pattern pattern, struct tally *tally)
{
    char *window = or_exit(malloc(pattern.size + CHUNK_SIZE));
    size_t size = 0;
    ssize_t got = 0;
    while (!has_seen_enough(tally) &&
           (got = input_read(&search->input, window + size, CHUNK_SIZE)) > 0) {
        size += (size_t)got;
        const char *end = window + size;
        for (const char *hit = window;
             (hit = memmem(hit, (size_t)(end - hit), pattern.bytes, pattern.size)); hit++)
            take_offset(tally, input_top(&search->input)->offset - (uint64_t)(end - hit));
        size = size < pattern.size ? size : pattern.size - 1;
        memmove(window, end - size, size);
        fflush(stdout); /* the next read may wait */
    }
    free(window);
    return got >= 0;
}

bool print_occurrences(struct search *search, bool *is_found)
{
    const struct string *string = search->options->patterns.items;
    const BWZ_Pattern pattern = {string->bytes, string->size};
    const bool counts = search->options->task == TASK_OCCURRENCES;
    struct tally tally = {search, 0};
    bool done;
    if (input_top(&search->input)->kind == SOURCE_SEEKABLE) {
        BWZ_Reader *reader = input_top(&search->input)->seekable.reader;
        const size_t result =
            counts ? BWZ_Search_count(reader, pattern, &tally.count, &search->stats)
                   : BWZ_Search_locate(reader, pattern, take_offset, &tally, &search->stats);
        done = !BWZ_isError(result) ||
               search_fail(search, describe_source_error(input_top(&search->input), result));
    } else {
        done = scan_stream(search, pattern, &tally);
    }
    /* A count is exact, or is not given. */
    if (done && counts)
        print_number(search, tally.count);
    *is_found = tally.count > 0;
    return done;
}
