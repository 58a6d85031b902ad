/* What the benchmark cannot see from outside a process.
 *
 *   index_figures edit <TEXT     seconds: of a sort, of a small edit on average, and of the slowest
 * one index_figures items <LINES   the index's bytes for each item; the items are decimal numbers
 */
#include <bwz/index.h>
#include <bwz/transform.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/descriptors.h"
#include "common/messages.h"
#include "common/tree.h"

enum { MOST_EDITS = 20000, FEWEST_EDITS = 3, MOST_SECONDS = 2 };

static size_t check(size_t result)
{
    if (BWZ_isError(result))
        exit(!complain(NULL, "%s", describe_result(result)));
    return result;
}

static void time_edits(struct contents text)
{
    BWZ_Index *index;
    const double start = monotonic_seconds();
    const size_t primary =
        check(BWZ_transformForward(BWZ_transform_bwt, text.bytes, text.bytes, text.size));
    const double sort = monotonic_seconds() - start;
    check(BWZ_Index_fromTransform(&index, text.bytes, text.size, primary));
    double total = 0, slowest = 0;
    size_t count = 0;
    for (; count < FEWEST_EDITS || (count < MOST_EDITS && total < MOST_SECONDS); count++) {
        const size_t position =
            (size_t)((count + 1) * 0x9E3779B97F4A7C15U >> 20) % (BWZ_Index_size(index) - 4);
        const double before = monotonic_seconds();
        check(BWZ_Index_edit(index, position, count % 4, (BWZ_Symbols){"word", 1 + count / 4 % 4}));
        const double elapsed = monotonic_seconds() - before;
        total += elapsed;
        slowest = elapsed > slowest ? elapsed : slowest;
    }
    printf("%g %g %g\n", sort, total / (double)count, slowest);
    BWZ_Index_free(index);
}

/* As the tool has them, with a 0 after each line. */
static void weigh_items(struct contents text)
{
    uint32_t *items = or_exit(calloc(text.size + 1, sizeof *items));
    size_t count = 0, lines = 0;
    for (char *next = text.bytes; *(next += strspn(next, " ")); count++) {
        const bool ends_line = *next == '\n';
        items[count] = ends_line ? 0 : (uint32_t)strtoul(next, NULL, 10) + 1;
        next += ends_line ? 1 : strcspn(next, " \n");
        lines += ends_line;
    }
    BWZ_Index *index;
    check(BWZ_Index_build(&index, BWZ_index_items, items, count));
    printf("%g\n", (double)BWZ_sizeof_Index(index) / (double)(count - lines));
    BWZ_Index_free(index);
    free(items);
}

int main(int argc, char **argv)
{
    struct contents text;
    if (argc != 2 || !read_all(STDIN_FILENO, BWZ_INDEX_SIZE_MAX, &text))
        return EXIT_FAILURE;
    (strcmp(argv[1], "edit") == 0 ? time_edits : weigh_items)(text);
    free(text.bytes);
    return EXIT_SUCCESS;
}
