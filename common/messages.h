/* Messages on stderr. File names come from anywhere, so all text is made safe for a terminal. */
#ifndef BWZ_COMMON_MESSAGES_H
#define BWZ_COMMON_MESSAGES_H

#include <stdbool.h>
#include <stdio.h>

enum { EXIT_USAGE = 2 };

#define PRINTF_LIKE(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

/* "PROGRAM: NAME: text". `name` may be NULL. Returns false, so a failing function can return it. */
bool complain(const char *name, const char *format, ...) PRINTF_LIKE(2);

/* The same, with errno's description after `action`, which may be NULL. */
bool complain_errno(const char *name, const char *action);

/* Sends this thread's messages to `stream`, or with NULL to stderr again. */
void divert_messages(FILE *stream);

/* A command line can settle the exit status by itself: by wrong usage, or by asking for help.
 * Parsing then runs on to its end in silence, and the tool frees its options and returns that
 * status. Only the first call counts. */
void settle_status(int status);
bool is_settled(void);
int settled_status(void);

/* Complains, points to --help, and settles on EXIT_USAGE. */
void usage_error(const char *format, ...) PRINTF_LIKE(1);

/* The description of a library error; errno's, if it was an I/O error. */
const char *describe_result(size_t result);

/* The length of the UTF-8 character at `text`, or 0 if there is no valid one. */
size_t utf8_length(const char *text);

/* Writes control characters and invalid UTF-8 as \xNN. */
void put_printable(const char *text, FILE *stream);

/* Closes stdout, and complains if anything written to it was lost. */
bool close_stdout(void);

#endif
