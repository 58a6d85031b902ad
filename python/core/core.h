/* bwz._core: libbwz's calls, each without the GIL. They are single steps, and the loops around them
 * are in Python, which handles signals between them. _core.pyi has the signatures. */
#ifndef BWZ_PYTHON_CORE_H
#define BWZ_PYTHON_CORE_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <bwz.h>
#include <stdbool.h>
#include <unistd.h>

extern PyTypeObject encoder_type, decoder_type, reader_type, dictionary_type;

/* Both last as long as the dictionary. The first is NULL for an object that is none, and the second
 * when memory is short. */
const BWZ_DDict *ddict_of(PyObject *object);
const BWZ_CDict *cdict_of(PyObject *object, unsigned level);

/* Raises what suits the result, unless a callback has raised already. Returns NULL. */
PyObject *raise_result(size_t result);

/* The largest block that a limit on memory allows; 0 for no limit, which is the library's default.
 */
static inline size_t block_limit_of(unsigned long long memory)
{
    const size_t fitting = BWZ_largestBlockWithin(memory);
    return memory == 0 || fitting > BWZ_BLOCKSIZE_MIN ? fitting : BWZ_BLOCKSIZE_MIN;
}

/* Threads do not survive fork. In a child, whatever has had some can be neither used nor freed. */
struct ownership {
    pid_t process; /* 0 if it has no threads */
};

static inline struct ownership own_threads(bool has_threads)
{
    return (struct ownership){has_threads ? getpid() : 0};
}

static inline bool is_orphan(struct ownership ownership)
{
    return ownership.process != 0 && ownership.process != getpid();
}

/* Raises, and returns true, if it is an orphan. */
bool refuse_orphan(struct ownership ownership);

#endif
