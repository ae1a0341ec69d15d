/* Runs the join on one block of a term, and weighs its matches. */
#ifndef SM_PART_H
#define SM_PART_H

#include "join/count/blocks.h"
#include "join/count/weights.h"

/* The query whose matches are being counted. */
typedef struct {
    const sm_matching *matching;
    sm_tester *testers;       /* by worker, for their bindings of its pattern */
    _Atomic bool test_failed; /* an expression of it has raised an error */
} sm_counted_query;

/* A host for a draft, which has the query's host run the expressions. */
typedef struct {
    sm_host host;
    sm_counted_query *query;
    const sm_count_draft *draft;
    sm_matching matching;
} sm_count_draft_host;

void sm_count_draft_host_init(sm_count_draft_host *host, sm_counted_query *query,
                              const sm_count_draft *draft);

typedef struct {
    sm_counted_query *query;
    const sm_count_block *block;
    const sm_weights *weights; /* by node of the term; no files */
    size_t memory;
    uint64_t factor;         /* BLOCK_REPORTS: for each row's weight */
    const sm_weights *sums;  /* BLOCK_FOLDS: the sums by the block's node are added to these */
    unsigned __int128 total; /* BLOCK_TOTALS: the result is added to this */
} sm_part_run;

sm_rc sm_part_join(sm_part_run *run);

#endif
