/* bwzfs: a directory whose files are stored compressed. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>

#include "archive/mount.h"
#include "common/descriptors.h"
#include "common/messages.h"
#include "common/numbers.h"
#include "daemon/mount.h"
#include "daemon/remount.h"
#include "daemon/session.h"
#include "daemon/settle.h"
#include "offline/commands.h"

static bool settle(const struct options *options, int store)
{
    struct waiting_files before, after;
    count_waiting_files(options, store, &before);
    if (!await_settling(options, before.size))
        return false;
    const bool is_listed = count_waiting_files(options, store, &after);
    if (after.count > 0)
        return complain(options->mountpoint,
                        "%" PRIu64
                        " files still wait (%s): they are being written, or the log says why not",
                        after.count, format_size(after.size).text);
    if (!options->quiet)
        complain(options->mountpoint, "compressed %" PRIu64 " files (%s)", before.count,
                 format_size(before.size).text);
    return is_listed;
}

static bool run_command(struct options *options)
{
    if (options->command == COMMAND_UNMOUNT)
        return unmount_store(options->mountpoint);
    if (options->remounts)
        return remount(options);
    if (options->command == COMMAND_SETTLE && !options->is_of_mount)
        return complain(options->mountpoint, "no store is mounted here");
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
    return options->command == COMMAND_SETTLE ? settle(options, store)
                                              : inspect_store(options, store);
}

int main(int argc, char **argv)
{
    guard_standard_descriptors();
    signal(SIGXFSZ, SIG_IGN);
    struct options options = parse_options(argc, argv);
    const bool takes_mount = options.command == COMMAND_STATS || options.command == COMMAND_SETTLE;
    char *store = takes_mount && !is_settled() ? find_mounted_store(options.mountpoint) : NULL;
    options.is_of_mount = store != NULL;
    options.store = store ? store : options.store;
    const bool done = !is_settled() && run_command(&options);
    free(store);
    free_options(&options);
    if (is_settled())
        return settled_status();
    return close_stdout() && done ? EXIT_SUCCESS : EXIT_FAILURE;
}
