#include "list.h"

#include <inttypes.h>
#include <sys/param.h>

#include "common/messages.h"
#include "common/source.h"

static void print_row(const BWZ_Info *info, const char *name)
{
    printf("%6" PRIu64 " %8" PRIu64 " %14" PRIu64 " %14" PRIu64, info->frameCount, info->blockCount,
           info->compressedSize, info->contentSize);
    if (info->contentSize > 0)
        printf(" %7.3f  ", (double)info->compressedSize / (double)info->contentSize);
    else
        printf(" %7s  ", "-");
    put_printable(name, stdout);
    putchar('\n');
}

/* JSON cannot hold bytes that are not UTF-8. Returns false if one had to be replaced. */
static bool print_json_string(const char *text)
{
    bool exact = true;
    putchar('"');
    while (*text) {
        const unsigned char first = (unsigned char)text[0];
        const size_t length = utf8_length(text);
        exact &= length > 0;
        if (length == 0)
            fputs("\\ufffd", stdout);
        else if (first < 0x20 || first == '"' || first == '\\' || first == 0x7F)
            printf("\\u%04x", first);
        else if (first == 0xC2)
            printf("\\u%04x", (unsigned char)text[1]);
        else
            fwrite(text, 1, length, stdout);
        text += MAX(length, 1);
    }
    putchar('"');
    return exact;
}

static void print_json(const BWZ_Info *info, const char *name)
{
    fputs("  {\"name\": ", stdout);
    if (!print_json_string(name)) {
        fputs(", \"name_hex\": \"", stdout);
        for (const char *byte = name; *byte; byte++)
            printf("%02x", (unsigned char)*byte);
        putchar('"');
    }
    printf(", \"compressed_size\": %" PRIu64 ", \"uncompressed_size\": %" PRIu64
           ", \"frames\": %" PRIu64 ", \"blocks\": %" PRIu64 ", \"largest_block\": %" PRIu64
           ", \"store_file\": %s, \"updates\": %" PRIu64 "}",
           info->compressedSize, info->contentSize, info->frameCount, info->blockCount,
           info->largestBlock, info->isStoreFile ? "true" : "false", info->updateCount);
}

bool list_file(struct listing *listing, const char *name, int fd)
{
    const BWZ_IO io = BWZ_fdIO(fd);
    BWZ_Reader *reader;
    const size_t result = BWZ_Reader_open(&reader, &io, NULL);
    if (BWZ_isError(result))
        return complain(name, "%s", describe_input_error(result, fd));
    const BWZ_Info info = BWZ_Reader_info(reader);
    BWZ_Reader_close(reader);
    if (info.isUnfinished || info.isDamaged)
        return complain(name, "%s",
                        BWZ_getErrorString(info.isDamaged ? BWZ_error_corruption_detected
                                                          : BWZ_error_truncated));

    if (listing->json) {
        fputs(listing->file_count == 0 ? "[\n" : ",\n", stdout);
        print_json(&info, name);
    } else {
        if (listing->file_count == 0)
            puts("frames   blocks     compressed   uncompressed   ratio  name");
        print_row(&info, name);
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
        print_row(&listing->totals, "(total)");
}
