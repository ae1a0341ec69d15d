/* Rows are pushed from one operator to the next, on whichever worker made them. */
#ifndef SM_SINK_H
#define SM_SINK_H

#include "engine/exec/expr/expr.h"

/* Takes eval->row, which stands for `weight` equal rows, at least 1. Workers call it at the same time, each
 * with its own eval. It writes only its own slots and those of later operators, and copies what it keeps.
 * RC_STOP asks for no more rows. */
typedef struct sm_sink sm_sink;
struct sm_sink {
    sm_rc (*push)(sm_sink *self, sm_eval *eval, uint64_t weight);
};

/* What the operators of one run of a statement share. */
typedef struct {
    sm_job *job;
    sm_store *store;
    uint32_t slot_count;
    sm_eval *evals; /* one per worker */
} sm_run;

#endif
