/* Values, between the library and Python. */
#include "tools/python/native/native.h"

typedef struct {
    sm_py_handle *handle;
    sm_stmt *stmt;
} origin;

static PyObject *convert(origin from, const sm_value *value);

static PyObject *convert_string(const sm_value *value) {
    size_t length;
    const char *text = sm_as_string(value, &length);
    return PyUnicode_FromStringAndSize(text, (Py_ssize_t)length);
}

/* Every `stride`th item from `first` on. */
static PyObject *convert_items(origin from, const sm_value *value, size_t first, size_t stride) {
    PyObject *list = PyList_New(0);
    for (size_t i = first, count = sm_item_count(value); list && i < count; i += stride) {
        PyObject *item = convert(from, sm_item(value, i));
        if (!item || PyList_Append(list, item) < 0) Py_CLEAR(list);
        Py_XDECREF(item);
    }
    return list;
}

static PyObject *convert_map(origin from, const sm_value *map) {
    PyObject *dict = PyDict_New();
    for (size_t i = 0, count = sm_item_count(map); dict && i < count; i++) {
        PyObject *key = convert_string(sm_item_key(map, i));
        PyObject *item = key ? convert(from, sm_item(map, i)) : NULL;
        if (!item || PyDict_SetItem(dict, key, item) < 0) Py_CLEAR(dict);
        Py_XDECREF(key);
        Py_XDECREF(item);
    }
    return dict;
}

static PyObject *properties_of(origin from, const sm_value *element) {
    const sm_value *map;
    if (!sm_py_check(from.handle, sm_element_properties(from.stmt, element, &map))) return NULL;
    return convert_map(from, map);
}

static PyObject *labels_of(origin from, const sm_value *node) {
    PyObject *labels = PyFrozenSet_New(NULL);
    for (size_t i = 0; labels; i++) {
        const char *text;
        bool is_read = sm_py_check(from.handle, sm_node_label(from.stmt, node, i, &text));
        if (is_read && !text) break;
        PyObject *label = is_read ? PyUnicode_FromString(text) : NULL;
        if (!label || PySet_Add(labels, label) < 0) Py_CLEAR(labels);
        Py_XDECREF(label);
    }
    return labels;
}

/* Here and below, the format "N" takes over a reference, and passes on the exception behind a NULL. */
static PyObject *convert_node(origin from, const sm_value *node) {
    PyObject *labels = labels_of(from, node);
    if (!labels) return NULL;
    long long id = sm_element_id(node);
    return PyObject_CallFunction(sm_py.node, "LNN", id, labels, properties_of(from, node));
}

static PyObject *convert_relationship(origin from, const sm_value *relationship) {
    const char *type;
    int64_t start, end;
    if (!sm_py_check(from.handle, sm_relationship_type(from.stmt, relationship, &type)) ||
        !sm_py_check(from.handle, sm_relationship_ends(from.stmt, relationship, &start, &end)))
        return NULL;
    long long id = sm_element_id(relationship);
    return PyObject_CallFunction(sm_py.relationship, "LsLLN", id, type, (long long)start, (long long)end,
                                 properties_of(from, relationship));
}

static PyObject *convert_path(origin from, const sm_value *path) {
    PyObject *nodes = convert_items(from, path, 0, 2);
    return nodes ? PyObject_CallFunction(sm_py.path, "NN", nodes, convert_items(from, path, 1, 2)) : NULL;
}

static PyObject *convert(origin from, const sm_value *value) {
    switch (sm_type_of(value)) {
    case SM_NULL:
        break;
    case SM_BOOLEAN:
        return PyBool_FromLong(sm_as_boolean(value));
    case SM_INTEGER:
        return PyLong_FromLongLong(sm_as_integer(value));
    case SM_FLOAT:
        return PyFloat_FromDouble(sm_as_float(value));
    case SM_STRING:
        return convert_string(value);
    case SM_LIST:
        return convert_items(from, value, 0, 1);
    case SM_MAP:
        return convert_map(from, value);
    case SM_NODE:
        return convert_node(from, value);
    case SM_RELATIONSHIP:
        return convert_relationship(from, value);
    case SM_PATH:
        return convert_path(from, value);
    }
    Py_RETURN_NONE;
}

PyObject *sm_py_row(sm_py_handle *handle, sm_stmt *stmt) {
    Py_ssize_t count = (Py_ssize_t)sm_column_count(stmt);
    PyObject *row = PyTuple_New(count);
    for (Py_ssize_t i = 0; row && i < count; i++) {
        PyObject *cell = convert((origin){handle, stmt}, sm_cell(stmt, (size_t)i));
        if (!cell || PyTuple_SetItem(row, i, cell) < 0) Py_CLEAR(row);
    }
    return row;
}

bool sm_py_scalar(PyObject *object, sm_datum *out) {
    if (object == Py_None) {
        *out = (sm_datum){.type = SM_NULL};
    } else if (PyBool_Check(object)) {
        *out = (sm_datum){.type = SM_BOOLEAN, .as.boolean = object == Py_True};
    } else if (PyLong_Check(object)) {
        int overflow;
        *out = (sm_datum){.type = SM_INTEGER, .as.integer = PyLong_AsLongLongAndOverflow(object, &overflow)};
        if (overflow) PyErr_SetString(PyExc_OverflowError, "the integer does not fit in 64 bits");
    } else if (PyFloat_Check(object)) {
        *out = (sm_datum){.type = SM_FLOAT, .as.real = PyFloat_AsDouble(object)};
    } else if (PyUnicode_Check(object)) {
        Py_ssize_t length = 0;
        const char *text = PyUnicode_AsUTF8AndSize(object, &length);
        *out = (sm_datum){.type = SM_STRING, .length = (size_t)length, .as.text = text};
    } else {
        PyErr_Format(PyExc_TypeError, "expected a boolean, a number or a string, not %R", Py_TYPE(object));
    }
    return !PyErr_Occurred();
}

const char *sm_py_name(PyObject *object) {
    if (!PyUnicode_Check(object)) {
        PyErr_Format(PyExc_TypeError, "a label, type or key must be a string, not %R", Py_TYPE(object));
        return NULL;
    }
    const char *name;
    return PyArg_Parse(object, "s", &name) ? name : NULL;
}

const char **sm_py_names(PyObject *tuple) {
    const char **names = PyMem_Malloc((size_t)PyTuple_Size(tuple) * sizeof *names);
    if (!names) return (const char **)PyErr_NoMemory();
    for (Py_ssize_t i = 0; i < PyTuple_Size(tuple); i++) {
        names[i] = sm_py_name(PyTuple_GetItem(tuple, i));
        if (names[i]) continue;
        PyMem_Free((void *)names);
        return NULL;
    }
    return names;
}
