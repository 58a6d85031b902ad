/* How this process codes what it writes to the store. */
#ifndef BWZFS_CODING_H
#define BWZFS_CODING_H

#include <bwz/file.h>

/* The library's parameters of these names. Zeros are the defaults. */
struct coding {
    int compat, model;
};

/* Before any thread starts. */
void set_coding(struct coding coding);

/* As BWZ_File_open. */
size_t open_store_file(BWZ_File **file, const BWZ_IO *io, const BWZ_FileOptions *options);

#endif
