/* sm_cut: the steps that merge the rows of all shares. Those that stay in the plan make one share's rows. */
#ifndef SM_CUT_H
#define SM_CUT_H

#include "engine/exec/pipeline.h"

typedef struct {
    sm_step *step;              /* the first that needs the rows of all shares; NULL if none does */
    bool repeats_across_shares; /* it has a DISTINCT aggregate whose arguments may */
} sm_cut_place;

typedef struct {
    sm_step *steps;
    sm_pipeline pipeline; /* for the caller to compile */
    sm_indexes slots;     /* what a share keeps of each row */
} sm_cut;

sm_rc sm_cut_plan(sm_arena *arena, const sm_ast_statement *statement, sm_plan *plan, sm_cut_place place,
                  sm_cut *out);

#endif
