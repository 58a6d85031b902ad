/* The value of --image: WIDTH[xHEIGHT][:TYPE]. */
#ifndef BWZ_CLI_IMAGE_OPTION_H
#define BWZ_CLI_IMAGE_OPTION_H

/* As the library's parameters of these names; 0 where nothing is stated. */
struct image_option {
    int width, height, type;
};

struct image_option parse_image_option(const char *text);

#endif
