/* The methods of a Handle that loads a database. */
#include "tools/python/native/native.h"

static bool enter_loader(sm_py_handle *handle) {
    if (!sm_py_enter(handle)) return false;
    if (handle->bulk || sm_py_check(handle, sm_bulk_create(handle->db, &handle->bulk))) return true;
    return sm_py_leave(handle, NULL);
}

PyObject *sm_py_add_source(PyObject *self, PyObject *arguments) {
    sm_py_handle *handle = (sm_py_handle *)self;
    int kind;
    PyObject *names, *files;
    const char *columns, *text;
    if (!PyArg_ParseTuple(arguments, "iO!O!z", &kind, &PyTuple_Type, &names, &PyTuple_Type, &files,
                          &columns) ||
        !enter_loader(handle))
        return NULL;
    bool is_ok = sm_py_check(handle, sm_bulk_add_source(handle->bulk, (sm_bulk_kind)kind));
    for (Py_ssize_t i = 0; is_ok && i < PyTuple_Size(names); i++) {
        text = sm_py_name(PyTuple_GetItem(names, i));
        is_ok = text && sm_py_check(handle, sm_bulk_add_name(handle->bulk, text));
    }
    for (Py_ssize_t i = 0; is_ok && i < PyTuple_Size(files); i++)
        is_ok = PyArg_Parse(PyTuple_GetItem(files, i), "y", &text) &&
                sm_py_check(handle, sm_bulk_add_file(handle->bulk, text));
    return sm_py_finish(handle, is_ok && columns ? sm_bulk_set_columns(handle->bulk, columns) : SM_OK);
}

/* One block, which points into the dict. No Python code may run until it has been used. */
static sm_property *convert_properties(PyObject *dict) {
    PyObject *key, *value;
    size_t count = (size_t)PyDict_Size(dict), item_count = 0;
    for (Py_ssize_t at = 0; PyDict_Next(dict, &at, &key, &value);)
        if (PyList_Check(value)) item_count += (size_t)PyList_Size(value);
    sm_property *properties = PyMem_Malloc(count * sizeof(sm_property) + item_count * sizeof(sm_datum));
    if (!properties) return (sm_property *)PyErr_NoMemory();

    sm_property *property = properties;
    sm_datum *items = (sm_datum *)(properties + count);
    bool is_ok = true;
    for (Py_ssize_t at = 0; is_ok && PyDict_Next(dict, &at, &key, &value); property++) {
        property->key = sm_py_name(key);
        is_ok = property->key && (PyList_Check(value) || sm_py_scalar(value, &property->value));
        if (!is_ok || !PyList_Check(value)) continue;
        Py_ssize_t length = PyList_Size(value);
        property->value = (sm_datum){.type = SM_LIST, .length = (size_t)length, .as.items = items};
        for (Py_ssize_t i = 0; is_ok && i < length; i++)
            is_ok = sm_py_scalar(PyList_GetItem(value, i), items++);
    }
    if (is_ok) return properties;
    PyMem_Free(properties);
    return NULL;
}

static int convert_id(PyObject *object, void *datum) {
    return sm_py_scalar(object, datum);
}

PyObject *sm_py_add_node(PyObject *self, PyObject *arguments) {
    sm_py_handle *handle = (sm_py_handle *)self;
    sm_datum id;
    PyObject *tuple, *dict;
    if (!PyArg_ParseTuple(arguments, "O&O!O!", convert_id, &id, &PyTuple_Type, &tuple, &PyDict_Type, &dict) ||
        !enter_loader(handle))
        return NULL;
    const char **labels = sm_py_names(tuple);
    sm_property *properties = labels ? convert_properties(dict) : NULL;
    sm_status status = SM_USAGE;
    if (properties)
        status = sm_bulk_add_node(handle->bulk, &id, labels, (size_t)PyTuple_Size(tuple), properties,
                                  (size_t)PyDict_Size(dict));
    PyMem_Free((void *)labels);
    PyMem_Free(properties);
    return sm_py_finish(handle, status);
}

PyObject *sm_py_add_relationship(PyObject *self, PyObject *arguments) {
    sm_py_handle *handle = (sm_py_handle *)self;
    sm_datum start, end;
    PyObject *name, *dict;
    const char *type = NULL;
    if (!PyArg_ParseTuple(arguments, "O&O&OO!", convert_id, &start, convert_id, &end, &name, &PyDict_Type,
                          &dict))
        return NULL;
    if (name != Py_None) type = sm_py_name(name);
    if (PyErr_Occurred() || !enter_loader(handle)) return NULL;
    sm_property *properties = convert_properties(dict);
    sm_status status = SM_USAGE;
    if (properties)
        status =
            sm_bulk_add_relationship(handle->bulk, &start, &end, type, properties, (size_t)PyDict_Size(dict));
    PyMem_Free(properties);
    return sm_py_finish(handle, status);
}

static sm_status run_loader(sm_py_handle *handle, void *path) {
    return sm_bulk_run(handle->bulk, path);
}

static PyObject *summary_of(const sm_bulk *bulk) {
    PyObject *remarks = PyList_New(0);
    for (size_t i = 0; remarks && sm_bulk_remark(bulk, i); i++) {
        PyObject *remark = sm_py_message(sm_bulk_remark(bulk, i));
        if (!remark || PyList_Append(remarks, remark) < 0) Py_CLEAR(remarks);
        Py_XDECREF(remark);
    }
    unsigned long long nodes = sm_bulk_total(bulk, SM_LOADED_NODES),
                       relationships = sm_bulk_total(bulk, SM_LOADED_RELATIONSHIPS),
                       dropped = sm_bulk_total(bulk, SM_DROPPED_RELATIONSHIPS),
                       skipped = sm_bulk_skipped(bulk);
    return Py_BuildValue("KKKKN", nodes, relationships, dropped, skipped, remarks);
}

PyObject *sm_py_load(PyObject *self, PyObject *arguments) {
    sm_py_handle *handle = (sm_py_handle *)self;
    char *path, *rejects, *encoding, delimiter, decimal_mark;
    int replaces, appends, is_simple, skips;
    PyObject *header;
    if (!PyArg_ParseTuple(arguments, "yppppyzccO", &path, &replaces, &appends, &is_simple, &skips, &rejects,
                          &encoding, &delimiter, &decimal_mark, &header) ||
        !enter_loader(handle))
        return NULL;
    sm_bulk *bulk = handle->bulk;
    sm_bulk_set_replace(bulk, replaces);
    sm_bulk_set_append(bulk, appends);
    sm_bulk_set_simple(bulk, is_simple);
    sm_bulk_set_skip_bad_rows(bulk, skips);
    if (delimiter) sm_bulk_set_delimiter(bulk, delimiter);
    if (header != Py_None) sm_bulk_set_header(bulk, header == Py_True);
    sm_status status = sm_bulk_set_rejects(bulk, *rejects ? rejects : NULL);
    if (status == SM_OK) status = sm_bulk_set_encoding(bulk, encoding);
    if (status == SM_OK) status = sm_bulk_set_decimal_mark(bulk, decimal_mark);
    if (status == SM_OK) status = sm_py_wait(handle, run_loader, path);
    return sm_py_leave(handle, sm_py_check(handle, status) ? summary_of(bulk) : NULL);
}
