/* Taking the kernel's requests. */
#ifndef BWZFS_LOOP_H
#define BWZFS_LOOP_H

#include <fuse_lowlevel.h>

/* Until the store is unmounted, or a signal comes. Returns 0, or an errno negated. */
int serve_requests(struct fuse_session *session);

#endif
