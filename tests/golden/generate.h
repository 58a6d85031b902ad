/* Shared by the parts of the program that writes the golden files. */
#ifndef BWZ_TESTS_GENERATE_H
#define BWZ_TESTS_GENERATE_H

#include "specimens.h"
#include "workload.h"

void save_in(const char *folder, const char *name, struct span bytes);
void save(const char *name, struct span file, struct span content);
struct buffer content_of_kind(enum content_kind kind, size_t size);

void save_each_kind_of_block(void);

#endif
