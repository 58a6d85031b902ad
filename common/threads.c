#include "common/threads.h"

#include <bwz.h>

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
