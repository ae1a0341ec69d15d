/* The type Handle, and its methods that open and use a database. _native.pyi has the signatures. */
#include "tools/python/native/native.h"

static PyObject *configure(PyObject *self, PyObject *arguments) {
    sm_py_handle *handle = (sm_py_handle *)self;
    unsigned long long memory, temp_limit;
    unsigned threads;
    const char *temp_dir;
    int is_direct;
    double timeout;
    if (!PyArg_ParseTuple(arguments, "KIyKpdd", &memory, &threads, &temp_dir, &temp_limit, &is_direct,
                          &handle->lock_wait, &timeout) ||
        !sm_py_enter(handle))
        return NULL;
    sm_db *db = handle->db;
    sm_status status = sm_set_memory(db, memory);
    if (status == SM_OK) status = sm_set_threads(db, threads);
    if (status == SM_OK) status = sm_set_temp_dir(db, *temp_dir ? temp_dir : NULL);
    if (status == SM_OK) status = sm_set_temp_limit(db, temp_limit);
    if (status == SM_OK) status = sm_set_direct_io(db, is_direct);
    if (status == SM_OK) status = sm_set_lock_wait(db, handle->lock_wait);
    if (status == SM_OK) status = sm_set_timeout(db, timeout);
    return sm_py_finish(handle, status);
}

static PyObject *set_timeout(PyObject *self, PyObject *argument) {
    sm_py_handle *handle = (sm_py_handle *)self;
    double seconds;
    if (!PyArg_Parse(argument, "d", &seconds) || !sm_py_enter(handle)) return NULL;
    return sm_py_finish(handle, sm_set_timeout(handle->db, seconds));
}

/* One of the two functions is set. */
typedef struct {
    sm_status (*plain)(sm_db *db);
    sm_status (*with_path)(sm_db *db, const char *path);
    const char *path;
} call;

static sm_status make_call(sm_py_handle *handle, void *argument) {
    const call *what = argument;
    return what->plain ? what->plain(handle->db) : what->with_path(handle->db, what->path);
}

static PyObject *wait_for(PyObject *self, call what, PyObject *path) {
    sm_py_handle *handle = (sm_py_handle *)self;
    if ((path && !PyArg_Parse(path, "y", &what.path)) || !sm_py_enter(handle)) return NULL;
    return sm_py_finish(handle, sm_py_wait(handle, make_call, &what));
}

#define METHOD(name, member)                                                                                 \
    static PyObject *call_##name(PyObject *self, PyObject *path) {                                           \
        return wait_for(self, (call){.member = sm_##name}, path);                                            \
    }

METHOD(open, with_path)
METHOD(open_or_create, with_path)
METHOD(open_file, with_path)
METHOD(backup, with_path)
METHOD(export, with_path)
METHOD(check, plain)
METHOD(optimize, plain)
METHOD(begin, plain)
METHOD(commit, plain)
METHOD(rollback, plain)

static PyObject *in_transaction(PyObject *self, PyObject *Py_UNUSED(unused)) {
    sm_py_handle *handle = (sm_py_handle *)self;
    return PyBool_FromLong(handle->owner == PyThread_get_thread_ident() && !handle->is_busy);
}

static PyObject *beside(PyObject *self, PyObject *Py_UNUSED(unused)) {
    sm_py_handle *handle = (sm_py_handle *)self;
    if (!sm_py_enter(handle)) return NULL;
    PyObject *object = PyObject_CallNoArgs(sm_py.handle);
    sm_py_handle *other = (sm_py_handle *)object;
    if (other) other->lock_wait = handle->lock_wait;
    if (other && !sm_py_check(other, sm_open_beside(other->db, handle->db))) Py_CLEAR(object);
    return sm_py_leave(handle, object);
}

static PyObject *take_statement(sm_py_handle *handle, sm_status status, sm_stmt *stmt) {
    if (sm_py_check(handle, status)) return sm_py_statement(handle, stmt);
    sm_finalize(stmt);
    return NULL;
}

static PyObject *prepare(PyObject *self, PyObject *argument) {
    sm_py_handle *handle = (sm_py_handle *)self;
    const char *text;
    Py_ssize_t length;
    if (!PyArg_Parse(argument, "s#", &text, &length) || !sm_py_enter(handle)) return NULL;
    sm_stmt *stmt;
    sm_status status = sm_prepare(handle->db, text, (size_t)length, NULL, &stmt);
    return sm_py_leave(handle, take_statement(handle, status, stmt));
}

static PyObject *prepare_next(PyObject *self, PyObject *arguments) {
    sm_py_handle *handle = (sm_py_handle *)self;
    const char *text;
    Py_ssize_t length, start;
    if (!PyArg_ParseTuple(arguments, "s#n", &text, &length, &start) || !sm_py_enter(handle)) return NULL;
    sm_stmt *stmt;
    size_t offset = (size_t)start;
    sm_status status = sm_prepare(handle->db, text, (size_t)length, &offset, &stmt);
    if (status == SM_OK && !stmt) return sm_py_finish(handle, status);
    return sm_py_leave(handle, Py_BuildValue("Nn", take_statement(handle, status, stmt), (Py_ssize_t)offset));
}

typedef struct {
    const char *pattern;
    Py_ssize_t length;
    int is_file, report;
    unsigned flags;
    unsigned long long limit;
    sm_stmt *stmt;
} match_request;

static sm_status prepare_report(sm_py_handle *handle, void *argument) {
    match_request *match = argument;
    sm_report report = (sm_report)match->report;
    if (match->is_file)
        return sm_prepare_match_file(handle->db, match->pattern, report, match->flags, match->limit,
                                     &match->stmt);
    return sm_prepare_match(handle->db, match->pattern, (size_t)match->length, report, match->flags,
                            match->limit, &match->stmt);
}

static PyObject *prepare_match(PyObject *self, PyObject *arguments) {
    sm_py_handle *handle = (sm_py_handle *)self;
    match_request match = {0};
    if (!PyArg_ParseTuple(arguments, "s#piIK", &match.pattern, &match.length, &match.is_file, &match.report,
                          &match.flags, &match.limit) ||
        !sm_py_enter(handle))
        return NULL;
    sm_status status = sm_py_wait(handle, prepare_report, &match);
    return sm_py_leave(handle, take_statement(handle, status, match.stmt));
}

/* Takes over the reference to the dict, and gives it back or NULL. */
static PyObject *with_count(PyObject *dict, const char *name, uint64_t count) {
    PyObject *number = PyLong_FromUnsignedLongLong(count);
    if (!number || PyDict_SetItemString(dict, name, number) < 0) Py_CLEAR(dict);
    Py_XDECREF(number);
    return dict;
}

static PyObject *uses_of(const sm_db *db, sm_vocabulary vocabulary) {
    PyObject *dict = PyErr_Occurred() ? NULL : PyDict_New();
    for (size_t i = 0; dict; i++) {
        uint64_t uses = 0;
        const char *name = sm_graph_name(db, vocabulary, i, &uses);
        if (!name) break;
        if (uses) dict = with_count(dict, name, uses);
    }
    return dict;
}

static PyObject *info(PyObject *self, PyObject *Py_UNUSED(unused)) {
    sm_py_handle *handle = (sm_py_handle *)self;
    if (!sm_py_enter(handle)) return NULL;
    const sm_db *db = handle->db;
    unsigned long long nodes = sm_graph_nodes(db), relationships = sm_graph_relationships(db),
                       bytes = sm_graph_disk_bytes(db);
    return sm_py_leave(handle, Py_BuildValue("KKNNNKI", nodes, relationships, uses_of(db, SM_LABELS),
                                             uses_of(db, SM_TYPES), uses_of(db, SM_PROPERTY_KEYS), bytes,
                                             sm_graph_format_version(db)));
}

static PyObject *counters(PyObject *self, PyObject *Py_UNUSED(unused)) {
    sm_py_handle *handle = (sm_py_handle *)self;
    if (!sm_py_enter(handle)) return NULL;
    PyObject *dict = PyDict_New();
    for (size_t i = 0; dict && sm_counter_name(i); i++)
        dict = with_count(dict, sm_counter_name(i), sm_counter_value(handle->db, i));
    return sm_py_leave(handle, dict);
}

static PyMethodDef methods[] = {
    {"configure", configure, METH_VARARGS, NULL},
    {"set_timeout", set_timeout, METH_O, NULL},
    {"open", call_open, METH_O, NULL},
    {"open_or_create", call_open_or_create, METH_O, NULL},
    {"open_file", call_open_file, METH_O, NULL},
    {"beside", beside, METH_NOARGS, NULL},
    {"interrupt", sm_py_handle_interrupt, METH_NOARGS, NULL},
    {"close", sm_py_handle_close, METH_NOARGS, NULL},
    {"prepare", prepare, METH_O, NULL},
    {"prepare_next", prepare_next, METH_VARARGS, NULL},
    {"prepare_match", prepare_match, METH_VARARGS, NULL},
    {"begin", call_begin, METH_NOARGS, NULL},
    {"commit", call_commit, METH_NOARGS, NULL},
    {"rollback", call_rollback, METH_NOARGS, NULL},
    {"in_transaction", in_transaction, METH_NOARGS, NULL},
    {"check", call_check, METH_NOARGS, NULL},
    {"optimize", call_optimize, METH_NOARGS, NULL},
    {"backup", call_backup, METH_O, NULL},
    {"export", call_export, METH_O, NULL},
    {"info", info, METH_NOARGS, NULL},
    {"counters", counters, METH_NOARGS, NULL},
    {"find_nodes", sm_py_find_nodes, METH_VARARGS, NULL},
    {"has_edges", sm_py_has_edges, METH_VARARGS, NULL},
    {"add_source", sm_py_add_source, METH_VARARGS, NULL},
    {"add_node", sm_py_add_node, METH_VARARGS, NULL},
    {"add_relationship", sm_py_add_relationship, METH_VARARGS, NULL},
    {"load", sm_py_load, METH_VARARGS, NULL},
    {0},
};

PyType_Spec sm_py_handle_spec = {
    .name = "starmatch._native.Handle",
    .basicsize = sizeof(sm_py_handle),
    .flags = Py_TPFLAGS_DEFAULT,
    .slots =
        (PyType_Slot[]){
            {Py_tp_new, sm_py_handle_new}, {Py_tp_dealloc, sm_py_handle_free}, {Py_tp_methods, methods}, {0}},
};
