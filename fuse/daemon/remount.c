#include "daemon/remount.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <linux/limits.h>

#include "common/child.h"
#include "common/messages.h"
#include "common/tree.h"
#include "daemon/session.h"
#include "store/mount_table.h"

struct contents describe_mount(const struct options *options)
{
    struct contents text;
    const int size = asprintf(&text.bytes, "%s%c%s%c%s", options->expansion.store_path, '\0',
                              options->expand      ? "expand"
                              : options->read_only ? "ro"
                                                   : "rw",
                              '\0', options->given ? options->given : "");
    or_exit(size < 0 ? NULL : text.bytes);
    text.size = (size_t)size + 1;
    return text;
}

char *find_mounted_store(const char *mountpoint)
{
    char *path = realpath(mountpoint, NULL), store[2 * PATH_MAX + 3] = "";
    const bool is_found = path && find_bwzfs_mount(path, NULL) &&
                          getxattr(path, OPTIONS_XATTR, store, sizeof store - 1) > 0;
    free(path);
    return is_found ? or_exit(strdup(store)) : NULL;
}

/* The options that set a flag, and those that clear it. Nothing clears nosuid and nodev:
 * mount.fuse3 asks for that unbidden, and the store's own filesystem may have them. */
static const struct flag {
    const char *set, *clear;
    unsigned long for_mount;
} flags[] = {
    {"ro", "rw", MS_RDONLY},       {"nosuid", "nosuid", MS_NOSUID},   {"nodev", "nodev", MS_NODEV},
    {"noexec", "exec", MS_NOEXEC}, {"sync", "async", MS_SYNCHRONOUS},
};
enum { FLAG_COUNT = sizeof flags / sizeof flags[0] };

/* Applies a list of options to flags. */
static unsigned long choose_flags(unsigned long chosen, const char *list)
{
    char *copy = or_exit(strdup(list)), *rest = copy;
    for (const char *option; (option = strsep(&rest, ","));) {
        for (const struct flag *flag = flags; flag < flags + FLAG_COUNT; flag++) {
            if (strcmp(option, flag->set) == 0)
                chosen |= flag->for_mount;
            else if (strcmp(option, flag->clear) == 0)
                chosen &= ~flag->for_mount;
        }
    }
    free(copy);
    return chosen;
}

static bool start_daemon(char *store, char *mountpoint, char *given, unsigned long chosen)
{
    char *arguments[FLAG_COUNT + 8] = {"/proc/self/exe", store, mountpoint, "-o", given};
    size_t count = 5;
    char texts[FLAG_COUNT][sizeof "-onosuid"];
    for (size_t i = 0; i < FLAG_COUNT; i++) {
        const bool is_set = chosen & flags[i].for_mount;
        snprintf(texts[i], sizeof texts[i], "-o%s", is_set ? flags[i].set : flags[i].clear);
        if (is_set || strcmp(flags[i].set, flags[i].clear) != 0)
            arguments[count++] = texts[i];
    }
    char program[PATH_MAX] = "";
    if (readlink(arguments[0], program, sizeof program - 1) > 0)
        arguments[0] = program;
    const pid_t child = start_child(&(struct child_setup){.arguments = arguments,
                                                          .input = STDIN_FILENO,
                                                          .output = STDOUT_FILENO,
                                                          .errors = STDERR_FILENO});
    return child < 0 ? complain_errno(arguments[0], NULL) : wait_for_child(child) == 0;
}

static bool replace_daemon(char *path, char *store, char *given, unsigned long chosen)
{
    if (!unmount_store(path))
        return complain(path, "it was mounted read-only, so it must be unused to become writable");
    if (start_daemon(store, path, given, chosen))
        return true;
    start_daemon(store, path, given, chosen | MS_RDONLY);
    return false;
}

static bool remount_at(const struct options *options, char *path)
{
    struct mount_options present;
    if (!find_bwzfs_mount(path, &present))
        return complain(options->mountpoint, "no store is mounted here");
    const unsigned long current = choose_flags(0, present.text);
    const unsigned long chosen = choose_flags(current, options->given);
    /* With room for the strings that a foreign answer lacks. */
    char store[2 * PATH_MAX + 3] = "";
    const bool has_answered = getxattr(path, OPTIONS_XATTR, store, sizeof store - 3) > 0;
    const bool is_archive = !has_answered && errno == ENODATA;
    char *kind = store + strlen(store) + 1, *given = kind + strlen(kind) + 1;
    const bool gets_writable = (current & MS_RDONLY) && !(chosen & MS_RDONLY);
    if (gets_writable && (is_archive || strcmp(kind, "expand") == 0))
        return complain(options->mountpoint, "archives are read-only");
    /* What another user's daemon says must not be run with our rights. */
    if (gets_writable && strcmp(kind, "ro") == 0)
        return present.owner == geteuid()
                   ? replace_daemon(path, store, given, chosen)
                   : complain(options->mountpoint, "another user has mounted it read-only");
    return mount(NULL, path, NULL, MS_REMOUNT | chosen, NULL) == 0 ||
           complain_errno(options->mountpoint, "cannot remount");
}

bool remount(const struct options *options)
{
    char *path = resolve_mountpoint(options->mountpoint);
    const bool done = path ? remount_at(options, path) : complain_errno(options->mountpoint, NULL);
    free(path);
    return done;
}
