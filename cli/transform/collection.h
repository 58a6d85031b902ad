/* The transform of a collection of reads, one to a line. */
#ifndef BWZ_CLI_COLLECTION_H
#define BWZ_CLI_COLLECTION_H

#include <bwz/transform.h>

#include "common/descriptors.h"

/* Sets `*order` if it is. */
bool is_collection_name(const char *name, BWZ_ReadOrder *order);

/* These print their result, or complain about `name`. The input has room for one more byte. */
bool transform_collection(BWZ_ReadOrder order, bool prints_sap, const char *name,
                          struct contents input);
bool restore_collection(const char *name, struct contents input);

#endif
