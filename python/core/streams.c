/* The encoder and the decoder. The Python classes see to it that only one thread uses each. */
#include "core.h"

/* The most that one step gives. */
enum { STEP_SIZE = 256 << 10 };

struct stream {
    PyObject head;
    BWZ_CCtx *cctx;
    BWZ_DCtx *dctx;
    struct ownership ownership;
    char *room;
    PyObject *dictionary; /* or NULL */
};

static void free_stream(PyObject *object)
{
    struct stream *stream = (struct stream *)object;
    if (!is_orphan(stream->ownership)) {
        PyThreadState *state = PyEval_SaveThread();
        BWZ_freeCCtx(stream->cctx);
        BWZ_freeDCtx(stream->dctx);
        PyEval_RestoreThread(state);
    }
    PyMem_Free(stream->room);
    Py_XDECREF(stream->dictionary);
    Py_TYPE(object)->tp_free(object);
}

static struct stream *create_stream(PyTypeObject *type, int workers)
{
    struct stream *stream = (struct stream *)type->tp_alloc(type, 0);
    if (!stream)
        return NULL;
    stream->ownership = own_threads(workers > 0);
    stream->room = PyMem_Malloc(STEP_SIZE);
    stream->cctx = type == &encoder_type ? BWZ_createCCtx() : NULL;
    stream->dctx = type == &decoder_type ? BWZ_createDCtx() : NULL;
    if (stream->room && (stream->cctx || stream->dctx))
        return stream;
    Py_DECREF(stream);
    return (struct stream *)PyErr_NoMemory();
}

static PyObject *new_encoder(PyTypeObject *type, PyObject *arguments, PyObject *Py_UNUSED(keywords))
{
    int workers;
    long long size;
    struct stream *stream =
        PyArg_ParseTuple(arguments, "iL", &workers, &size) ? create_stream(type, workers) : NULL;
    if (stream) {
        BWZ_CCtx_setParameter(stream->cctx, BWZ_c_nbWorkers, workers);
        BWZ_CCtx_setPledgedSrcSize(stream->cctx,
                                   size < 0 ? BWZ_CONTENTSIZE_UNKNOWN : (unsigned long long)size);
    }
    return (PyObject *)stream;
}

static PyObject *set_parameter(PyObject *self, PyObject *arguments)
{
    int parameter, value;
    if (!PyArg_ParseTuple(arguments, "ii", &parameter, &value))
        return NULL;
    const size_t result =
        BWZ_CCtx_setParameter(((struct stream *)self)->cctx, (BWZ_cParameter)parameter, value);
    return BWZ_isError(result) ? raise_result(result) : Py_NewRef(Py_None);
}

/* Once, before the first step. The level is the encoder's. */
static PyObject *use_dictionary(PyObject *self, PyObject *arguments)
{
    struct stream *stream = (struct stream *)self;
    PyObject *dictionary;
    unsigned level = 0;
    if (!PyArg_ParseTuple(arguments, "O!|I", &dictionary_type, &dictionary, &level))
        return NULL;
    const BWZ_CDict *cdict = stream->cctx ? cdict_of(dictionary, level) : NULL;
    const size_t result = stream->dctx ? BWZ_DCtx_refDDict(stream->dctx, ddict_of(dictionary))
                          : cdict      ? BWZ_CCtx_refCDict(stream->cctx, cdict)
                                       : BWZ_ERROR_RESULT(BWZ_error_memory_allocation);
    if (BWZ_isError(result))
        return raise_result(result);
    Py_XSETREF(stream->dictionary, Py_NewRef(dictionary));
    Py_RETURN_NONE;
}

static PyObject *new_decoder(PyTypeObject *type, PyObject *arguments, PyObject *Py_UNUSED(keywords))
{
    int workers;
    unsigned long long memory;
    struct stream *stream =
        PyArg_ParseTuple(arguments, "iK", &workers, &memory) ? create_stream(type, workers) : NULL;
    if (stream) {
        BWZ_DCtx_setParameter(stream->dctx, BWZ_d_nbWorkers, workers);
        BWZ_DCtx_setParameter(stream->dctx, BWZ_d_blockSizeMax, (int)block_limit_of(memory));
    }
    return (PyObject *)stream;
}

/* `number` is the encoder's directive, or the most that the decoder may give. */
static PyObject *step(PyObject *self, PyObject *arguments)
{
    struct stream *stream = (struct stream *)self;
    Py_buffer given;
    Py_ssize_t number;
    if (refuse_orphan(stream->ownership) || !PyArg_ParseTuple(arguments, "y*n", &given, &number))
        return NULL;
    BWZ_inBuffer in = {given.buf, (size_t)given.len, 0};
    BWZ_outBuffer out = {
        stream->room, stream->dctx && (size_t)number < STEP_SIZE ? (size_t)number : STEP_SIZE, 0};
    PyThreadState *state = PyEval_SaveThread();
    const size_t result =
        stream->cctx ? BWZ_compressStream2(stream->cctx, &out, &in, (BWZ_EndDirective)number)
                     : BWZ_decompressStream(stream->dctx, &out, &in);
    PyEval_RestoreThread(state);
    PyBuffer_Release(&given);
    /* What came before an error is given first. The next step meets the error again. */
    if (BWZ_isError(result) && out.pos == 0)
        return raise_result(result);
    return Py_BuildValue("ny#N", (Py_ssize_t)in.pos, stream->room, (Py_ssize_t)out.pos,
                         PyBool_FromLong(result == 0));
}

static PyMethodDef encoder_methods[] = {{"set", set_parameter, METH_VARARGS, NULL},
                                        {"use", use_dictionary, METH_VARARGS, NULL},
                                        {"step", step, METH_VARARGS, NULL},
                                        {0}};
static PyMethodDef decoder_methods[] = {
    {"use", use_dictionary, METH_VARARGS, NULL}, {"step", step, METH_VARARGS, NULL}, {0}};

PyTypeObject encoder_type = {
    .ob_base.ob_base.ob_refcnt = 1,
    .tp_name = "bwz._core.Encoder",
    .tp_basicsize = sizeof(struct stream),
    .tp_dealloc = free_stream,
    .tp_methods = encoder_methods,
    .tp_new = new_encoder,
};

PyTypeObject decoder_type = {
    .ob_base.ob_base.ob_refcnt = 1,
    .tp_name = "bwz._core.Decoder",
    .tp_basicsize = sizeof(struct stream),
    .tp_dealloc = free_stream,
    .tp_methods = decoder_methods,
    .tp_new = new_decoder,
};
