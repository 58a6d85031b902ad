/* --filelist. */
#ifndef BWZ_CLI_FILE_LIST_H
#define BWZ_CLI_FILE_LIST_H

#include "common/tree.h"

/* Adds the name on each line of that file, or of stdin for "-", to the operands. Complains if it
 * fails. */
bool add_file_list(struct name_list *operands, const char *path);

/* Takes a copy. */
void add_operand(struct name_list *operands, const char *name);

#endif
