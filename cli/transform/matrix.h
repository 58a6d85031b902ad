/* The sorted rows behind a transform, built naively, for people to look at. */
#ifndef BWZ_CLI_MATRIX_H
#define BWZ_CLI_MATRIX_H

#include <bwz/transform.h>

enum { MATRIX_LIMIT = 1024 };

/* One row a line. The end marker shows as $, and bytes that do not print as \xNN. */
void print_matrix(BWZ_Transform transform, const unsigned char *text, size_t size);

#endif
