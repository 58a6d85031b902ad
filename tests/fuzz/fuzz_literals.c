/* The strings that bwzgrep takes every match to hold. The input is a byte of options, a pattern, a
 * newline and a line. If the C library finds the pattern in that line, one of them must be there.
 */
#include <regex.h>
#include <stdlib.h>
#include <string.h>

#include "cli/grep/literals.h"
#include "common/tree.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

enum { SYNTAX_BITS = 3, IGNORES_CASE = 4, MOST_QUANTIFIERS = 4 };

/* Counts, back references and nested repeats can take regcomp any time and memory. */
static bool is_tame(const char *pattern)
{
    size_t quantifiers = 0;
    for (const char *at = pattern; *at; at++) {
        quantifiers += strchr("*+?{", *at) != NULL;
        if (at[1] >= '0' && at[1] <= '9' && (*at == '\\' || (*at >= '0' && *at <= '9')))
            return false;
    }
    return quantifiers <= MOST_QUANTIFIERS;
}

static bool matches(const struct options *options, const char *pattern, const char *line)
{
    if (options->syntax == 'F')
        return (options->ignores_case ? strcasestr : strstr)(line, pattern) != NULL;
    regex_t compiled;
    if (options->syntax == 'P' || !is_tame(pattern) ||
        regcomp(&compiled, pattern,
                REG_NOSUB | (options->syntax == 'E' ? REG_EXTENDED : 0) |
                    (options->ignores_case ? REG_ICASE : 0)) != 0)
        return false;
    const bool does = regexec(&compiled, line, 0, NULL, 0) == 0;
    regfree(&compiled);
    return does;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    struct options options = {.syntax = "GEFP"[data[0] & SYNTAX_BITS],
                              .ignores_case = data[0] & IGNORES_CASE};
    add_string(&options.patterns, (const char *)data + 1, size - 1);
    struct strings literals = required_literals(&options);
    free_strings(&literals);
    free_strings(&options.patterns);

    char *text = or_exit(strndup((const char *)data + 1, size - 1)), *line = text;
    const char *pattern = strsep(&line, "\n");
    add_string(&options.patterns, pattern, strlen(pattern));
    literals = required_literals(&options);
    bool is_sound = literals.count == 0 || !line || !matches(&options, pattern, line);
    for (size_t i = 0; !is_sound && i < literals.count; i++)
        is_sound =
            (options.ignores_case ? strcasestr : strstr)(line, literals.items[i].bytes) != NULL;
    if (!is_sound)
        abort();
    free_strings(&literals);
    free_strings(&options.patterns);
    free(text);
    return 0;
}
