/* sm_backlog: rows that are kept in the order in which they came, on disk once they outgrow a share of the
 * memory. Any workers fill it, and then one thread reads it once. */
#ifndef SM_BACKLOG_H
#define SM_BACKLOG_H

#include "engine/exec/pipeline.h"

typedef struct sm_backlog sm_backlog;

sm_rc sm_backlog_create(sm_job *job, uint32_t width, sm_backlog **out);
void sm_backlog_release(sm_backlog *backlog);

/* Each names the slots that hold a row's values, which must last while it is in use. */
sm_sink *sm_backlog_sink(sm_backlog *backlog, const uint32_t *slots);
sm_source *sm_backlog_source(sm_backlog *backlog, const uint32_t *slots);

bool sm_backlog_is_empty(const sm_backlog *backlog);
/* Gives equal rows one by one, and NULL after the last. A row lasts until the next call. */
sm_rc sm_backlog_next(sm_backlog *backlog, const sm_value **row);

#endif
