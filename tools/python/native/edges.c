/* The methods of a Handle that test for edges. Node ids come and go as bytes, eight for each. */
#include "tools/python/native/native.h"

#define MOST_IN_A_MOMENT 64

typedef struct {
    const char *name; /* the label or type */
    const void *input;
    size_t count;
    int is_undirected;
    void *output;
} batch;

static PyObject *answer(sm_py_handle *handle, sm_py_work work, batch *request, size_t answer_size) {
    PyObject *answers = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)(request->count * answer_size));
    if (!answers || !sm_py_enter(handle)) {
        Py_XDECREF(answers);
        return NULL;
    }
    request->output = PyBytes_AsString(answers);
    sm_status status = (request->count <= MOST_IN_A_MOMENT ? sm_py_run : sm_py_wait)(handle, work, request);
    if (!sm_py_check(handle, status)) Py_CLEAR(answers);
    return sm_py_leave(handle, answers);
}

static sm_status find_nodes(sm_py_handle *handle, void *argument) {
    batch *request = argument;
    return sm_find_nodes(handle->db, request->name, request->input, request->count, request->output);
}

PyObject *sm_py_find_nodes(PyObject *self, PyObject *arguments) {
    batch request = {0};
    PyObject *tuple;
    if (!PyArg_ParseTuple(arguments, "O!z", &PyTuple_Type, &tuple, &request.name)) return NULL;
    const char **ids = sm_py_names(tuple);
    request.input = ids;
    request.count = (size_t)PyTuple_Size(tuple);
    PyObject *nodes = ids ? answer((sm_py_handle *)self, find_nodes, &request, sizeof(int64_t)) : NULL;
    PyMem_Free((void *)ids);
    return nodes;
}

static sm_status has_edges(sm_py_handle *handle, void *argument) {
    batch *request = argument;
    return sm_has_edges(handle->db, request->input, request->count, request->name, request->is_undirected,
                        request->output);
}

PyObject *sm_py_has_edges(PyObject *self, PyObject *arguments) {
    batch request = {0};
    PyObject *pairs;
    if (!PyArg_ParseTuple(arguments, "Szp", &pairs, &request.name, &request.is_undirected)) return NULL;
    request.input = PyBytes_AsString(pairs);
    request.count = (size_t)PyBytes_Size(pairs) / (2 * sizeof(int64_t));
    return answer((sm_py_handle *)self, has_edges, &request, sizeof(bool));
}
