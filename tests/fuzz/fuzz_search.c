/* Count, locate and the line filter. */
#include <bwz/search.h>

#include "fuzz.h"

static int take_offset(void *opaque, uint64_t offset)
{
    (void)offset;
    return ++*(unsigned *)opaque > 1000;
}

static int take_stretch(void *opaque, const BWZ_Stretch *stretch)
{
    REQUIRE(stretch->size > 0);
    return ++*(unsigned *)opaque > 20;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct rng rng = choices_for(size);
    struct span file = {data, size};
    const BWZ_IO io = memory_io(&file);
    BWZ_Reader *reader;
    if (BWZ_isError(
            BWZ_Reader_open(&reader, &io, &(BWZ_ReaderOptions){.blockSizeMax = BLOCK_LIMIT})))
        return 0;
    static const BWZ_Pattern patterns[] = {{"a", 1},
                                           {"ab a", 4},
                                           {"\0\0\0", 3},
                                           {"A=a", 3},
                                           {"ba", 2},
                                           {"0#\177", 3},
                                           {"\376\377\376\376\377\377\376", 7}};
    const size_t first = below(&rng, COUNT_OF(patterns) - 1);
    if (size % 2 == 0)
        BWZ_Search_startsWith(reader, patterns, COUNT_OF(patterns));
    if (size % 3 == 0)
        BWZ_Search_count(reader, patterns[first], &(uint64_t){0}, NULL);
    else if (size % 3 == 1)
        BWZ_Search_locate(reader, patterns[first + 1], take_offset, &(unsigned){0}, NULL);
    else
        BWZ_Search_linesIn(
            reader, 0, UINT64_MAX,
            &(BWZ_LineFilter){patterns + first, 2, size % 2, size % 5 / 3, size % 7 / 4},
            BWZ_lines_anyPlace | BWZ_lines_anyNul, take_stretch, &(unsigned){0}, NULL);
    BWZ_Reader_close(reader);
    return 0;
}
