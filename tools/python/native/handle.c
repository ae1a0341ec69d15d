/* A handle's life, and whose turn it is. */
#include <unistd.h>

#include "tools/python/native/native.h"

#define CLOSING_PAUSE_MICROSECONDS 1000

static LIST_HEAD(, sm_py_handle) open_handles;
static unsigned forks;
static bool has_made_handle;

static void exit_at_once(int status, void *Py_UNUSED(unused)) {
    fflush(NULL);
    _exit(status);
}

void sm_py_after_fork(void) {
    /* At exit, after Python has finished, RocksDB would join threads that only the parent has, and abort. */
    if (has_made_handle) on_exit(exit_at_once, NULL);
    forks++;
    LIST_INIT(&open_handles);
}

/* The library's threads are gone in a child process, so it leaves what it has inherited alone. */
static bool is_inherited(const sm_py_handle *handle) {
    return handle->forks != forks;
}

PyObject *sm_py_message(const char *text) {
    return PyUnicode_DecodeUTF8(text, (Py_ssize_t)strlen(text), "replace");
}

PyObject *sm_py_raise(sm_status status, const char *message, const char *hint) {
    PyObject *error =
        PyObject_CallFunction(sm_py.failure, "iNN", (int)status, sm_py_message(message), sm_py_message(hint));
    if (error) PyErr_SetObject((PyObject *)Py_TYPE(error), error);
    Py_XDECREF(error);
    return NULL;
}

bool sm_py_check(sm_py_handle *handle, sm_status status) {
    if (PyErr_Occurred()) return false;
    if (status == SM_OK || status == SM_ROW || status == SM_DONE) return true;
    return sm_py_raise(status, sm_error_message(handle->db), sm_error_hint(handle->db));
}

PyObject *sm_py_handle_new(PyTypeObject *type, PyObject *Py_UNUSED(arguments),
                           PyObject *Py_UNUSED(keywords)) {
    sm_db *db = sm_create();
    sm_py_handle *handle = (sm_py_handle *)(db ? PyType_GenericAlloc(type, 0) : PyErr_NoMemory());
    if (!handle) {
        sm_close(db);
        return NULL;
    }
    has_made_handle = true;
    handle->db = db;
    handle->forks = forks;
    sem_init(&handle->turn, 0, 1);
    sm_set_progress(db, sm_py_on_progress, handle);
    LIST_INSERT_HEAD(&open_handles, handle, link);
    return &handle->base;
}

static void empty_slot(sm_py_slot *slot) {
    sm_finalize(slot->stmt);
    slot->stmt = NULL;
    LIST_REMOVE(slot, link);
}

void sm_py_drop(sm_py_handle *handle, sm_py_slot *slot) {
    if (!slot || is_inherited(handle)) return;
    if (slot->stmt && handle->is_busy) {
        LIST_REMOVE(slot, link);
        LIST_INSERT_HEAD(&handle->dropped, slot, link);
        return;
    }
    if (slot->stmt) empty_slot(slot);
    free(slot);
}

static void end_turn(sm_py_handle *handle) {
    if (handle->owner) sem_post(&handle->turn);
    handle->owner = 0;
}

static void close_idle(sm_py_handle *handle) {
    while (!LIST_EMPTY(&handle->statements)) empty_slot(LIST_FIRST(&handle->statements));
    sm_bulk_free(handle->bulk);
    sm_close(handle->db);
    handle->bulk = NULL;
    handle->db = NULL;
    LIST_REMOVE(handle, link);
    end_turn(handle);
}

bool sm_py_enter(sm_py_handle *handle) {
    unsigned long thread = PyThread_get_thread_ident();
    if (is_inherited(handle))
        return sm_py_raise(SM_USAGE, "the connection belongs to the parent process",
                           "Connect after the fork.");
    if (handle->owner != thread && !sm_py_take_turn(handle)) return false;
    handle->owner = thread;
    if (handle->is_busy)
        return sm_py_raise(SM_USAGE, "the connection is in the middle of a call on this thread",
                           "A signal handler or a finalizer may only interrupt or close it.");
    if (!handle->db) {
        end_turn(handle);
        return sm_py_raise(SM_USAGE, "the connection is closed", "");
    }
    handle->is_busy = true;
    return true;
}

PyObject *sm_py_leave(sm_py_handle *handle, PyObject *result) {
    handle->is_busy = false;
    for (sm_py_slot *slot = LIST_FIRST(&handle->dropped), *next; slot; slot = next) {
        next = LIST_NEXT(slot, link);
        sm_py_drop(handle, slot);
    }
    if (handle->is_closing)
        close_idle(handle);
    else if (!sm_in_transaction(handle->db))
        end_turn(handle);
    return result;
}

PyObject *sm_py_finish(sm_py_handle *handle, sm_status status) {
    return sm_py_leave(handle, sm_py_check(handle, status) ? Py_NewRef(Py_None) : NULL);
}

PyObject *sm_py_handle_interrupt(PyObject *self, PyObject *Py_UNUSED(unused)) {
    sm_py_handle *handle = (sm_py_handle *)self;
    if (handle->db && !is_inherited(handle)) sm_interrupt(handle->db);
    Py_RETURN_NONE;
}

PyObject *sm_py_handle_close(PyObject *self, PyObject *Py_UNUSED(unused)) {
    sm_py_handle *handle = (sm_py_handle *)self;
    if (is_inherited(handle)) Py_RETURN_NONE;
    handle->is_closing = true;
    if (handle->db && !handle->is_busy) close_idle(handle);
    /* Again and again, as an interruption does not reach work that is only about to start. */
    while (handle->db) {
        sm_interrupt(handle->db);
        if (handle->owner == PyThread_get_thread_ident()) break; /* the call is further up this stack */
        PyThreadState *thread = PyEval_SaveThread();
        usleep(CLOSING_PAUSE_MICROSECONDS);
        PyEval_RestoreThread(thread);
        if (PyErr_CheckSignals() < 0) return NULL;
    }
    Py_RETURN_NONE;
}

PyObject *sm_py_close_all(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(unused)) {
    while (!LIST_EMPTY(&open_handles)) {
        PyObject *handle = Py_NewRef(&LIST_FIRST(&open_handles)->base);
        PyObject *closed = sm_py_handle_close(handle, NULL);
        Py_DECREF(handle);
        if (!closed) return NULL;
        Py_DECREF(closed);
    }
    Py_RETURN_NONE;
}

void sm_py_free_object(PyObject *self) {
    PyObject *type = (PyObject *)Py_TYPE(self);
    PyObject_Free(self);
    Py_DECREF(type);
}

void sm_py_handle_free(PyObject *self) {
    sm_py_handle *handle = (sm_py_handle *)self;
    if (handle->db && !is_inherited(handle)) close_idle(handle);
    sem_destroy(&handle->turn);
    sm_py_free_object(self);
}
