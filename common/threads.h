/* Threads for the tools' own work. */
#ifndef BWZ_CLI_THREADS_H
#define BWZ_CLI_THREADS_H

#include <pthread.h>
#include <stdbool.h>

/* The new thread blocks all signals, so that they reach the main one. Sets errno if it fails. */
bool start_thread(pthread_t *thread, void *(*run)(void *argument), void *argument);

/* Runs `work` on this thread and on up to `count` - 1 others, and returns when all have ended. */
void run_on_threads(unsigned count, void *(*work)(void *argument), void *argument);

#endif
