/* sm_split: a plan whose first MATCH finds only one share of its matches. Which match is in which share
 * follows from the statement, the plan's options and the catalog. */
#ifndef SM_SPLIT_H
#define SM_SPLIT_H

#include "engine/exec/share/cut.h"

typedef struct {
    sm_stripe share; /* the compiled steps point here, so the index may change between runs */
    /* The variables whose greatest or least vertex decides a match's share, if there are several. */
    const char **deciders;
    uint32_t decider_count;
    uint64_t method; /* a hash of what decides a match's share */
    sm_cut cut;      /* if the shares are merged */
} sm_split;

/* Changes the plan. RC_UNSUPPORTED names what cannot be split, or would not add up without merging. */
sm_rc sm_split_plan(sm_arena *arena, const sm_catalog *catalog, const sm_ast_statement *statement,
                    const sm_plan_options *options, sm_plan *plan, sm_split **out);

/* RC_UNSUPPORTED, for `what`. */
sm_rc sm_refuse_split(sm_job *job, const char *what);

#endif
