/* bwz -l: a table, or a JSON array, with an entry for each file. */
#ifndef BWZ_CLI_LIST_H
#define BWZ_CLI_LIST_H

#include <bwz/reader.h>
#include <stdbool.h>

struct listing {
    bool json;
    uint64_t file_count;
    BWZ_Info totals;
};

/* Complains if it fails. `fd` must be seekable. */
bool list_file(struct listing *listing, const char *name, int fd);

void finish_listing(const struct listing *listing);

#endif
