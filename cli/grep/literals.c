#include "literals.h"

#include <ctype.h>
#include <langinfo.h>
#include <stdlib.h>
#include <string.h>

enum {
    /* With more, asking the index costs as much as decoding. */
    MAX_LITERALS = 32,
    MAX_NESTING = 50,
};

enum token { LITERAL, OPAQUE, OPEN, CLOSE, OR, ONCE_OR_MORE, OPTIONAL, END, UNSURE };

struct reader {
    const char *next, *end;
    const struct options *options;
    enum token token;
    char literal;
};

static bool is_in(char byte, const char *set)
{
    return byte != '\0' && strchr(set, byte);
}

static bool accept(struct reader *reader, const char *text)
{
    const size_t size = strlen(text);
    const bool is_there =
        (size_t)(reader->end - reader->next) >= size && memcmp(reader->next, text, size) == 0;
    reader->next += is_there ? size : 0;
    return is_there;
}

static void skip_all(struct reader *reader, const char *set)
{
    while (reader->next < reader->end && is_in(*reader->next, set))
        reader->next++;
}

static enum token skip_bracket(struct reader *reader)
{
    accept(reader, "^");
    accept(reader, "]");
    while (reader->next < reader->end) {
        if (accept(reader, "]"))
            return OPAQUE;
        if (accept(reader, "[:")) {
            skip_all(reader, "abcdefghijklmnopqrstuvwxyz");
            if (!accept(reader, ":]"))
                return UNSURE;
        } else if (accept(reader, "[.") || accept(reader, "[=")) {
            return UNSURE;
        } else if (reader->options->syntax == 'P' && accept(reader, "\\")) {
            if (reader->next == reader->end || is_in(*reader->next++, "QEc"))
                return UNSURE;
        } else {
            reader->next++;
        }
    }
    return UNSURE;
}

/* For the operators that basic expressions write with a backslash, and the others without. */
static enum token read_operator(struct reader *reader, char byte)
{
    const int syntax = reader->options->syntax;
    switch (byte) {
    case '(':
        if (syntax == 'P')
            accept(reader, "?:");
        return OPEN;
    case ')':
        return CLOSE;
    case '|':
        return OR;
    case '+':
        return ONCE_OR_MORE;
    case '?':
        return OPTIONAL;
    case '{':
        skip_all(reader, "0123456789,");
        return accept(reader, syntax == 'G' ? "\\}" : "}") ? OPTIONAL : UNSURE;
    default:
        return UNSURE;
    }
}

/* Ignoring case, the index folds ASCII letters only. In other locales than C, a few of those also
 * match characters beyond ASCII: the Kelvin sign, the long s, the Turkish forms of i. */
static enum token literal_token(struct reader *reader, char byte)
{
    reader->literal = byte;
    const bool is_c_locale = strcmp(nl_langinfo(CODESET), "ANSI_X3.4-1968") == 0;
    const bool has_other_forms = !isascii(byte) || (!is_c_locale && is_in(byte, "iksIKS"));
    return reader->options->ignores_case && has_other_forms ? OPAQUE : LITERAL;
}

static enum token read_token(struct reader *reader)
{
    if (reader->next == reader->end)
        return END;
    const int syntax = reader->options->syntax;
    char byte = *reader->next++;
    if (syntax == 'F')
        return literal_token(reader, byte);
    const bool is_escaped = byte == '\\';
    if (is_escaped && reader->next == reader->end)
        return UNSURE;
    if (is_escaped)
        byte = *reader->next++;
    if (is_in(byte, "()|+?{}") && is_escaped == (syntax == 'G'))
        return read_operator(reader, byte);
    if (is_escaped && (!isascii(byte) || isalnum(byte) || is_in(byte, "<>`'")))
        return is_in(byte, syntax == 'P' ? "bBdDsSwWAzZ" : "bBsSwW<>`'123456789") ? OPAQUE : UNSURE;
    if (is_escaped || !is_in(byte, "*[.^$"))
        return literal_token(reader, byte);
    return byte == '*' ? OPTIONAL : byte == '[' ? skip_bracket(reader) : OPAQUE;
}

static void advance(struct reader *reader)
{
    if (reader->token != UNSURE)
        reader->token = read_token(reader);
}

static size_t shortest(const struct strings *set)
{
    size_t size = set->count > 0 ? SIZE_MAX : 0;
    for (size_t i = 0; i < set->count; i++)
        size = set->items[i].size < size ? set->items[i].size : size;
    return size;
}

/* All of a branch must match, so any part's literals will do. The longer, the rarer. */
static void keep_better(struct strings *best, struct strings candidate)
{
    if (shortest(&candidate) > shortest(best)) {
        free_strings(best);
        *best = candidate;
    } else {
        free_strings(&candidate);
    }
}

struct run {
    char bytes[64];
    size_t size;
};

static void end_run(struct run *run, struct strings *best)
{
    struct strings candidate = {0};
    add_string(&candidate, run->bytes, run->size);
    keep_better(best, candidate);
    run->size = 0;
}

static struct strings read_alternatives(struct reader *reader, unsigned depth);

/* Reads one atom and its quantifiers. */
static void read_piece(struct reader *reader, unsigned depth, struct run *run, struct strings *best)
{
    const enum token atom = reader->token;
    const char literal = reader->literal;
    struct strings inner = {0};
    advance(reader);
    if (atom == OPEN) {
        inner = read_alternatives(reader, depth + 1);
        reader->token = reader->token == CLOSE ? read_token(reader) : UNSURE;
    }
    bool is_repeated = false, is_optional = false;
    for (; reader->token == OPTIONAL || reader->token == ONCE_OR_MORE; advance(reader)) {
        is_optional |= reader->token == OPTIONAL;
        is_repeated = true;
    }

    if (atom == LITERAL && !is_optional) {
        run->bytes[run->size++] = literal;
    } else if (atom == LITERAL && !isascii(literal)) {
        /* The quantifier may be for a whole character of several bytes. */
        while (run->size > 0 && !isascii(run->bytes[run->size - 1]))
            run->size--;
    }
    if (atom != LITERAL || is_repeated || run->size == sizeof run->bytes)
        end_run(run, best);
    if (is_optional)
        free_strings(&inner);
    keep_better(best, inner);
}

static struct strings read_branch(struct reader *reader, unsigned depth)
{
    struct strings best = {0};
    struct run run = {0};
    /* A quantifier with nothing before it means different things in each syntax. */
    if (reader->token == OPTIONAL || reader->token == ONCE_OR_MORE || depth > MAX_NESTING)
        reader->token = UNSURE;
    while (reader->token == LITERAL || reader->token == OPAQUE || reader->token == OPEN)
        read_piece(reader, depth, &run, &best);
    end_run(&run, &best);
    return best;
}

/* Moves `more` into `all`. Either being empty means that nothing is sure. */
static bool unite(struct strings *all, struct strings more)
{
    const bool is_sure = more.count > 0 && all->count + more.count <= MAX_LITERALS;
    for (size_t i = 0; is_sure && i < more.count; i++)
        add_string(all, more.items[i].bytes, more.items[i].size);
    free_strings(&more);
    return is_sure;
}

static struct strings read_alternatives(struct reader *reader, unsigned depth)
{
    struct strings all = {0};
    bool is_sure = unite(&all, read_branch(reader, depth));
    while (reader->token == OR) {
        advance(reader);
        is_sure &= unite(&all, read_branch(reader, depth));
    }
    if (!is_sure)
        free_strings(&all);
    return all;
}

static bool add_lines(struct strings *all, const struct string *pattern,
                      const struct options *options)
{
    const char *end = pattern->bytes + pattern->size;
    for (const char *line = pattern->bytes; line <= end;) {
        const char *newline = memchr(line, '\n', (size_t)(end - line));
        struct reader reader = {.next = line, .end = newline ? newline : end, .options = options};
        advance(&reader);
        if (!unite(all, read_alternatives(&reader, 0)) || reader.token != END)
            return false;
        line = reader.end + 1;
    }
    return true;
}

struct strings required_literals(const struct options *options)
{
    /* In the older multibyte encodings, half a character can look like an operator. */
    bool is_sure = !options->inverts && !options->has_nul_lines &&
                   (MB_CUR_MAX == 1 || strcmp(nl_langinfo(CODESET), "UTF-8") == 0);
    struct strings all = {0};
    for (size_t i = 0; is_sure && i < options->patterns.count; i++)
        is_sure = add_lines(&all, &options->patterns.items[i], options);
    if (!is_sure)
        free_strings(&all);
    return all;
}
