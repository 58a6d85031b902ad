/* Inside the library, functions return an error code; size_t results exist only at its edge. */
#ifndef BWZ_BASE_STATUS_H
#define BWZ_BASE_STATUS_H

#include <bwz/errors.h>

typedef BWZ_ErrorCode bwz_status;

#define BWZ_OK BWZ_error_no_error
#define BWZ_CORRUPT BWZ_error_corruption_detected
#define BWZ_NO_MEMORY BWZ_error_memory_allocation
#define BWZ_NEEDS_NEWER BWZ_error_frameParameter_unsupported

/* Returns from the calling function if `call` fails. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        const bwz_status try_status = (call);                                                      \
        if (try_status != BWZ_OK)                                                                  \
            return try_status;                                                                     \
    } while (0)

/* The public form of a status: 0, or a value for which BWZ_isError holds. */
static inline size_t to_result(bwz_status status)
{
    return BWZ_ERROR_RESULT(status);
}

#endif
