#include "json.h"

#include <string.h>
#include <sys/param.h>

#include "common/messages.h"

/* Returns false if a byte had to be replaced. */
static bool print_json_string(const char *text)
{
    bool exact = true;
    putchar('"');
    while (*text) {
        const unsigned char first = (unsigned char)text[0];
        const size_t length = utf8_length(text);
        exact &= length > 0;
        if (length == 0)
            fputs("\\ufffd", stdout);
        else if (first < 0x20 || first == '"' || first == '\\' || first == 0x7F)
            printf("\\u%04x", first);
        else if (first == 0xC2)
            printf("\\u%04x", (unsigned char)text[1]);
        else
            fwrite(text, 1, length, stdout);
        text += MAX(length, 1);
    }
    putchar('"');
    return exact;
}

void print_json_hex(const void *bytes, size_t size)
{
    putchar('"');
    for (size_t i = 0; i < size; i++)
        printf("%02x", ((const unsigned char *)bytes)[i]);
    putchar('"');
}

void print_json_text(const char *key, const char *text)
{
    printf("\"%s\": ", key);
    if (!print_json_string(text)) {
        printf(", \"%s_hex\": ", key);
        print_json_hex(text, strlen(text));
    }
}
