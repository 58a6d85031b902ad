#include "image_option.h"

#include <bwz.h>
#include <stdlib.h>
#include <string.h>

#include "common/messages.h"

/* Takes `word` off the text's front, if it is there. */
static bool take(const char **text, const char *word)
{
    const bool is_there = strncmp(*text, word, strlen(word)) == 0;
    *text += is_there ? strlen(word) : 0;
    return is_there;
}

/* Returns -1 if there is no valid one. */
static int take_size(const char **text, int least)
{
    char *rest;
    if (**text < '0' || **text > '9')
        return -1;
    const unsigned long size = strtoul(*text, &rest, 10);
    *text = rest;
    return size >= (unsigned long)least && size <= BWZ_IMAGESIZE_MAX ? (int)size : -1;
}

static int take_type(const char **text)
{
    const int channels = take(text, "rgba") ? 4 : take(text, "rgb") ? 3 : 1;
    const int sign = channels == 1 && (take(text, "s") || take(text, "i")) ? BWZ_image_signed : 0;
    if (channels == 1 && !sign && !take(text, "u"))
        return -1;
    if (!take(text, "16"))
        return take(text, "8") || channels > 1 ? channels | sign : -1;
    return channels | sign | BWZ_image_16bit |
           (!take(text, "le") && take(text, "be") ? BWZ_image_bigEndian : 0);
}

struct image_option parse_image_option(const char *text)
{
    const char *rest = text;
    const int narrowest = BWZ_cParam_getBounds(BWZ_c_imageWidth).lowerBound;
    struct image_option image = {take_size(&rest, narrowest), 0, 0};
    image.height = take(&rest, "x") ? take_size(&rest, 1) : 0;
    image.type = take(&rest, ":") ? take_type(&rest) : 0;
    if (*rest || image.width < 0 || image.height < 0 || image.type < 0)
        usage_error(
            "--image: '%s' is not WIDTH[xHEIGHT][:TYPE], with a width from %d on, and a type of "
            "u8, s8, "
            "u16le, u16be, s16le, s16be, rgb8, rgb16le, rgb16be, rgba8, rgba16le or rgba16be",
            text, narrowest);
    return image;
}
