/* What happens to one file: the checks before, the work, and the removal of the source after. */
#ifndef BWZ_CLI_OPERAND_H
#define BWZ_CLI_OPERAND_H

#include "list.h"
#include "options.h"

/* `path` is no directory; "-" is stdin. Complains if it fails. */
bool process_operand(const struct options *options, const char *path, struct listing *listing);

#endif
