/* Random access, search and a tar's members, over a descriptor or a Python function that reads. */
#include "core.h"

#include <bwz/archive.h>
#include <bwz/search.h>
#include <errno.h>
#include <sys/mman.h>

enum { HUGE_PAGE = 2 << 20, LARGE_READ = 4 * HUGE_PAGE };

struct reader {
    PyObject head;
    PyObject *fetch;      /* NULL for a descriptor */
    PyObject *dictionary; /* or None */
    BWZ_IO descriptor;
    long long stored_size;
    BWZ_Cache *cache;
    BWZ_Reader *reader;
    BWZ_Archive *archive; /* once it has been asked for */
    struct ownership ownership;
};

static int64_t call_fetch(const struct reader *reader, void *dst, size_t size, uint64_t offset)
{
    PyObject *result =
        PyObject_CallFunction(reader->fetch, "Kn", (unsigned long long)offset, (Py_ssize_t)size);
    Py_buffer got;
    int64_t count = -1;
    if (result && PyObject_GetBuffer(result, &got, PyBUF_SIMPLE) == 0) {
        count = (size_t)got.len < size ? got.len : (int64_t)size;
        memcpy(dst, got.buf, (size_t)count);
        PyBuffer_Release(&got);
    }
    Py_XDECREF(result);
    return count;
}

/* Each block is read before it is worked on, so this is where a long call notices a signal. What is
 * raised stays with the thread until that call returns. The cache's own threads are not Python's,
 * and only read descriptors. */
static int64_t read_stored(void *opaque, void *dst, size_t size, uint64_t offset)
{
    const struct reader *reader = opaque;
    int64_t count = 0;
    if (PyGILState_GetThisThreadState()) {
        const PyGILState_STATE state = PyGILState_Ensure();
        if (PyErr_Occurred() || PyErr_CheckSignals() != 0)
            count = -1;
        else if (reader->fetch)
            count = call_fetch(reader, dst, size, offset);
        PyGILState_Release(state);
    }
    errno = ECANCELED;
    return count < 0 || reader->fetch
               ? count
               : reader->descriptor.read(reader->descriptor.opaque, dst, size, offset);
}

static int64_t stored_size(void *opaque)
{
    return ((const struct reader *)opaque)->stored_size;
}

/* Takes the GIL back. Returns whether the call has succeeded, and raises if not. */
static bool finish_call(PyThreadState *state, size_t result)
{
    PyEval_RestoreThread(state);
    if (BWZ_isError(result))
        raise_result(result);
    return !PyErr_Occurred();
}

static void free_reader(PyObject *object)
{
    struct reader *reader = (struct reader *)object;
    if (!is_orphan(reader->ownership)) {
        PyThreadState *state = PyEval_SaveThread();
        BWZ_Archive_close(reader->archive);
        BWZ_Reader_close(reader->reader);
        BWZ_freeCache(reader->cache);
        PyEval_RestoreThread(state);
    }
    Py_XDECREF(reader->fetch);
    Py_XDECREF(reader->dictionary);
    Py_TYPE(object)->tp_free(object);
}

static PyObject *new_reader(PyTypeObject *type, PyObject *arguments, PyObject *Py_UNUSED(keywords))
{
    PyObject *source, *dictionary;
    long long size;
    Py_ssize_t capacity;
    unsigned threads;
    unsigned long long memory;
    if (!PyArg_ParseTuple(arguments, "OLnIKO", &source, &size, &capacity, &threads, &memory,
                          &dictionary))
        return NULL;
    struct reader *reader = (struct reader *)type->tp_alloc(type, 0);
    if (!reader)
        return NULL;
    if (PyLong_Check(source))
        reader->descriptor = BWZ_fdIO(PyObject_AsFileDescriptor(source));
    else
        reader->fetch = Py_NewRef(source);
    threads = reader->fetch ? 0 : threads;
    reader->stored_size = size;
    reader->ownership = own_threads(threads > 0);
    reader->cache = BWZ_createCache((size_t)capacity, threads);
    const BWZ_IO io = {reader, .read = read_stored, .size = stored_size};
    const BWZ_ReaderOptions options = {reader->cache, block_limit_of(memory)};
    reader->dictionary = Py_NewRef(dictionary);
    const BWZ_DDict *ddict = ddict_of(dictionary);
    PyThreadState *state = PyEval_SaveThread();
    size_t result = reader->cache ? BWZ_Reader_open(&reader->reader, &io, &options)
                                  : BWZ_ERROR_RESULT(BWZ_error_memory_allocation);
    if (ddict && !BWZ_isError(result))
        result = BWZ_Reader_refDDict(reader->reader, ddict);
    if (finish_call(state, result))
        return (PyObject *)reader;
    Py_DECREF(reader);
    return NULL;
}

static PyObject *get_info(PyObject *self, PyObject *Py_UNUSED(arguments))
{
    const BWZ_Info info = BWZ_Reader_info(((struct reader *)self)->reader);
    return Py_BuildValue(
        "KKNNNN", (unsigned long long)info.contentSize, (unsigned long long)info.largestBlock,
        PyBool_FromLong(info.isStoreFile), PyBool_FromLong(info.isUnfinished),
        PyBool_FromLong(info.isDamaged),
        PyBool_FromLong(BWZ_Reader_windowMemory(((struct reader *)self)->reader) > 0));
}

static PyObject *extent_end(PyObject *self, PyObject *argument)
{
    const BWZ_Reader *reader = ((struct reader *)self)->reader;
    const unsigned long long offset = PyLong_AsUnsignedLongLong(argument);
    if (PyErr_Occurred())
        return NULL;
    return PyLong_FromUnsignedLongLong(
        offset < BWZ_Reader_size(reader) ? BWZ_Reader_extent(reader, offset).end : offset);
}

/* ---- Reading ---- */

/* The faults of small pages would take a fifth of a large read's time. */
static void advise_huge_pages(char *start, Py_ssize_t size)
{
    const size_t skipped = -(uintptr_t)start % HUGE_PAGE;
    if (size >= LARGE_READ)
        madvise(start + skipped, ((size_t)size - skipped) / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
}

static bool open_archive(struct reader *reader);

/* `member` is negative for the content itself. Raises, and returns -1, if it fails. */
static Py_ssize_t read_to(struct reader *reader, Py_ssize_t member, void *dst, size_t size,
                          uint64_t offset)
{
    if (refuse_orphan(reader->ownership) || (member >= 0 && !open_archive(reader)))
        return -1;
    PyThreadState *state = PyEval_SaveThread();
    const size_t result = member < 0 ? BWZ_Reader_pread(reader->reader, dst, size, offset)
                                     : BWZ_Archive_pread(reader->archive, reader->reader,
                                                         (size_t)member, dst, size, offset);
    return finish_call(state, result) ? (Py_ssize_t)result : -1;
}

static PyObject *read_into(PyObject *self, PyObject *arguments)
{
    Py_buffer room;
    unsigned long long offset;
    Py_ssize_t member = -1;
    if (!PyArg_ParseTuple(arguments, "w*K|n", &room, &offset, &member))
        return NULL;
    advise_huge_pages(room.buf, room.len);
    const Py_ssize_t got =
        read_to((struct reader *)self, member, room.buf, (size_t)room.len, offset);
    PyBuffer_Release(&room);
    return got < 0 ? NULL : PyLong_FromSsize_t(got);
}

/* Straight into the result. */
static PyObject *read_bytes(PyObject *self, PyObject *arguments)
{
    Py_ssize_t size;
    unsigned long long offset;
    PyObject *bytes = PyArg_ParseTuple(arguments, "nK", &size, &offset)
                          ? PyBytes_FromStringAndSize(NULL, size)
                          : NULL;
    if (!bytes)
        return NULL;
    char *start = PyBytes_AS_STRING(bytes);
    advise_huge_pages(start, size);
    for (Py_ssize_t done = 0, got; done < size; done += got) {
        got = PyErr_CheckSignals() != 0
                  ? -1
                  : read_to((struct reader *)self, -1, start + done,
                            (size_t)Py_MIN(size - done, LARGE_READ), offset + (size_t)done);
        if (got <= 0) {
            Py_DECREF(bytes);
            return raise_result(BWZ_ERROR_RESULT(BWZ_error_parameter_outOfBound));
        }
    }
    return bytes;
}

/* ---- Searching ---- */

static PyObject *count(PyObject *self, PyObject *arguments)
{
    struct reader *reader = (struct reader *)self;
    Py_buffer pattern;
    if (refuse_orphan(reader->ownership) || !PyArg_ParseTuple(arguments, "y*", &pattern))
        return NULL;
    uint64_t found;
    PyThreadState *state = PyEval_SaveThread();
    const bool done = finish_call(
        state, BWZ_Search_count(reader->reader, (BWZ_Pattern){pattern.buf, (size_t)pattern.len},
                                &found, NULL));
    PyBuffer_Release(&pattern);
    return done ? PyLong_FromUnsignedLongLong(found) : NULL;
}

struct offsets {
    PyObject *list;
    unsigned long long start;
    Py_ssize_t most;
};

static int take_offset(void *opaque, uint64_t offset)
{
    const struct offsets *offsets = opaque;
    if (offset < offsets->start)
        return 0;
    const PyGILState_STATE state = PyGILState_Ensure();
    PyObject *number = PyErr_CheckSignals() == 0 ? PyLong_FromUnsignedLongLong(offset) : NULL;
    const bool stops = !number || PyList_Append(offsets->list, number) != 0 ||
                       PyList_GET_SIZE(offsets->list) == offsets->most;
    Py_XDECREF(number);
    PyGILState_Release(state);
    return stops;
}

static PyObject *locate(PyObject *self, PyObject *arguments)
{
    struct reader *reader = (struct reader *)self;
    Py_buffer pattern;
    struct offsets offsets;
    if (refuse_orphan(reader->ownership) ||
        !PyArg_ParseTuple(arguments, "y*Kn", &pattern, &offsets.start, &offsets.most))
        return NULL;
    offsets.list = PyList_New(0);
    if (offsets.list) {
        PyThreadState *state = PyEval_SaveThread();
        if (!finish_call(state, BWZ_Search_locate(reader->reader,
                                                  (BWZ_Pattern){pattern.buf, (size_t)pattern.len},
                                                  take_offset, &offsets, NULL)))
            Py_CLEAR(offsets.list);
    }
    PyBuffer_Release(&pattern);
    return offsets.list;
}

/* ---- Members ---- */

/* A tar with a fault has members that cannot be listed. */
static bool open_archive(struct reader *reader)
{
    if (reader->archive || refuse_orphan(reader->ownership))
        return reader->archive != NULL;
    BWZ_Archive *archive;
    PyThreadState *state = PyEval_SaveThread();
    const size_t result = BWZ_Archive_open(&archive, reader->reader, 0);
    if (finish_call(state, BWZ_isError(result) ? result : BWZ_Archive_info(archive).fault) &&
        !reader->archive)
        reader->archive = archive;
    else
        BWZ_Archive_close(archive);
    return !PyErr_Occurred();
}

static PyObject *describe(const BWZ_Archive *archive, size_t number)
{
    const BWZ_Member *member = BWZ_Archive_member(archive, number);
    return Py_BuildValue(
        "niyyKIIILI", (Py_ssize_t)number, (int)member->type, member->name, member->linkName,
        (unsigned long long)BWZ_Archive_member(archive, member->original)->size, member->mode,
        member->user, member->group, (long long)member->seconds, member->nanoseconds);
}

static PyObject *list_members(PyObject *self, PyObject *Py_UNUSED(arguments))
{
    struct reader *reader = (struct reader *)self;
    PyObject *list = open_archive(reader)
                         ? PyList_New((Py_ssize_t)BWZ_Archive_info(reader->archive).memberCount)
                         : NULL;
    for (Py_ssize_t i = 0; list && i < PyList_GET_SIZE(list); i++) {
        PyObject *row = describe(reader->archive, (size_t)i);
        PyList_SET_ITEM(list, i, row);
        if (!row)
            Py_CLEAR(list);
    }
    return list;
}

static PyObject *find_member(PyObject *self, PyObject *arguments)
{
    struct reader *reader = (struct reader *)self;
    const char *name;
    if (!PyArg_ParseTuple(arguments, "y", &name) || !open_archive(reader))
        return NULL;
    const size_t result = BWZ_Archive_find(reader->archive, name);
    return BWZ_isError(result) ? raise_result(result) : describe(reader->archive, result);
}

static PyMethodDef reader_methods[] = {
    {"info", get_info, METH_NOARGS, NULL},
    {"extent_end", extent_end, METH_O, NULL},
    {"read_into", read_into, METH_VARARGS, NULL},
    {"read", read_bytes, METH_VARARGS, NULL},
    {"count", count, METH_VARARGS, NULL},
    {"locate", locate, METH_VARARGS, NULL},
    {"members", list_members, METH_NOARGS, NULL},
    {"find_member", find_member, METH_VARARGS, NULL},
    {0},
};

PyTypeObject reader_type = {
    .ob_base.ob_base.ob_refcnt = 1,
    .tp_name = "bwz._core.Reader",
    .tp_basicsize = sizeof(struct reader),
    .tp_dealloc = free_reader,
    .tp_methods = reader_methods,
    .tp_new = new_reader,
};
