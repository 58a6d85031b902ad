/* Work that no request waits for. Any of it can be held up, by a file's lock or by the kernel, so
 * when none has begun for a moment another thread joins in. */
#ifndef BWZFS_NODES_WORKQUEUE_H
#define BWZFS_NODES_WORKQUEUE_H

#include <stdbool.h>
#include <stdint.h>

enum work_delay { WORK_NOW, WORK_IN_A_SECOND, WORK_DELAYS };

typedef void work_function(uint64_t subject, const char *name);

/* Sets errno if it fails. */
bool workqueue_start(void);

/* Waits for those that have begun, and drops the rest. */
void workqueue_stop(void);

/* `name` is copied. Returns false if memory is short. */
bool queue_work(enum work_delay time, work_function *work, uint64_t subject, const char *name);

#endif
