/* The type Statement: an iterator over rows, which can be started again until it has been read to its end. */
#include "tools/python/native/native.h"

typedef struct {
    PyObject base;
    sm_py_handle *handle;
    sm_py_slot *slot; /* NULL once closed */
    sm_status ahead;  /* SM_ROW if the current row is still to be given, SM_DONE at the end, else SM_OK */
} statement;

PyObject *sm_py_statement(sm_py_handle *handle, sm_stmt *stmt) {
    sm_py_slot *slot = malloc(sizeof *slot);
    statement *self = slot ? (statement *)PyType_GenericAlloc((PyTypeObject *)sm_py.statement, 0) : NULL;
    if (!self) {
        free(slot);
        sm_finalize(stmt);
        return PyErr_NoMemory();
    }
    slot->stmt = stmt;
    LIST_INSERT_HEAD(&handle->statements, slot, link);
    self->handle = (sm_py_handle *)Py_NewRef(&handle->base);
    self->slot = slot;
    return &self->base;
}

static void drop(statement *self) {
    sm_py_drop(self->handle, self->slot);
    self->slot = NULL;
}

static PyObject *close_statement(PyObject *self, PyObject *Py_UNUSED(unused)) {
    drop((statement *)self);
    Py_RETURN_NONE;
}

static void free_statement(PyObject *object) {
    statement *self = (statement *)object;
    drop(self);
    Py_DECREF(&self->handle->base);
    sm_py_free_object(object);
}

/* Inside the handle. */
static sm_stmt *require_open(statement *self) {
    if (self->slot) return self->slot->stmt;
    sm_py_raise(SM_USAGE, "the result is closed, or has failed", "");
    return NULL;
}

static PyObject *names_of(statement *self, const char *(*name_at)(const sm_stmt *stmt, size_t index)) {
    if (!sm_py_enter(self->handle)) return NULL;
    sm_stmt *stmt = require_open(self);
    PyObject *names = stmt ? PyList_New(0) : NULL;
    for (size_t i = 0; names && name_at(stmt, i); i++) {
        PyObject *name = PyUnicode_FromString(name_at(stmt, i));
        if (!name || PyList_Append(names, name) < 0) Py_CLEAR(names);
        Py_XDECREF(name);
    }
    return sm_py_leave(self->handle, names);
}

static PyObject *columns(PyObject *self, PyObject *Py_UNUSED(unused)) {
    return names_of((statement *)self, sm_column_heading);
}

static PyObject *parameters(PyObject *self, PyObject *Py_UNUSED(unused)) {
    return names_of((statement *)self, sm_parameter_name);
}

static const char *missing_name(const sm_stmt *stmt, size_t index) {
    sm_vocabulary vocabulary;
    return sm_missing_name(stmt, index, &vocabulary);
}

static PyObject *missing_names(PyObject *self, PyObject *Py_UNUSED(unused)) {
    return names_of((statement *)self, missing_name);
}

/* Bytes are a Cypher literal. */
static bool bind_parameter(sm_py_handle *handle, sm_stmt *stmt, const char *name, PyObject *value) {
    if (PyBytes_Check(value))
        return sm_py_check(handle, sm_bind_literal(stmt, name, PyBytes_AsString(value)));
    sm_datum datum;
    if (!sm_py_scalar(value, &datum)) return false;
    switch (datum.type) {
    case SM_BOOLEAN:
        return sm_py_check(handle, sm_bind_boolean(stmt, name, datum.as.boolean));
    case SM_INTEGER:
        return sm_py_check(handle, sm_bind_integer(stmt, name, datum.as.integer));
    case SM_FLOAT:
        return sm_py_check(handle, sm_bind_float(stmt, name, datum.as.real));
    case SM_STRING:
        return sm_py_check(handle, sm_bind_string(stmt, name, datum.as.text, datum.length));
    default:
        return sm_py_check(handle, sm_bind_null(stmt, name));
    }
}

static sm_status first_step(sm_py_handle *Py_UNUSED(handle), void *stmt) {
    return sm_step(stmt);
}

/* A write may wait for its turn, and so may BEGIN, which has no columns. Neither does in a transaction. */
static bool may_wait_for_lock(sm_py_handle *handle, sm_stmt *stmt) {
    return (sm_writes(stmt) || !sm_column_count(stmt)) && !sm_in_transaction(handle->db);
}

static PyObject *changes_of(const sm_stmt *stmt) {
    PyObject *changes = PyTuple_New(SM_LABELS_REMOVED + 1);
    for (sm_change_tally tally = 0; changes && tally <= SM_LABELS_REMOVED; tally++) {
        PyObject *count = PyLong_FromUnsignedLongLong(sm_change_count(stmt, tally));
        if (!count || PyTuple_SetItem(changes, tally, count) < 0) Py_CLEAR(changes);
    }
    return changes;
}

static PyObject *start_entered(statement *self, sm_stmt *stmt, PyObject *values) {
    sm_py_handle *handle = self->handle;
    sm_reset(stmt);
    self->ahead = SM_OK;
    for (size_t i = 0; i < sm_parameter_count(stmt); i++) {
        PyObject *value = PyTuple_GetItem(values, (Py_ssize_t)i);
        if (!value || !bind_parameter(handle, stmt, sm_parameter_name(stmt, i), value)) return NULL;
    }
    sm_status status =
        may_wait_for_lock(handle, stmt) ? sm_py_wait(handle, first_step, stmt) : sm_py_step(handle, stmt);
    if (!sm_py_check(handle, status)) return NULL;
    self->ahead = status;
    return changes_of(stmt);
}

static PyObject *start(PyObject *object, PyObject *values) {
    statement *self = (statement *)object;
    if (!sm_py_enter(self->handle)) return NULL;
    sm_stmt *stmt = require_open(self);
    PyObject *changes = stmt ? start_entered(self, stmt, values) : NULL;
    if (!changes) drop(self);
    return sm_py_leave(self->handle, changes);
}

static PyObject *next_row(PyObject *object) {
    statement *self = (statement *)object;
    if (self->ahead == SM_DONE || !sm_py_enter(self->handle)) return NULL;
    /* Another thread may have read the last row while this one waited. */
    sm_stmt *stmt = self->ahead == SM_DONE ? NULL : require_open(self);
    PyObject *row = NULL;
    if (stmt) {
        sm_status status = self->ahead == SM_ROW ? SM_ROW : sm_py_step(self->handle, stmt);
        self->ahead = status == SM_DONE ? SM_DONE : SM_OK;
        if (sm_py_check(self->handle, status) && status == SM_ROW) row = sm_py_row(self->handle, stmt);
    }
    if (!row) drop(self);
    return sm_py_leave(self->handle, row);
}

static PyMethodDef methods[] = {
    {"columns", columns, METH_NOARGS, NULL},
    {"parameters", parameters, METH_NOARGS, NULL},
    {"missing_names", missing_names, METH_NOARGS, NULL},
    {"start", start, METH_O, NULL},
    {"close", close_statement, METH_NOARGS, NULL},
    {0},
};

PyType_Spec sm_py_statement_spec = {
    .name = "starmatch._native.Statement",
    .basicsize = sizeof(statement),
    .flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_DISALLOW_INSTANTIATION,
    .slots = (PyType_Slot[]){{Py_tp_dealloc, free_statement},
                             {Py_tp_iter, PyObject_SelfIter},
                             {Py_tp_iternext, next_row},
                             {Py_tp_methods, methods},
                             {0}},
};
