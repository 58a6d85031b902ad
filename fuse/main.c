/* bwzfs: a directory whose files are stored compressed. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>

#include "archive/mount.h"
#include "common/descriptors.h"
#include "common/messages.h"
#include "daemon/mount.h"
#include "daemon/remount.h"
#include "daemon/session.h"
#include "offline/commands.h"

static bool run_command(struct options *options)
{
    if (options->command == COMMAND_UNMOUNT)
        return unmount_store(options->mountpoint);
    if (options->remounts)
        return remount(options);
    /* It stays open until the process ends, and with it the store's lock. */
    const int store = open(options->store, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (store < 0 && errno == ENOTDIR && options->command == COMMAND_MOUNT)
        return mount_archive(options);
    if (store < 0)
        return complain_errno(options->store, NULL);
    if (options->command == COMMAND_MOUNT)
        return mount_store(options, store);
    if (options->command == COMMAND_PACK || options->command == COMMAND_UNPACK)
        return convert_store(options, store);
    return inspect_store(options, store);
}

int main(int argc, char **argv)
{
    guard_standard_descriptors();
    signal(SIGXFSZ, SIG_IGN);
    struct options options = parse_options(argc, argv);
    const bool done = !is_settled() && run_command(&options);
    free_options(&options);
    if (is_settled())
        return settled_status();
    return close_stdout() && done ? EXIT_SUCCESS : EXIT_FAILURE;
}
