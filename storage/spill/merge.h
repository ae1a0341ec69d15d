/* sm_merge: reads sorted batches or runs as one sorted sequence. They must outlive it. */
#ifndef SM_MERGE_H
#define SM_MERGE_H

#include "storage/spill/batch.h"
#include "storage/spill/run.h"

typedef struct sm_merge sm_merge;

/* `count` is at least 1. Release the merge even if these fail. */
sm_rc sm_merge_batches(sm_job *job, const sm_batch *const *batches, size_t count, sm_merge **out);
/* Takes SM_SPILL_IO_BYTES, and sm_run_reader_bytes for each run. */
sm_rc sm_merge_runs(sm_job *job, const sm_run *runs, size_t count, sm_merge **out);
void sm_merge_release(sm_merge *merge);

/* The record lasts until the next call; it is NULL at the end. */
sm_rc sm_merge_next(sm_merge *merge, const uint8_t **record);

#endif
