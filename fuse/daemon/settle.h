/* Asking a running daemon to compress what waits; see deferral/deferral.h. */
#ifndef BWZFS_DAEMON_SETTLE_H
#define BWZFS_DAEMON_SETTLE_H

#include "options/options.h"

/* An attribute of the mount's root, which is not listed and not stored. Setting it asks. Its value
 * is two numbers: 1 while the daemon is at it, or else 0; and the bytes done since the mount began.
 */
#define SETTLE_XATTR "system.bwzfs.settle"
enum { SETTLE_TEXT_SIZE = 32 };

/* Returns when it is done. `total` is the bytes that wait. Complains if it fails. */
bool await_settling(const struct options *options, uint64_t total);

#endif
