#include "file_list.h"

#include <stdio.h>
#include <unistd.h>

#include "common/array.h"
#include "common/messages.h"

void add_operand(struct name_list *operands, const char *name)
{
    operands->names =
        or_exit(room_for_item(operands->names, operands->count, sizeof *operands->names));
    operands->names[operands->count++] = or_exit(strdup(name));
}

/* An editor may have put a return at the end of each line, and a mark before the first. */
static void add_line(struct name_list *operands, char *line, size_t length)
{
    static const char byte_order_mark[] = "\xEF\xBB\xBF";
    if (length > 0 && line[length - 1] == '\r' && access(line, F_OK) != 0)
        line[length - 1] = '\0';
    if (strncmp(line, byte_order_mark, strlen(byte_order_mark)) == 0 && access(line, F_OK) != 0)
        line += strlen(byte_order_mark);
    if (*line)
        add_operand(operands, strcmp(line, "-") == 0 ? "./-" : line);
}

bool add_file_list(struct name_list *operands, const char *path)
{
    FILE *list = strcmp(path, "-") == 0 ? stdin : fopen(path, "re");
    if (!list)
        return complain_errno(path, NULL);
    char *line = NULL;
    size_t capacity = 0;
    bool done = true;
    for (ssize_t got; done && (got = getline(&line, &capacity, list)) > 0;) {
        const size_t length = (size_t)got - (line[got - 1] == '\n');
        line[length] = '\0';
        done = strlen(line) == length ||
               complain(path, "has a NUL byte; a list has one name on each line");
        if (done)
            add_line(operands, line, length);
    }
    done = done && (feof(list) || complain_errno(path, NULL));
    free(line);
    if (list != stdin)
        fclose(list);
    return done;
}
