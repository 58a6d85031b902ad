/* A dictionary, which any number of encoders, decoders and readers share. */
#include "core.h"

enum { LEVELS = 10 };

struct dictionary {
    PyObject head;
    PyObject *bytes;
    BWZ_DDict *ddict;
    BWZ_CDict *cdicts[LEVELS]; /* once they have been asked for */
};

static void free_dictionary(PyObject *object)
{
    struct dictionary *dictionary = (struct dictionary *)object;
    for (size_t level = 0; level < LEVELS; level++)
        BWZ_freeCDict(dictionary->cdicts[level]);
    BWZ_freeDDict(dictionary->ddict);
    Py_XDECREF(dictionary->bytes);
    Py_TYPE(object)->tp_free(object);
}

static PyObject *new_dictionary(PyTypeObject *type, PyObject *arguments,
                                PyObject *Py_UNUSED(keywords))
{
    PyObject *bytes;
    struct dictionary *dictionary = PyArg_ParseTuple(arguments, "S", &bytes)
                                        ? (struct dictionary *)type->tp_alloc(type, 0)
                                        : NULL;
    if (!dictionary)
        return NULL;
    dictionary->bytes = Py_NewRef(bytes);
    dictionary->ddict =
        BWZ_createDDict_byReference(PyBytes_AS_STRING(bytes), (size_t)PyBytes_GET_SIZE(bytes));
    if (dictionary->ddict)
        return (PyObject *)dictionary;
    Py_DECREF(dictionary);
    return PyErr_NoMemory();
}

const BWZ_DDict *ddict_of(PyObject *object)
{
    return PyObject_TypeCheck(object, &dictionary_type) ? ((struct dictionary *)object)->ddict
                                                        : NULL;
}

const BWZ_CDict *cdict_of(PyObject *object, unsigned level)
{
    struct dictionary *dictionary = (struct dictionary *)object;
    BWZ_CDict **cdict = &dictionary->cdicts[level % LEVELS];
    if (!*cdict)
        *cdict =
            BWZ_createCDict(PyBytes_AS_STRING(dictionary->bytes),
                            (size_t)PyBytes_GET_SIZE(dictionary->bytes), (int)(level % LEVELS));
    return *cdict;
}

PyTypeObject dictionary_type = {
    .ob_base.ob_base.ob_refcnt = 1,
    .tp_name = "bwz._core.Dictionary",
    .tp_basicsize = sizeof(struct dictionary),
    .tp_dealloc = free_dictionary,
    .tp_new = new_dictionary,
};
