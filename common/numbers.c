#include "common/numbers.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "common/messages.h"

static const char units[] = "KMGTPE";

const char *scan_size(const char *text, uint64_t *size)
{
    if (!isdigit((unsigned char)*text))
        return NULL;
    char *rest;
    errno = 0;
    const uint64_t number = strtoull(text, &rest, 10);
    const char *unit = *rest ? strchr(units, toupper((unsigned char)*rest)) : NULL;
    const unsigned shift = unit ? 10 * (unsigned)(unit - units + 1) : 0;
    if (errno != 0 || number > (uint64_t)INT64_MAX >> shift)
        return NULL;
    if (unit)
        rest += rest[1] == 'i' ? 2 : 1;
    *size = number << shift;
    return rest + (*rest == 'B');
}

uint64_t size_argument(const char *option, const char *text, uint64_t low, uint64_t high)
{
    uint64_t size = low;
    const char *rest = scan_size(text, &size);
    if (!rest || *rest)
        usage_error("%s: '%s' is not a size such as 4096, 64K, 32M or 1G", option, text);
    if (size < low)
        usage_error("%s: %s is too small; the least is %s", option, text, format_size(low).text);
    if (size > high)
        usage_error("%s: %s is too large; the most is %s", option, text, format_size(high).text);
    return is_settled() ? low : size;
}

unsigned count_argument(const char *option, const char *text, unsigned low, unsigned high)
{
    uint64_t count = low;
    if (text[strspn(text, "0123456789")] || !scan_size(text, &count) || count < low || count > high)
        usage_error("%s: '%s' is not a number from %u to %u", option, text, low, high);
    return is_settled() ? low : (unsigned)count;
}

struct size_text format_size(uint64_t size)
{
    struct size_text result;
    if (size < 1024) {
        snprintf(result.text, sizeof result.text, "%" PRIu64 " B", size);
        return result;
    }
    const char *unit = units;
    for (; size >= MIB; size >>= 10)
        unit++;
    snprintf(result.text, sizeof result.text, "%.1f %ciB", (double)size / 1024, *unit);
    return result;
}
