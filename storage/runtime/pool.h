/* The runtime's worker threads, started on first use, with all signals blocked.
 * A worker's number, below sm_workers, indexes per-worker state: no two threads of one job run under the same
 * number at one time. A thread outside the pool is number 0. */
#ifndef SM_POOL_H
#define SM_POOL_H

#include "storage/runtime/job.h"

static inline unsigned sm_workers(const sm_job *job) {
    return job->runtime->settings.threads;
}

/* True on a thread that is running a task, where further parallel calls run in line. */
bool sm_in_parallel(void);
/* Makes the thread count as running a task until sm_leave_task, so that what it calls leaves the other
 * workers alone. False if it is in a task already, which it must then not leave. */
bool sm_enter_task(const sm_job *job);
void sm_leave_task(void);

/* Runs task(context, worker, i) for every i below `count`, and waits. The caller takes part. Each worker
 * starts with the stride i = worker, worker + workers, ... in ascending order, and steals from the other
 * strides when its own is finished. The job is checked before each task. After a task returns anything but
 * RC_OK no more are started; a failure is returned in preference to RC_STOP.
 * All tasks run on the caller, in order and under its own number, if it is already inside a task, if the pool
 * is busy with another job, or if `count` is 1 (which does not count as being in parallel). */
typedef sm_rc (*sm_task)(void *context, unsigned worker, size_t index);
sm_rc sm_parallel_for(sm_job *job, size_t count, sm_task task, void *context);

#endif
