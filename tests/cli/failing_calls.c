/* Preloaded into a tool: the call named by FAILING_CALL fails with ENOSPC on files open for
 * writing, as on a network filesystem that reports a full disk late. */
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static int call(const char *name, long number, int fd)
{
    const char *failing = getenv("FAILING_CALL");
    const bool fails =
        failing && strcmp(failing, name) == 0 && (fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDWR;
    const int result = (int)syscall(number, fd);
    if (fails)
        errno = ENOSPC;
    return fails ? -1 : result;
}

int close(int fd)
{
    return call("close", SYS_close, fd);
}

int fsync(int fd)
{
    return call("fsync", SYS_fsync, fd);
}
