/* sm_pipeline: the compiled steps of a plan. It is read-only, and each run has operators of its own, so it
 * can be run any number of times. */
#ifndef SM_PIPELINE_H
#define SM_PIPELINE_H

#include "engine/exec/rows/operator.h"

typedef struct {
    sm_stage *stages;
    uint32_t stage_count;
} sm_pipeline;

/* The compiler must have been through sm_subqueries_attach. */
sm_rc sm_pipeline_compile(const sm_compiler *compiler, const sm_step *steps, sm_pipeline *out);
/* Of all its operators, without their subqueries. */
unsigned sm_pipeline_appetite(const sm_pipeline *pipeline);

/* Feeds in the row of `eval`, and returns when all resulting rows have gone to `output` or it has asked to
 * stop. The operators share `memory`. `profile` may be NULL; it gets the lines of EXPLAIN with what each
 * operator did. */
sm_rc sm_pipeline_run(const sm_pipeline *pipeline, sm_run *run, sm_eval *eval, size_t memory, sm_sink *output,
                      sm_text *profile);

sm_rc sm_pipeline_explain(const sm_pipeline *pipeline, sm_text *text);

#endif
