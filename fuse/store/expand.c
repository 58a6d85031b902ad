#include "store/expand.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <linux/openat2.h>

#include "store/backing.h"
#include "store/locks.h"

/* Of two that would show under one name, the earlier wins. */
static const struct {
    const char *stored, *shown;
} suffixes[] = {{".bwz", ""}, {".tbwz", ".tar"}};
enum { SUFFIX_COUNT = sizeof suffixes / sizeof suffixes[0] };

/* One question, and the links that may still be followed for it. */
struct inquiry {
    const struct expansion *expansion;
    int links_left;
};
enum { MOST_LINKS = 16 };

static bool swap_suffix(const char *name, const char *old, const char *new, entry_name result)
{
    const size_t length = strlen(name), old_length = strlen(old);
    return length > old_length && strcmp(name + length - old_length, old) == 0 &&
           snprintf(result, sizeof(entry_name), "%.*s%s", (int)(length - old_length), name, new) <=
               NAME_MAX;
}

bool is_archive_name(const char *stored, entry_name shown)
{
    for (size_t i = 0; i < SUFFIX_COUNT; i++)
        if (swap_suffix(stored, suffixes[i].stored, suffixes[i].shown, shown))
            return true;
    return false;
}

/* What follows the store's own path in an absolute target, or NULL. */
static const char *within_store(const struct expansion *expansion, const char *target)
{
    const size_t length = strlen(expansion->store_path);
    return strncmp(target, expansion->store_path, length) == 0 && target[length] == '/'
               ? target + length + 1
               : NULL;
}

/* Opens the directory of a link's target, if that is in the store. Crossing a mount could lead us
 * to our own. */
static int open_target_directory(const struct expansion *expansion, int directory,
                                 const char *target)
{
    if (target[0] == '/') {
        directory = expansion->store;
        if (!(target = within_store(expansion, target)))
            return -1;
    }
    const char *slash = strrchr(target, '/');
    if (!slash)
        return fcntl(directory, F_DUPFD_CLOEXEC, 0);
    struct open_how how = {.flags = O_PATH | O_DIRECTORY | O_CLOEXEC,
                           .resolve = RESOLVE_NO_XDEV | RESOLVE_NO_MAGICLINKS};
    link_target path;
    snprintf(path, sizeof path, "%.*s", (int)(slash - target), target);
    const int found = (int)syscall(SYS_openat2, directory, path, &how, sizeof how);
    if (found < 0 || is_inside(proc_path(found).text, expansion->store))
        return found;
    close(found);
    return -1;
}

static const char *last_component(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static bool find_shown_name(struct inquiry *inquiry, int directory, const char *stored,
                            entry_name shown);

enum destination { LEADS_ELSEWHERE, LEADS_TO_EXPANDED, LEADS_TO_EXPANDED_BY_LINK };

/* With LEADS_TO_EXPANDED, `shown` is the new name of the target's last component. */
static enum destination follow(struct inquiry *inquiry, int directory, const char *target,
                               entry_name shown)
{
    const int holder = inquiry->links_left-- > 0
                           ? open_target_directory(inquiry->expansion, directory, target)
                           : -1;
    if (holder < 0)
        return LEADS_ELSEWHERE;
    const char *name = last_component(target);
    link_target next = "";
    enum destination destination = LEADS_ELSEWHERE;
    if (find_shown_name(inquiry, holder, name, shown))
        destination = LEADS_TO_EXPANDED;
    else if (readlinkat(holder, name, next, sizeof next - 1) > 0 &&
             follow(inquiry, holder, next, shown) != LEADS_ELSEWHERE)
        destination = LEADS_TO_EXPANDED_BY_LINK;
    close(holder);
    return destination;
}

static bool holds_frames(struct inquiry *inquiry, int directory, const char *name)
{
    const int entry = open_entry(directory, name);
    struct stat status = {0};
    link_target target = "";
    if (entry >= 0 && fstat(entry, &status) == 0 && S_ISLNK(status.st_mode) &&
        readlinkat(entry, "", target, sizeof target - 1) < 0)
        status.st_mode = 0;
    const int fd = S_ISREG(status.st_mode) ? open_backing(entry, O_RDONLY | O_NONBLOCK) : -1;
    if (entry >= 0)
        close(entry);
    entry_name shown;
    if (fd < 0)
        return S_ISLNK(status.st_mode) &&
               follow(inquiry, directory, target, shown) != LEADS_ELSEWHERE;
    enum backing_kind kind;
    const bool is_frames = classify_backing(fd, &kind) && kind == BACKING_FRAMES;
    close(fd);
    return is_frames;
}

static bool find_stored_name(struct inquiry *inquiry, int directory, const char *shown,
                             entry_name stored)
{
    struct stat status;
    if (fstatat(directory, shown, &status, AT_SYMLINK_NOFOLLOW) == 0)
        return false;
    for (size_t i = 0; i < SUFFIX_COUNT; i++)
        if (swap_suffix(shown, suffixes[i].shown, suffixes[i].stored, stored) &&
            holds_frames(inquiry, directory, stored))
            return true;
    return false;
}

static bool find_shown_name(struct inquiry *inquiry, int directory, const char *stored,
                            entry_name shown)
{
    entry_name winner;
    return is_archive_name(stored, shown) && find_stored_name(inquiry, directory, shown, winner) &&
           strcmp(winner, stored) == 0;
}

bool stored_name(const struct expansion *expansion, int directory, const char *shown,
                 entry_name stored)
{
    return find_stored_name(&(struct inquiry){expansion, MOST_LINKS}, directory, shown, stored);
}

bool expanded_name(const struct expansion *expansion, int directory, const char *stored,
                   entry_name shown)
{
    return find_shown_name(&(struct inquiry){expansion, MOST_LINKS}, directory, stored, shown);
}

void expand_target(const struct expansion *expansion, int directory, link_target target)
{
    entry_name shown;
    const enum destination destination =
        follow(&(struct inquiry){expansion, MOST_LINKS}, directory, target, shown);
    if (destination == LEADS_ELSEWHERE)
        return;
    const bool is_absolute = target[0] == '/';
    const char *start = is_absolute ? within_store(expansion, target) - 1 : target;
    const char *name = last_component(target);
    link_target changed;
    const int length =
        snprintf(changed, sizeof changed, "%s%.*s%s", is_absolute ? expansion->mountpoint : "",
                 (int)(name - start), start, destination == LEADS_TO_EXPANDED ? shown : name);
    if (length < PATH_MAX)
        memcpy(target, changed, (size_t)length + 1);
}
