#include "common/messages.h"

#include <bwz/errors.h>
#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

size_t utf8_length(const char *text)
{
    const unsigned char *bytes = (const unsigned char *)text;
    if (bytes[0] < 0x80)
        return 1;
    if (bytes[0] < 0xC2 || bytes[0] > 0xF4)
        return 0;
    const size_t length = bytes[0] < 0xE0 ? 2 : bytes[0] < 0xF0 ? 3 : 4;
    unsigned code = bytes[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3FU);
    }
    static const unsigned lowest[] = {0, 0, 0x80, 0x800, 0x10000};
    const bool is_surrogate = code >= 0xD800 && code <= 0xDFFF;
    return code < lowest[length] || code > 0x10FFFF || is_surrogate ? 0 : length;
}

void put_printable(const char *text, FILE *stream)
{
    while (*text) {
        const unsigned char first = (unsigned char)text[0];
        const size_t length = utf8_length(text);
        const bool is_control =
            first < 0x20 || first == 0x7F || (first == 0xC2 && (unsigned char)text[1] < 0xA0);
        if (length == 0 || is_control) {
            fprintf(stream, "\\x%02x", first);
            text++;
        } else {
            fwrite(text, 1, length, stream);
            text += length;
        }
    }
}

static _Thread_local FILE *diversion;

void divert_messages(FILE *stream)
{
    diversion = stream;
}

static void say(const char *name, const char *format, va_list arguments)
{
    char text[1024];
    vsnprintf(text, sizeof text, format, arguments);
    FILE *stream = diversion ? diversion : stderr;
    flockfile(stream);
    fprintf(stream, "%s: ", program_invocation_short_name);
    if (name) {
        put_printable(name, stream);
        fputs(": ", stream);
    }
    put_printable(text, stream);
    fputc('\n', stream);
    funlockfile(stream);
}

bool complain(const char *name, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say(name, format, arguments);
    va_end(arguments);
    return false;
}

bool complain_errno(const char *name, const char *action)
{
    return complain(name, "%s%s%s", action ? action : "", action ? ": " : "", strerror(errno));
}

enum { UNSETTLED = -1 };
static int exit_status = UNSETTLED;

void settle_status(int status)
{
    if (!is_settled())
        exit_status = status;
}

bool is_settled(void)
{
    return exit_status != UNSETTLED;
}

int settled_status(void)
{
    return exit_status;
}

void usage_error(const char *format, ...)
{
    if (is_settled())
        return;
    va_list arguments;
    va_start(arguments, format);
    say(NULL, format, arguments);
    va_end(arguments);
    fprintf(stderr, "Try '%s --help'.\n", program_invocation_short_name);
    settle_status(EXIT_USAGE);
}

const char *describe_result(size_t result)
{
    return BWZ_getErrorCode(result) == BWZ_error_io ? strerror(errno) : BWZ_getErrorName(result);
}

bool close_stdout(void)
{
    const bool failed_before = ferror(stdout);
    if (fclose(stdout) != 0)
        return complain_errno("(stdout)", "write error");
    return !failed_before || complain("(stdout)", "write error");
}
