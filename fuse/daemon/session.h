/* Mounting and unmounting, for a store or an archive alike. These complain if they fail. */
#ifndef BWZFS_SESSION_H
#define BWZFS_SESSION_H

#include <fuse_lowlevel.h>

#include "options/options.h"

/* Fills in the options' `expansion`, and checks the mount point. `source` is the store or the
 * archive. Free the paths whatever the result. */
bool find_paths(struct options *options, int source);
void free_paths(const struct options *options);

/* The options are the handlers' user data. With `checks_modes`, the kernel enforces the modes
 * shown. */
struct fuse_session *create_session(struct options *options,
                                    const struct fuse_lowlevel_ops *handlers, bool checks_modes);

/* Mounts, becomes a daemon, calls `serve`, and unmounts. No thread may have started before. */
bool run_session(struct fuse_session *session, const struct options *options,
                 bool (*serve)(struct fuse_session *session, const struct options *options));

/* Resolves all but the last component, which may be a mount whose daemon has died. The caller frees
 * it. Sets errno if it fails, and does not complain. */
char *resolve_mountpoint(const char *path);

bool unmount_store(const char *mountpoint);

#endif
