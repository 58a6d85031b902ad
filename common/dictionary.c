#include "common/dictionary.h"

#include <fcntl.h>
#include <limits.h>
#include <stdint.h>
#include <stdlib.h>

#include "common/messages.h"

bool load_dictionary(struct dictionary_file *file)
{
    if (!file->path)
        return true;
    const int fd = open(file->path, O_RDONLY | O_NOCTTY | O_CLOEXEC);
    const bool is_read =
        fd >= 0 && fstat(fd, &file->status) == 0 && read_all(fd, SIZE_MAX / 2, &file->contents);
    close_keeping_errno(fd);
    if (!is_read)
        return complain_errno(file->path, NULL);
    file->ddict = BWZ_createDDict_byReference(file->contents.bytes, file->contents.size);
    return file->ddict || complain(file->path, "out of memory");
}

void free_dictionary(struct dictionary_file *file)
{
    BWZ_freeDDict(file->ddict);
    free(file->contents.bytes);
}

const char *describe_wrong_dictionary(const struct dictionary_file *file)
{
    static _Thread_local char text[PATH_MAX];
    if (!file || !file->path)
        return "needs the dictionary (-D) or the old version (--patch-from) that it was made with";
    snprintf(text, sizeof text, "was made with another %s than %s",
             file->is_old_version ? "old version" : "dictionary", file->path);
    return text;
}
