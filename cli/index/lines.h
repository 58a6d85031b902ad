/* An input, plain or compressed, read a line at a time. Text may be UTF-16 or UTF-32, have byte
 * order marks, and end its lines with LF, CR LF or CR. */
#ifndef BWZ_CLI_LINES_H
#define BWZ_CLI_LINES_H

#include <iconv.h>

#include "common/array.h"
#include "common/input.h"
#include "common/messages.h"
#include "common/progress.h"

#define LONGEST_LINE ((size_t)1 << 29)

enum line_ends { ENDS_UNKNOWN, ENDS_LF, ENDS_CR };

struct text {
    const char *bytes;
    size_t size;
};

struct lines {
    const char *name; /* for messages */
    int fd;
    struct input input;
    struct progress progress;
    struct array buffer;
    size_t start, last_start; /* of the next line, and of the one before */
    uint64_t number;          /* of the last line, from 1 */
    uint64_t read_size;
    uint64_t size_limit; /* of the whole input, if not 0 */
    size_t longest_line;
    enum line_ends ends;
    const char *encoding; /* NULL until it is known */
    iconv_t converter;    /* to UTF-8, for wide text */
    struct array wide;    /* what has still to be converted */
    bool is_at_end, has_failed;
    bool flushes; /* stdout, before it waits for more */
};

/* "-" is stdin. Returns NULL, having complained, if it fails. */
struct lines *lines_open(const char *path, bool shows_progress);

/* Returns whether nothing has failed. Accepts NULL, which has. */
bool lines_close(struct lines *lines);

/* Gives the next line without its end; it lasts until the next call. Returns false at the
 * end, or having complained. */
bool lines_next(struct lines *lines, struct text *line);

/* The last line comes again. */
void lines_put_back(struct lines *lines);

/* All that is left, of which more than `limit` bytes are too many for an index. */
bool lines_rest(struct lines *lines, size_t limit, struct text *rest);

/* Complains about the last line, and ends the input. Returns false. */
bool lines_reject(struct lines *lines, const char *format, ...) PRINTF_LIKE(2);

/* The same, for more symbols than an index takes. */
bool lines_reject_size(struct lines *lines);

static inline bool is_blank(char byte)
{
    return byte == ' ' || (byte >= '\t' && byte <= '\r');
}

/* Takes the next word off the text. It is empty if there is none. */
struct text take_word(struct text *text);

#endif
