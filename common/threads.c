#include "common/threads.h"

#include <bwz.h>
#include <errno.h>
#include <signal.h>

bool start_thread(pthread_t *thread, void *(*run)(void *argument), void *argument)
{
    sigset_t all, saved;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &saved);
    const int error = pthread_create(thread, NULL, run, argument);
    pthread_sigmask(SIG_SETMASK, &saved, NULL);
    errno = error;
    return error == 0;
}

void run_on_threads(unsigned count, void *(*work)(void *argument), void *argument)
{
    pthread_t others[BWZ_NBWORKERS_MAX];
    unsigned started = 0;
    while (started + 1 < count && started < BWZ_NBWORKERS_MAX &&
           start_thread(&others[started], work, argument))
        started++;
    work(argument);
    while (started > 0)
        pthread_join(others[--started], NULL);
}
