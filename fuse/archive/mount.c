#include "archive/mount.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "archive/requests.h"
#include "common/archives.h"
#include "common/descriptors.h"
#include "common/messages.h"
#include "daemon/loop.h"
#include "daemon/session.h"

/* The members are listed without decoding, so every read could still be refused. */
static bool is_readable(const struct archive *archive)
{
    const size_t result = BWZ_Reader_refDDict(archive->reader, NULL);
    return !BWZ_isError(result) ||
           complain(archive->name,
                    "needs a dictionary or an old version, which a mount does not take");
}

/* Only the list outlives this. Its reader's threads would not survive the fork that makes the
 * daemon. */
static bool list_members(const struct options *options, int fd)
{
    const struct decode_settings settings = {.threads = options->threads,
                                             .memory_limit = options->memory_limit};
    struct archive archive;
    const bool done = archive_open(&archive, options->store, fd, &settings,
                                   options->quiet ? ARCHIVE_HIDES_WARNINGS : 0) &&
                      archive_is_whole(&archive) && is_readable(&archive);
    mounted_archive.members = archive.members;
    archive.members = NULL;
    archive_close(&archive);
    return done;
}

static bool serve(struct fuse_session *session, const struct options *options)
{
    const BWZ_FileOptions file_options = make_file_options(options);
    const BWZ_IO io = BWZ_fdIO(options->expansion.store);
    const size_t opened =
        BWZ_Reader_open(&mounted_archive.reader, &io,
                        &(BWZ_ReaderOptions){file_options.cache, file_options.blockSizeMax});
    const int result = BWZ_isError(opened) ? 0 : serve_requests(session);
    if (BWZ_isError(opened))
        complain(options->store, "%s", describe_result(opened));
    BWZ_Reader_close(mounted_archive.reader);
    BWZ_freeCache(file_options.cache);
    return !BWZ_isError(opened) &&
           (result >= 0 || complain(options->mountpoint, "%s", strerror(-result)));
}

static bool mount_tree(struct options *options, int fd)
{
    struct stat status;
    if (fstat(fd, &status) != 0 || !is_seekable(fd))
        return complain(options->store,
                        "neither a directory nor a file that can be read at any offset");
    if (!list_members(options, fd))
        return false;
    mounted_archive.status = status;
    mounted_archive.tree =
        build_tree(mounted_archive.members, options->quiet ? NULL : options->store);
    /* Who can read the archive can read all in it. The modes are there to keep others out. */
    options->checks_modes |= options->is_shared;
    struct fuse_session *session =
        create_session(options, &archive_handlers, options->checks_modes);
    const bool done = session && run_session(session, options, serve);
    if (session)
        fuse_session_destroy(session);
    free_tree(&mounted_archive.tree);
    return done;
}

bool mount_archive(struct options *options)
{
    options->read_only = true;
    const int fd = open(options->store, O_RDONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return complain_errno(options->store, NULL);
    const bool done = find_paths(options, fd) && mount_tree(options, fd);
    BWZ_Archive_close(mounted_archive.members);
    free_paths(options);
    close(fd);
    return done;
}
