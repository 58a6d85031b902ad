/* FASTA and FASTQ, as they come: with wrapped lines, blank ones, CR LF, either case and IUPAC
 * codes. */
#ifndef BWZ_CLI_SEQUENCES_H
#define BWZ_CLI_SEQUENCES_H

#include "lines.h"

/* Records are appended to these. */
struct sequences {
    struct array names;     /* each header's first word */
    struct array bases;     /* capital IUPAC codes; any other letter, and a gap, is N */
    struct array qualities; /* none for FASTA */
};

/* Returns false at the end, or having complained. */
bool read_sequence(struct lines *lines, bool takes_fastq, struct sequences *sequences);

void free_sequences(struct sequences *sequences);

/* Of such a code. */
char complement_of(char base);

#endif
