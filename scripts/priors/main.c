/* Usage: train_priors adaptive|list FILE...      scripts/train-priors runs it. */
#include <stdio.h>
#include <stdlib.h>

#include "trainers.h"

int main(int argc, char **argv)
{
    const struct trainer *trainer =
        argc > 1 && strcmp(argv[1], "list") == 0 ? &list_trainer : &adaptive_trainer;
    uint8_t *data = malloc(trainer->file_limit);
    struct worker worker = {0};
    int next = 2;
    for (FILE *file; data && next < argc && (file = fopen(argv[next], "rb")); next++) {
        trainer->learn((struct span){data, fread(data, 1, trainer->file_limit, file)}, &worker);
        fclose(file);
    }
    if (next < argc)
        perror(argv[next]);
    else
        trainer->print();
    bwz_worker_free(&worker);
    free(data);
    return next < argc ? EXIT_FAILURE : EXIT_SUCCESS;
}
