/* The names of outputs. */
#ifndef BWZ_CLI_NAMES_H
#define BWZ_CLI_NAMES_H

#include <stdbool.h>

/* Whether the name ends in `suffix`, .bwz or .tbwz, and has something before it. */
bool has_compressed_suffix(const char *path, const char *suffix);

/* These return new memory. The second needs a name for which the above holds. */
char *compressed_name(const char *path, const char *suffix);
char *decompressed_name(const char *path, const char *suffix);

/* Whether it ends in a suffix of gzip, xz, bzip2, zstd or lz4. */
bool has_recompressible_suffix(const char *path);

/* With `suffix` in place of that one, in new memory. */
char *recompressed_name(const char *path, const char *suffix);

/* Ours, or that of another format which is compressed already. */
bool has_compressors_suffix(const char *path, const char *suffix);

#endif
