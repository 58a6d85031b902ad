/* The handler may run on any thread, while the others go on. So it first raises `is_dying`, and a
 * thread that sees this stops before it creates a file or frees a name. */
#include "cleanup.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

static const int fatal_signals[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGPIPE, SIGXCPU};
enum { FATAL_SIGNAL_COUNT = sizeof fatal_signals / sizeof fatal_signals[0] };

static _Atomic(const char *) doomed_paths[MOST_WRITING_THREADS];
static _Thread_local _Atomic(const char *) *own_path;
static atomic_int doomed_fd = -1;
static atomic_bool is_dying;
static atomic_uint creating; /* threads that may have a file which is not listed yet */

void die_by(int signal_number)
{
    is_dying = true;
    while (creating > 0)
        continue;
    for (size_t i = 0; i < MOST_WRITING_THREADS; i++) {
        const char *path = doomed_paths[i];
        if (path)
            unlink(path);
    }
    if (doomed_fd >= 0 && ftruncate(doomed_fd, 0) != 0)
        doomed_fd = -1;
    signal(signal_number, SIG_DFL);
    raise(signal_number);
}

/* One of these, or the signal that waits. */
enum { ACTS_AT_ONCE = -1, POSTPONES = 0 };
static atomic_int postponed = ACTS_AT_ONCE;

static void take_signal(int signal_number)
{
    if (!atomic_compare_exchange_strong(&postponed, &(int){POSTPONES}, signal_number))
        die_by(signal_number);
}

void postpone_signals(void)
{
    postponed = POSTPONES;
}

bool is_interrupted(void)
{
    return postponed > POSTPONES;
}

void act_on_signals(void)
{
    const int signal_number = atomic_exchange(&postponed, ACTS_AT_ONCE);
    if (signal_number > POSTPONES)
        die_by(signal_number);
}

void handle_fatal_signals(void)
{
    for (size_t i = 0; i < FATAL_SIGNAL_COUNT; i++) {
        /* nohup and background jobs ignore some of these on purpose. */
        struct sigaction before;
        if (sigaction(fatal_signals[i], NULL, &before) == 0 && before.sa_handler != SIG_IGN)
            sigaction(fatal_signals[i],
                      &(struct sigaction){.sa_handler = take_signal, .sa_flags = SA_RESTART}, NULL);
    }
    /* A write beyond ulimit -f then fails like any other. */
    signal(SIGXFSZ, SIG_IGN);
}

static void stop_if_dying(void)
{
    while (is_dying)
        pause();
}

int create_doomed(const char *path, mode_t mode)
{
    sigset_t all, saved;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &saved);
    creating++;
    const int fd = is_dying ? -1 : open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    const int error = errno;
    for (size_t i = 0; fd >= 0 && !own_path; i = (i + 1) % MOST_WRITING_THREADS)
        if (atomic_compare_exchange_strong(&doomed_paths[i], &(const char *){NULL}, path))
            own_path = &doomed_paths[i];
    creating--;
    pthread_sigmask(SIG_SETMASK, &saved, NULL);
    stop_if_dying();
    errno = error;
    return fd;
}

void spare_doomed(void)
{
    if (own_path)
        *own_path = NULL;
    own_path = NULL;
    stop_if_dying();
}

void doom_content(int fd)
{
    doomed_fd = fd;
}
