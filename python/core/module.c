#include <errno.h>

#include "core.h"

static PyObject *error_class, *truncated_class;

PyObject *raise_result(size_t result)
{
    const BWZ_ErrorCode code = BWZ_getErrorCode(result);
    if (PyErr_Occurred())
        return NULL;
    if (code == BWZ_error_memory_allocation)
        return PyErr_NoMemory();
    if (code == BWZ_error_io)
        return PyErr_SetFromErrno(PyExc_OSError);
    PyErr_SetString(code == BWZ_error_truncated              ? truncated_class
                    : code == BWZ_error_parameter_outOfBound ? PyExc_ValueError
                    : code == BWZ_error_no_such_member       ? PyExc_KeyError
                                                             : error_class,
                    BWZ_getErrorString(code));
    return NULL;
}

bool refuse_orphan(struct ownership ownership)
{
    if (!is_orphan(ownership))
        return false;
    PyErr_SetString(error_class, "an object with threads cannot go on after fork");
    return true;
}

static bool add_errors(PyObject *module)
{
    error_class = PyErr_NewExceptionWithDoc(
        "bwz.BWZError", "The data is damaged, is not bwz data, or passes a limit.", NULL, NULL);
    PyObject *bases = error_class ? PyTuple_Pack(2, error_class, PyExc_EOFError) : NULL;
    truncated_class = bases ? PyErr_NewExceptionWithDoc("bwz._core.Truncated",
                                                        "The data is cut short.", bases, NULL)
                            : NULL;
    Py_XDECREF(bases);
    return truncated_class && PyModule_AddObjectRef(module, "BWZError", error_class) == 0 &&
           PyModule_AddObjectRef(module, "Truncated", truncated_class) == 0;
}

static bool add_constants(PyObject *module)
{
    static const struct {
        const char *name;
        long value;
    } constants[] = {{"LEVEL", BWZ_c_compressionLevel},
                     {"BLOCK_SIZE", BWZ_c_blockSize},
                     {"BLOCK_SIZE_MIN", BWZ_BLOCKSIZE_MIN},
                     {"BLOCK_SIZE_MAX", BWZ_BLOCKSIZE_MAX},
                     {"MODEL", BWZ_c_model},
                     {"MEMBER_INDEX", BWZ_c_memberIndex},
                     {"COMPAT", BWZ_c_compat},
                     {"LONG", BWZ_c_enableLongDistanceMatching},
                     {"WINDOW_LOG", BWZ_c_windowLog},
                     {"CONTINUE", BWZ_e_continue},
                     {"FLUSH", BWZ_e_flush},
                     {"END", BWZ_e_end}};
    for (size_t i = 0; i < sizeof constants / sizeof constants[0]; i++)
        if (PyModule_AddIntConstant(module, constants[i].name, constants[i].value) != 0)
            return false;
    return PyModule_AddStringConstant(module, "VERSION", BWZ_versionString()) == 0;
}

PyMODINIT_FUNC PyInit__core(void);

PyMODINIT_FUNC PyInit__core(void)
{
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "bwz._core", .m_size = -1};
    PyObject *module = PyModule_Create(&definition);
    if (module && add_errors(module) && add_constants(module) &&
        PyModule_AddType(module, &encoder_type) == 0 &&
        PyModule_AddType(module, &dictionary_type) == 0 &&
        PyModule_AddType(module, &decoder_type) == 0 && PyModule_AddType(module, &reader_type) == 0)
        return module;
    Py_XDECREF(module);
    return NULL;
}
