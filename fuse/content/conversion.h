/* Turning a plain backing file into a store file, in place, so that it keeps its inode.
 *
 *   1. Compress it into a nameless copy. This takes the time, holds no lock, and leaves the backing
 *      file alone. So any change to the file just makes the copy worthless.
 *   2. Mark where the content ends, and append the copy's records. A crash leaves the plain file
 * and bytes to be cut off. From here on the state is CONVERTING: readers get the copy, and a writer
 *      interrupts.
 *   3. Write the header, which makes it a store file.
 *   4. Move the records to the front, and truncate. A writer waits for this.
 *
 * The functions that return int give 0 or an errno. */
#ifndef BWZFS_CONTENT_CONVERSION_H
#define BWZFS_CONTENT_CONVERSION_H

#include "inode/inode.h"

/* How step 1 is done. */
struct pace {
    BWZ_Cache *cache; /* whose threads compress; with none, the one that `run` chooses does */
    /* Calls `work`, which takes about a block's time, and returns when it has. */
    void (*run)(void *(*work)(void *argument), void *argument);
    /* Is told of the bytes done since its last call. Returns false to give up. */
    bool (*goes_on)(uint64_t bytes);
};

/* The caller has a handle for reading, and no lock. A file that is not plain, or is empty, needs
 * nothing. It gives ECANCELED if the file was changed, deleted or opened for writing on the mount,
 * and EAGAIN if that was beside the mount. */
int convert_closed_file(struct inode *inode, const struct pace *pace);

/* For a plain file that is open for writing. The content's lock is held exclusively, and is let go
 * of meanwhile. */
int convert_for_writer(struct inode *inode);

/* For a file that is CONVERTING, with the content's lock. */
void interrupt_conversion(struct inode *inode, bool empties);

#endif
