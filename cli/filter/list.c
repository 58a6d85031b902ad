#include "list.h"

#include <inttypes.h>

#include "common/messages.h"
#include "common/source.h"
#include "json.h"

static void print_row(const BWZ_Info *info, const char *name, bool is_reordered)
{
    printf("%6" PRIu64 " %8" PRIu64 " %14" PRIu64 " %14" PRIu64, info->frameCount, info->blockCount,
           info->compressedSize, info->contentSize);
    if (info->contentSize > 0)
        printf(" %7.3f  ", (double)info->compressedSize / (double)info->contentSize);
    else
        printf(" %7s  ", "-");
    put_printable(name, stdout);
    puts(is_reordered ? " (reordered)" : "");
}

static void print_json(const BWZ_Info *info, const char *name, bool is_reordered)
{
    fputs("  {", stdout);
    print_json_text("name", name);
    printf(", \"compressed_size\": %" PRIu64 ", \"uncompressed_size\": %" PRIu64
           ", \"frames\": %" PRIu64 ", \"blocks\": %" PRIu64 ", \"largest_block\": %" PRIu64
           ", \"store_file\": %s, \"updates\": %" PRIu64 ", \"reordered\": %s}",
           info->compressedSize, info->contentSize, info->frameCount, info->blockCount,
           info->largestBlock, info->isStoreFile ? "true" : "false", info->updateCount,
           is_reordered ? "true" : "false");
}

bool list_file(struct listing *listing, const char *name, int fd)
{
    const BWZ_IO io = BWZ_fdIO(fd);
    BWZ_Reader *reader;
    const size_t result = BWZ_Reader_open(&reader, &io, NULL);
    if (BWZ_isError(result))
        return complain(name, "%s", describe_input_error(result, fd));
    const BWZ_Info info = BWZ_Reader_info(reader);
    const bool is_reordered = BWZ_Reader_isReordered(reader);
    BWZ_Reader_close(reader);
    if (info.isUnfinished || info.isDamaged)
        return complain(name, "%s",
                        BWZ_getErrorString(info.isDamaged ? BWZ_error_corruption_detected
                                                          : BWZ_error_truncated));

    if (listing->json) {
        fputs(listing->file_count == 0 ? "[\n" : ",\n", stdout);
        print_json(&info, name, is_reordered);
    } else {
        if (listing->file_count == 0)
            puts("frames   blocks     compressed   uncompressed   ratio  name");
        print_row(&info, name, is_reordered);
    }
    listing->file_count++;
    listing->totals.frameCount += info.frameCount;
    listing->totals.blockCount += info.blockCount;
    listing->totals.compressedSize += info.compressedSize;
    listing->totals.contentSize += info.contentSize;
    return true;
}

void finish_listing(const struct listing *listing)
{
    if (listing->json)
        puts(listing->file_count == 0 ? "[]" : "\n]");
    else if (listing->file_count > 1)
        print_row(&listing->totals, "(total)", false);
}
