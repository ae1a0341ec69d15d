/* sm_pipeline: the compiled steps of a plan. It is read-only, and each run has operators of its own, so it
 * can be run any number of times. */
#ifndef SM_PIPELINE_H
#define SM_PIPELINE_H

#include "engine/exec/rows/operator.h"

typedef struct {
    sm_stage *stages;
    uint32_t stage_count;
} sm_pipeline;

/* Takes the steps up to the first that writes. The compiler must have been through sm_subqueries_attach. */
sm_rc sm_pipeline_compile(const sm_compiler *compiler, const sm_step *steps, sm_pipeline *out);
/* Of all its operators, without their subqueries. */
unsigned sm_pipeline_appetite(const sm_pipeline *pipeline);

/* Feeds in the row of `eval`, and returns when all resulting rows have gone to `output` or it has asked to
 * stop. The operators share `memory`. `profile` may be NULL; it gets the lines of EXPLAIN with what each
 * operator did. */
sm_rc sm_pipeline_run(const sm_pipeline *pipeline, sm_run *run, sm_eval *eval, size_t memory, sm_sink *output,
                      sm_text *profile);

/* The same, for the rows that `source` pushes one after the other. */
typedef struct sm_source sm_source;
struct sm_source {
    sm_rc (*feed)(sm_source *self, sm_eval *eval, sm_sink *input);
};
extern sm_source sm_one_row; /* that of the eval */
sm_rc sm_pipeline_run_from(const sm_pipeline *pipeline, sm_source *source, sm_run *run, sm_eval *eval,
                           size_t memory, sm_sink *output, sm_text *profile);

sm_rc sm_pipeline_explain(const sm_pipeline *pipeline, sm_text *text);

#endif
