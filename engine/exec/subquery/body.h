/* sm_body: a pipeline that runs once for each of many rows, on any workers at the same time. Operators that
 * remember no rows, MATCH above all, are opened once and shared; the others are opened for each row. */
#ifndef SM_BODY_H
#define SM_BODY_H

#include "engine/exec/pipeline.h"

typedef struct sm_body sm_body;

/* Outside any parallel task. All runs together keep within `memory`. Close `*out` even after a failure. */
sm_rc sm_body_open(const sm_pipeline *pipeline, sm_run *run, size_t memory, sm_sink *output, sm_body **out);
void sm_body_close(sm_body *body);

/* Feeds in the row of `eval`, and returns when all resulting rows have gone to the output or it has asked to
 * stop. It uses no other worker, and writes only the pipeline's own slots. */
sm_rc sm_body_run(sm_body *body, sm_eval *eval);

/* NULL if the stage has no operator between rows. */
const sm_operator *sm_body_operator(const sm_body *body, uint32_t stage);

#endif
