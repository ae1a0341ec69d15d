/* starmatch._native: the C API, made safe for Python. It uses only starmatch.h and Python's stable ABI.
 * 1. The GIL guards every field here. It is let go only between sm_py_enter and sm_py_leave.
 * 2. Between those two the handle is busy, and only sm_interrupt may touch it from outside. What is closed or
 *    collected meanwhile, by another thread or a signal handler, is freed on leaving.
 * 3. The handle owns its statements, so it can close first; a Statement keeps the Handle object alive.
 * 4. A thread that leaves a transaction open keeps its turn, so no other thread's statement joins it. */
#ifndef SM_PYTHON_NATIVE_H
#define SM_PYTHON_NATIVE_H

#define PY_SSIZE_T_CLEAN
#define Py_LIMITED_API 0x030A0000
#include <Python.h>
#include <semaphore.h>
#include <starmatch.h>
#include <sys/queue.h>

typedef struct sm_py_slot {
    sm_stmt *stmt; /* NULL, and in no list, once the handle has closed */
    LIST_ENTRY(sm_py_slot) link;
} sm_py_slot;

typedef struct sm_py_handle {
    PyObject base;
    sm_db *db; /* NULL once closed */
    sm_bulk *bulk;
    LIST_HEAD(, sm_py_slot) statements, dropped;
    LIST_ENTRY(sm_py_handle) link;
    unsigned forks; /* of the process that made it */
    double lock_wait;
    sem_t turn;
    unsigned long owner; /* the thread that has the turn, or 0 */
    bool is_busy, is_closing;
    PyThreadState *stepping; /* of the thread that is in sm_step, without the GIL */
} sm_py_handle;

/* Classes and functions that the module uses; module.c sets them once. */
extern struct sm_py_objects { PyObject *handle, *statement, *node, *relationship, *path, *failure; } sm_py;

/* ---- handle.c. A function that gives false or NULL has set an exception. ---- */

void sm_py_after_fork(void);
PyObject *sm_py_handle_new(PyTypeObject *type, PyObject *arguments, PyObject *keywords);
void sm_py_handle_free(PyObject *self);
PyObject *sm_py_handle_close(PyObject *self, PyObject *unused);
PyObject *sm_py_handle_interrupt(PyObject *self, PyObject *unused);
PyObject *sm_py_close_all(PyObject *module, PyObject *unused);

/* Waits for the calling thread's turn. */
bool sm_py_enter(sm_py_handle *handle);
/* Gives `result` back. */
PyObject *sm_py_leave(sm_py_handle *handle, PyObject *result);
/* Leaves, with None or the exception that `status` stands for. */
PyObject *sm_py_finish(sm_py_handle *handle, sm_status status);
/* Finalizes a statement and frees its slot, now or on leaving. Accepts NULL. */
void sm_py_drop(sm_py_handle *handle, sm_py_slot *slot);

/* False for a failure, and also if a signal handler has raised an exception. */
bool sm_py_check(sm_py_handle *handle, sm_status status);
/* A str of text that may be cut short, or quote any bytes. */
PyObject *sm_py_message(const char *text);
PyObject *sm_py_raise(sm_status status, const char *message, const char *hint);
/* Frees an object that has nothing left to release. */
void sm_py_free_object(PyObject *self);

/* ---- waiting.c. These let go of the GIL, run Python's signal handlers, and stop if one of those raises.
 * ---- */

bool sm_py_take_turn(sm_py_handle *handle);
bool sm_py_on_progress(void *handle, const char *phase, uint64_t done, uint64_t total);
/* For a step that cannot wait for a lock. */
sm_status sm_py_step(sm_py_handle *handle, sm_stmt *stmt);
/* For any other call that may take long. */
typedef sm_status (*sm_py_work)(sm_py_handle *handle, void *argument);
sm_status sm_py_wait(sm_py_handle *handle, sm_py_work work, void *argument);
/* For a short call: this one leaves signals until afterwards. */
sm_status sm_py_run(sm_py_handle *handle, sm_py_work work, void *argument);

/* ---- The types' methods ---- */

extern PyType_Spec sm_py_handle_spec, sm_py_statement_spec;

/* Takes over `stmt`. */
PyObject *sm_py_statement(sm_py_handle *handle, sm_stmt *stmt);
/* The current row, as a tuple. */
PyObject *sm_py_row(sm_py_handle *handle, sm_stmt *stmt);
/* None, a bool, an int, a float or a str. The text lasts as long as the object. */
bool sm_py_scalar(PyObject *object, sm_datum *out);
/* The UTF-8 of a str without zero bytes. */
const char *sm_py_name(PyObject *object);
/* The same for each in a tuple, in an array for PyMem_Free. */
const char **sm_py_names(PyObject *tuple);

PyObject *sm_py_find_nodes(PyObject *self, PyObject *arguments);
PyObject *sm_py_has_edges(PyObject *self, PyObject *arguments);

PyObject *sm_py_add_source(PyObject *self, PyObject *arguments);
PyObject *sm_py_add_node(PyObject *self, PyObject *arguments);
PyObject *sm_py_add_relationship(PyObject *self, PyObject *arguments);
PyObject *sm_py_load(PyObject *self, PyObject *arguments);

#endif
