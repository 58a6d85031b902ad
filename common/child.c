#include "common/child.h"

#include <errno.h>
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

static int add_descriptors(posix_spawn_file_actions_t *actions, const struct child_setup *setup)
{
    const int standard[] = {setup->input, setup->output, setup->errors};
    int error = 0;
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO && error == 0; fd++)
        error = posix_spawn_file_actions_adddup2(actions, standard[fd], fd);
    /* Duplicating a descriptor to itself clears its close-on-exec flag. */
    for (size_t i = 0; i < setup->shared_count && error == 0; i++)
        error = posix_spawn_file_actions_adddup2(actions, setup->shared[i], setup->shared[i]);
    return error;
}

pid_t start_child(const struct child_setup *setup)
{
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    /* If our parent has left it ignored, the child's status would be lost. */
    struct sigaction action;
    if (sigaction(SIGCHLD, NULL, &action) == 0 && action.sa_handler == SIG_IGN)
        signal(SIGCHLD, SIG_DFL);
    posix_spawn_file_actions_init(&actions);
    posix_spawnattr_init(&attributes);
    sigset_t signals;
    sigemptyset(&signals);
    posix_spawnattr_setsigmask(&attributes, &signals);
    sigaddset(&signals, SIGPIPE);
    posix_spawnattr_setsigdefault(&attributes, &signals);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSIGMASK);

    pid_t child = -1;
    int error = add_descriptors(&actions, setup);
    if (error == 0)
        error = posix_spawnp(&child, setup->arguments[0], &actions, &attributes, setup->arguments,
                             environ);
    posix_spawn_file_actions_destroy(&actions);
    posix_spawnattr_destroy(&attributes);
    errno = error;
    return error == 0 ? child : -1;
}

int wait_for_child(pid_t child)
{
    int status;
    while (waitpid(child, &status, 0) < 0)
        if (errno != EINTR)
            return -1;
    return status;
}
