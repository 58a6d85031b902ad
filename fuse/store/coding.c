#include "store/coding.h"

static struct coding chosen;

void set_coding(struct coding coding)
{
    chosen = coding;
}

size_t open_store_file(BWZ_File **file, const BWZ_IO *io, const BWZ_FileOptions *options)
{
    const size_t result = BWZ_File_open(file, io, options);
    if (!BWZ_isError(result)) {
        BWZ_File_setParameter(*file, BWZ_c_compat, chosen.compat);
        BWZ_File_setParameter(*file, BWZ_c_model, chosen.model);
    }
    return result;
}
