/* Threads for the tools' own work. */
#ifndef BWZ_COMMON_THREADS_H
#define BWZ_COMMON_THREADS_H

#include "lib/base/thread.h"

/* Runs `work` on this thread and on up to `count` - 1 others, and returns when all have ended. */
void run_on_threads(unsigned count, void *(*work)(void *argument), void *argument);

#endif
