/* bwz-transform: the transforms by themselves. */
#include <bwz.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "collection.h"
#include "common/arguments.h"
#include "common/descriptors.h"
#include "common/messages.h"
#include "matrix.h"

static const char help[] =
    "Usage: bwz-transform [-d | --matrix | --sap] NAME [FILE]\n"
    "Print the index and a newline, then the transformed bytes of FILE or stdin.\n"
    "NAME is bwt, rotation, st:1 to st:8, twist:1 to twist:4, or bijective, which\n"
    "has no index. For collection and collection:rlo each line is a read, and the\n"
    "output is the column alone.\n"
    "\n"
    "  -d, --inverse   read that form, and print the input\n"
    "      --matrix    print the sorted rows of a short input\n"
    "      --sap       for a collection, also print the SAP bits, to stderr\n"
    "  -h, --help      this text\n"
    "  -V, --version   the version\n";

enum { OPTION_OPERAND = 1, OPTION_MATRIX = 256, OPTION_SAP, INDEX_LINE_MAX = 24 };

static const struct option long_options[] = {
    {"inverse", no_argument, NULL, 'd'},
    {"decode", no_argument, NULL, 'd'},
    {"matrix", no_argument, NULL, OPTION_MATRIX},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},
    {"sap", no_argument, NULL, OPTION_SAP},
    {0},
};

static bool forward(BWZ_Transform transform, const char *name, struct contents input)
{
    const size_t index = BWZ_transformForward(transform, input.bytes, input.bytes, input.size);
    if (BWZ_isError(index))
        return complain(name, "%s", describe_result(index));
    if (transform != BWZ_transform_bijective)
        printf("%zu\n", index);
    fwrite(input.bytes, 1, input.size, stdout);
    return true;
}

static bool inverse(BWZ_Transform transform, const char *name, struct contents input)
{
    size_t index = 0;
    if (transform != BWZ_transform_bijective) {
        const size_t digits = strspn(input.bytes, "0123456789");
        if (digits == 0 || input.bytes[digits] != '\n')
            return complain(name, "the first line must be the index, in decimal");
        index = strtoul(input.bytes, NULL, 10);
        input = (struct contents){input.bytes + digits + 1, input.size - digits - 1};
    }
    const size_t result =
        BWZ_transformInverse(transform, input.bytes, input.bytes, input.size, index);
    if (BWZ_getErrorCode(result) == BWZ_error_corruption_detected)
        return complain(name, "no input transforms to this index and these %zu bytes", input.size);
    if (BWZ_isError(result))
        return complain(name, "%s", describe_result(result));
    fwrite(input.bytes, 1, input.size, stdout);
    return true;
}

struct choice {
    bool is_collection;
    BWZ_ReadOrder order;
    BWZ_Transform transform;
};

static bool process(int mode, struct choice choice, const char *path)
{
    const bool is_stdin = strcmp(path, "-") == 0;
    const char *name = is_stdin ? "(stdin)" : path;
    const size_t limit = mode == OPTION_MATRIX ? MATRIX_LIMIT : BWZ_BLOCKSIZE_MAX;
    const int fd = is_stdin ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    struct contents input = {0};
    bool done = fd >= 0 && read_all(fd, limit + (mode == 'd' ? INDEX_LINE_MAX : 0), &input);
    if (!done && errno == EFBIG)
        complain(name, "too long: the limit is %zu bytes", limit);
    else if (!done)
        complain_errno(name, NULL);
    else if (mode == OPTION_MATRIX)
        print_matrix(choice.transform, (const unsigned char *)input.bytes, input.size);
    else if (choice.is_collection)
        done = mode == 'd' ? restore_collection(name, input)
                           : transform_collection(choice.order, mode == OPTION_SAP, name, input);
    else
        done = (mode == 'd' ? inverse : forward)(choice.transform, name, input);
    free(input.bytes);
    return done;
}

int main(int argc, char **argv)
{
    guard_standard_descriptors();
    const char *operands[] = {NULL, NULL};
    size_t count = 0;
    int mode = 0;
    for (int option; (option = next_option(argc, argv, "-:dhV", long_options)) != -1;) {
        if (option == 'h')
            print_help(help);
        if (option == 'V')
            print_version("bwz-transform");
        if (option != OPTION_OPERAND && mode != 0 && mode != option)
            usage_error("-d, --matrix and --sap do not go together");
        if (option == OPTION_OPERAND)
            operands[count++ % 2] = optarg;
        else
            mode = option;
    }
    while (optind < argc)
        operands[count++ % 2] = argv[optind++];
    if (count < 1 || count > 2)
        usage_error("give a transform's name, and at most one file");
    const char *name = operands[0] ? operands[0] : "";
    struct choice choice = {0};
    choice.is_collection = is_collection_name(name, &choice.order);
    if (!choice.is_collection)
        choice.transform = transform_argument(name);
    if (mode == (choice.is_collection ? OPTION_MATRIX : OPTION_SAP))
        usage_error("--sap is only for a collection, and --matrix only for the others");
    if (is_settled())
        return settled_status();
    const bool done = process(mode, choice, operands[1] ? operands[1] : "-");
    return close_stdout() && done ? EXIT_SUCCESS : EXIT_FAILURE;
}
