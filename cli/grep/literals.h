/* Strings of which every matching line must hold at least one. This is no regex engine: it reads
 * just enough of the syntax to be sure, and gives up on anything else. */
#ifndef BWZ_CLI_LITERALS_H
#define BWZ_CLI_LITERALS_H

#include "options.h"

/* Empty if nothing is sure. The locale must have been set. */
struct strings required_literals(const struct options *options);

#endif
