/* Saving what can be saved of a damaged or cut file. It needs neither the headers of frames nor
 * their indexes: each block is under its own checks, and says where in the content it belongs.
 *
 *     static int save(void *out, const BWZ_Salvage *part)
 *     {
 *         return part->bytes ? put(out, part->bytes, part->size) : put_zeros(out, part->size);
 *     }
 *     ...
 *     check(BWZ_recover(&io, NULL, save, out));
 *
 * The calls only read, keep nothing after they return, and are safe from any thread. The callback
 * runs in the calling one. */
#ifndef BWZ_RECOVER_H
#define BWZ_RECOVER_H

#include <bwz/reader.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    BWZ_salvage_bytes = 0,  /* `size` bytes that have passed their checks */
    BWZ_salvage_zeros = 1,  /* `size` bytes that are known to be zeros */
    BWZ_salvage_lost = 2,   /* `size` bytes are lost */
    BWZ_salvage_unknown = 3 /* an unknown number may be lost; `size` is 0 */
} BWZ_SalvageKind;

typedef struct {
    BWZ_SalvageKind kind;
    uint64_t size;
    const void *bytes; /* for BWZ_salvage_bytes, during the callback; otherwise NULL */
} BWZ_Salvage;

/* Delivers the content in order; a nonzero result from `deliver` ends that. `options` may be NULL.
 * Damage is no error, and neither is a part that cannot be read. Returns 0; or
 * BWZ_error_prefix_unknown if nothing of bwz's is in the file; BWZ_error_frameParameter_unsupported
 * or _windowTooLarge for a whole block that this decoder cannot take; BWZ_error_io for a failure
 * other than EIO; or BWZ_error_memory_allocation. */
size_t BWZ_recover(const BWZ_IO *io, const BWZ_ReaderOptions *options,
                   int (*deliver)(void *opaque, const BWZ_Salvage *salvage), void *opaque);

/* The same for a file that needs a dictionary. Without the right one, both calls give
 * BWZ_error_dictionary_wrong. */
size_t BWZ_recover_usingDDict(const BWZ_IO *io, const BWZ_ReaderOptions *options,
                              const BWZ_DDict *ddict,
                              int (*deliver)(void *opaque, const BWZ_Salvage *salvage),
                              void *opaque);

/* Whether a file that is no store file by its first bytes ends like one, and has its records. An
 * error gives 0. */
unsigned BWZ_isStoreRemnant(const BWZ_IO *io);

#ifdef __cplusplus
}
#endif
#endif
