/* Waiting that Ctrl-C can end. Python runs signal handlers only on its main thread, and only when asked to.
 */
#include <pthread.h>
#include <time.h>
#include <unistd.h>

#include "tools/python/native/native.h"

#define POLL_SECONDS 0.05

static bool is_main_thread(void) {
    return gettid() == getpid();
}

/* Without the GIL, for one poll's time at most. */
static bool take_soon(sem_t *semaphore) {
    const long second = 1000000000;
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    until.tv_nsec += (long)(POLL_SECONDS * (double)second);
    until.tv_sec += until.tv_nsec / second;
    until.tv_nsec %= second;
    PyThreadState *thread = PyEval_SaveThread();
    bool is_taken = sem_clockwait(semaphore, CLOCK_MONOTONIC, &until) == 0;
    PyEval_RestoreThread(thread);
    return is_taken;
}

bool sm_py_take_turn(sm_py_handle *handle) {
    if (sem_trywait(&handle->turn) == 0) return true;
    /* Another thread's call may take any time. An idle transaction may be waiting for this very thread. */
    for (double idle = 0; !take_soon(&handle->turn);) {
        if (PyErr_CheckSignals() < 0) return false;
        if (handle->is_busy || !handle->owner) continue;
        idle += POLL_SECONDS;
        if (idle > handle->lock_wait)
            return sm_py_raise(SM_STORAGE, "the connection is locked by another thread's transaction",
                               "Give each thread a connection of its own, from beside().");
    }
    return true;
}

bool sm_py_on_progress(void *context, const char *Py_UNUSED(phase), uint64_t Py_UNUSED(done),
                       uint64_t Py_UNUSED(total)) {
    sm_py_handle *handle = context;
    if (!handle->stepping || !is_main_thread()) return true;
    PyEval_RestoreThread(handle->stepping);
    bool goes_on = !PyErr_Occurred() && PyErr_CheckSignals() == 0;
    PyEval_SaveThread();
    return goes_on;
}

sm_status sm_py_step(sm_py_handle *handle, sm_stmt *stmt) {
    PyThreadState *thread = handle->stepping = PyEval_SaveThread();
    sm_status status = sm_step(stmt);
    handle->stepping = NULL;
    PyEval_RestoreThread(thread);
    return status;
}

typedef struct {
    sm_py_handle *handle;
    sm_py_work work;
    void *argument;
    sm_status status;
    sem_t ended;
} errand;

static void *run_errand(void *argument) {
    errand *call = argument;
    call->status = call->work(call->handle, call->argument);
    sem_post(&call->ended);
    return NULL;
}

sm_status sm_py_run(sm_py_handle *handle, sm_py_work work, void *argument) {
    PyThreadState *thread = PyEval_SaveThread();
    sm_status status = work(handle, argument);
    PyEval_RestoreThread(thread);
    return status;
}

/* Such work may report no progress, so the main thread hands it to another and stays free for signals. */
sm_status sm_py_wait(sm_py_handle *handle, sm_py_work work, void *argument) {
    errand call = {.handle = handle, .work = work, .argument = argument};
    sem_init(&call.ended, 0, 0);
    pthread_t helper;
    if (is_main_thread() && pthread_create(&helper, NULL, run_errand, &call) == 0) {
        while (!take_soon(&call.ended))
            if (PyErr_Occurred() || PyErr_CheckSignals() < 0 || handle->is_closing) sm_interrupt(handle->db);
        pthread_join(helper, NULL);
    } else {
        call.status = sm_py_run(handle, work, argument);
    }
    sem_destroy(&call.ended);
    return call.status;
}
