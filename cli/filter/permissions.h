/* Who may use an output file: nobody who could not use its source. */
#ifndef BWZ_CLI_PERMISSIONS_H
#define BWZ_CLI_PERMISSIONS_H

#include <stdbool.h>
#include <sys/stat.h>

/* A file whose permissions count. */
struct model_file {
    int fd;
    const struct stat *status;
};

/* Gives a private file the model's owner, group, mode and ACL. What cannot be given is made up for
 * by a narrower mode. Returns false, with errno, if not even a mode can be set. */
bool copy_permissions(int fd, struct model_file model);

/* Takes from a file's permissions all that the model would not allow, and adds none. Returns false
 * if it stays readable for more people than the model. */
bool narrow_permissions(int fd, struct model_file model);

#endif
