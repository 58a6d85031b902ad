/* Work that no request waits for. Any of it can be held up, by a file's lock or by the kernel, so
 * when none has begun for a moment another thread joins in. */
#ifndef BWZFS_CHORES_H
#define BWZFS_CHORES_H

#include <stdbool.h>
#include <stdint.h>

enum chore_time { CHORE_NOW, CHORE_IN_A_SECOND, CHORE_TIMES };

typedef void chore(uint64_t subject, const char *name);

/* Sets errno if it fails. */
bool chores_start(void);

/* Waits for those that have begun, and drops the rest. */
void chores_stop(void);

/* `name` is copied. Returns false if memory is short. */
bool chores_add(enum chore_time time, chore *work, uint64_t subject, const char *name);

#endif
