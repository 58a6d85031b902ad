/* --recompress: another compressor's file, through that compressor's tool, into one of ours. */
#ifndef BWZ_CLI_RECOMPRESS_H
#define BWZ_CLI_RECOMPRESS_H

#include "transfer.h"

/* Before any thread starts. */
void prepare_recompressing(void);

/* As compress(), for an input that can seek. A new file has then been decoded and compared. It is
 * declined if it is no smaller. */
bool recompress(struct transfer *transfer);

/* Once the output has its name. */
void count_recompressed(const struct transfer *transfer);

/* The closing line. */
void report_recompressed(const struct options *options);

#endif
