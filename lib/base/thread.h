/* The one way to start a thread, for the library and the tools. */
#ifndef BWZ_BASE_THREAD_H
#define BWZ_BASE_THREAD_H

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>

/* Small, so that threads fit under a limit on address space. None keeps much on its stack. */
enum { THREAD_STACK_SIZE = 1 << 20 };

/* The thread blocks all signals: they are the application's business, and must reach its own
 * threads. Sets errno only if it fails. */
static inline bool start_thread(pthread_t *thread, void *(*run)(void *argument), void *argument)
{
    pthread_attr_t attributes;
    int error = pthread_attr_init(&attributes);
    if (error == 0) {
        sigset_t all, saved;
        sigfillset(&all);
        pthread_attr_setstacksize(&attributes, THREAD_STACK_SIZE);
        pthread_sigmask(SIG_SETMASK, &all, &saved);
        error = pthread_create(thread, &attributes, run, argument);
        pthread_sigmask(SIG_SETMASK, &saved, NULL);
        pthread_attr_destroy(&attributes);
    }
    if (error != 0)
        errno = error;
    return error == 0;
}

#endif
