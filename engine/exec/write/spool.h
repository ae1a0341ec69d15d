/* sm_spool: rows that are kept in the order in which they came, on disk once they outgrow their memory.
 * Any workers fill it, and then one thread reads it once. */
#ifndef SM_SPOOL_H
#define SM_SPOOL_H

#include "engine/exec/pipeline.h"

typedef struct sm_spool sm_spool;

sm_rc sm_spool_create(sm_job *job, uint32_t width, size_t memory, sm_spool **out);
void sm_spool_release(sm_spool *spool);

/* Each names the slots that hold a row's values, which must last while it is in use. */
sm_sink *sm_spool_sink(sm_spool *spool, const uint32_t *slots);
sm_source *sm_spool_source(sm_spool *spool, const uint32_t *slots);

bool sm_spool_is_empty(const sm_spool *spool);
/* Gives equal rows one by one, and NULL after the last. A row lasts until the next call. */
sm_rc sm_spool_next(sm_spool *spool, const sm_value **row);

#endif
