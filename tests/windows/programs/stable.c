/* A module that imports python3.dll, as those built for Python's stable interface do. */
#define MS_WIN64
#define Py_LIMITED_API 0x030A0000
#include <Python.h>

PyMODINIT_FUNC PyInit_stable(void) {
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "stable"};
    PyObject *module = PyModule_Create(&definition);
    PyModule_AddIntConstant(module, "answer", 42);
    return module;
}
