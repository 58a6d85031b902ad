/* The trainers of the page coders' priors. Each is shown the files in turn, and then prints. */
#ifndef BWZ_SCRIPTS_TRAINERS_H
#define BWZ_SCRIPTS_TRAINERS_H

#include "base/pool.h"

struct trainer {
    size_t file_limit; /* of each file, only so many bytes count */
    void (*learn)(struct span text, struct worker *worker);
    void (*print)(void);
};

extern const struct trainer adaptive_trainer, list_trainer;

#endif
