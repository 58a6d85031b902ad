/* --members: listing a tar. */
#ifndef BWZ_CLI_MEMBERS_H
#define BWZ_CLI_MEMBERS_H

#include "list.h"
#include "transfer.h"

/* Complains if it fails. As JSON, the members of all files make one array. */
bool list_members(struct listing *listing, const struct transfer *transfer);

#endif
