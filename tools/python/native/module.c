#include <pthread.h>

#include "tools/python/native/native.h"

struct sm_py_objects sm_py;

static PyMethodDef functions[] = {{"close_all", sm_py_close_all, METH_NOARGS, NULL}, {0}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "starmatch._native", .m_size = -1,
                                 .m_methods = functions};

static bool import_from(const char *module_name, const char *name, PyObject **out) {
    PyObject *module = PyImport_ImportModule(module_name);
    *out = module ? PyObject_GetAttrString(module, name) : NULL;
    Py_XDECREF(module);
    return *out != NULL;
}

static bool add_type(PyObject *module, PyType_Spec *spec, PyObject **out) {
    *out = PyType_FromSpec(spec);
    return *out && PyModule_AddType(module, (PyTypeObject *)*out) == 0;
}

PyMODINIT_FUNC PyInit__native(void);

PyMODINIT_FUNC PyInit__native(void) {
    if (pthread_atfork(NULL, NULL, sm_py_after_fork) != 0) return PyErr_NoMemory();
    PyObject *module = PyModule_Create(&definition);
    if (module && add_type(module, &sm_py_handle_spec, &sm_py.handle) &&
        add_type(module, &sm_py_statement_spec, &sm_py.statement) &&
        import_from("starmatch._values", "Node", &sm_py.node) &&
        import_from("starmatch._values", "Relationship", &sm_py.relationship) &&
        import_from("starmatch._values", "Path", &sm_py.path) &&
        import_from("starmatch._errors", "failure", &sm_py.failure) &&
        PyModule_AddStringConstant(module, "version", sm_version()) == 0)
        return module;
    Py_XDECREF(module);
    return NULL;
}
