/* Taking the kernel's requests. */
#ifndef BWZFS_LOOP_H
#define BWZFS_LOOP_H

#include <fuse_lowlevel.h>

/* Until the store is unmounted, or a signal comes. Returns 0, or an errno negated. */
int serve_requests(struct fuse_session *session);

/* Decoding or compressing this much takes long enough to be worth waking a thread. */
enum { SLOW_CONTENT_SIZE = 128 << 10 };

/* For a handler that is about to take long: has another thread listen meanwhile. */
void loop_expect_delay(void);

#endif
