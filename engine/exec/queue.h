/* sm_queue: carries result rows from the workers to the one thread that pulls them. Rows of one worker keep
 * their order. A worker waits while the queue is full. */
#ifndef SM_QUEUE_H
#define SM_QUEUE_H

#include "engine/exec/sink.h"
#include "engine/exec/statement.h"

typedef struct sm_queue sm_queue;

/* A row is the values in `slots`, which must outlast the queue. `memory` is exceeded only to give each worker
 * room for some rows, and for a single large one. */
sm_rc sm_queue_create(sm_job *job, const uint32_t *slots, uint32_t slot_count, size_t memory, sm_queue **out);
void sm_queue_release(sm_queue *queue);

sm_sink *sm_queue_sink(sm_queue *queue);
/* No more rows will be pushed. After a failure, the rows that are still queued are dropped. */
void sm_queue_end(sm_queue *queue, sm_rc rc);
/* Makes waiting workers check the job now. */
void sm_queue_wake_workers(sm_queue *queue);

/* As sm_execution_pull. A failure may be returned while the workers are still running. */
sm_rc sm_queue_pull(sm_queue *queue, double seconds, sm_pull *outcome, const sm_value **row);

#endif
