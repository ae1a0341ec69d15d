/* sm_count_draft: a pattern made from the query's by merging and dropping elements. Its rules against repeats
 * are all explicit, as must_differ and may_share, so that one can be lifted without touching the others. */
#ifndef SM_COUNT_DRAFT_H
#define SM_COUNT_DRAFT_H

#include "join/plan.h"

typedef struct {
    sm_pattern pattern;
    sm_join_problem problem;    /* of that pattern */
    uint32_t *node_of, *rel_of; /* by element of the query's pattern: this one's, or SM_NONE */
    uint32_t *source_tests;     /* by test: the query's */
    const sm_pattern *source;
} sm_count_draft;

/* With a `grouped` node other than SM_NONE, that one is needed, in place of being seeded. */
sm_rc sm_count_draft_begin(sm_arena *arena, const sm_join_problem *problem, uint32_t grouped,
                           sm_count_draft **out);

/* What each node and relationship becomes: itself, an earlier one that stays, or SM_NONE. A test stays if its
 * elements do. */
typedef struct {
    uint32_t *nodes, *rels;
} sm_rewrite;

/* One that changes nothing. */
sm_rc sm_rewrite_init(sm_arena *arena, const sm_count_draft *draft, sm_rewrite *out);
void sm_rewrite_merge_nodes(const sm_count_draft *draft, const sm_rewrite *rewrite, uint32_t a, uint32_t b);

/* The result can be edited, and is then finished with sm_count_draft_settle. */
sm_rc sm_count_draft_rewrite(sm_arena *arena, const sm_count_draft *draft, const sm_rewrite *rewrite,
                             sm_count_draft **out);
sm_rc sm_count_draft_settle(sm_arena *arena, sm_count_draft **draft);

#endif
