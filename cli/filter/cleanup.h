/* What a fatal signal must not leave behind. Each thread may have one temporary file. */
#ifndef BWZ_CLI_CLEANUP_H
#define BWZ_CLI_CLEANUP_H

#include <stdbool.h>
#include <sys/types.h>

enum { MOST_WRITING_THREADS = 64 };

void handle_fatal_signals(void);

/* Between these two, a first signal only makes `is_interrupted` true, and the second call acts on
 * it. A second signal acts at once. */
void postpone_signals(void);
bool is_interrupted(void);
void act_on_signals(void);

/* Cleans up, and ends the process by that signal. */
void die_by(int signal_number);

/* Creates a new file, as open(2) does. A signal removes it until it is spared, and `path` must last
 * as long. */
int create_doomed(const char *path, mode_t mode);
void spare_doomed(void);

/* A signal empties this file; -1 for none. */
void doom_content(int fd);

#endif
