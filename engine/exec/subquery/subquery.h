/* sm_subquery: a pattern, a pattern comprehension, EXISTS {}, COUNT {} or COLLECT {} inside an expression.
 * Its body is a pipeline that starts from the row being evaluated. It belongs to the stage of the statement's
 * pipeline in whose expressions it stands, however deep, and is open for as long as that stage's operator. */
#ifndef SM_SUBQUERY_H
#define SM_SUBQUERY_H

#include "engine/exec/rows/operator.h"

#define SM_MOST_SUBQUERIES 2048 /* an induced pattern has one for each two nodes that it leaves unjoined */

/* Planning rewrites a subquery, and so can be done only once. A statement that is compiled again and again
 * keeps the plans here. */
typedef struct sm_kept_plan sm_kept_plan;
typedef struct {
    sm_arena arena;
    sm_kept_plan *first;
} sm_subquery_plans;

/* Those of one statement. Each comes after the ones inside it, and must be opened after them. */
typedef struct {
    sm_subquery_compiler hook;
    sm_plan_options options;
    sm_subquery_plans *kept; /* may be NULL */
    uint32_t count, begun;
    const sm_subquery *items[SM_MOST_SUBQUERIES];
} sm_subqueries;

/* Gives the compiler a list, which takes in the subqueries that it meets. */
sm_rc sm_subqueries_attach(sm_compiler *compiler, const sm_plan_options *options, sm_subquery_plans *kept);

static inline const sm_subqueries *sm_subqueries_of(const sm_compiler *compiler) {
    return (const sm_subqueries *)compiler->subqueries;
}

unsigned sm_subquery_appetite(const sm_subquery *subquery);
/* Outside any parallel task. Close it even after a failure; one that is not open may be closed too. */
sm_rc sm_subquery_open(const sm_subquery *subquery, sm_run *run, size_t memory);
void sm_subquery_close(const sm_subquery *subquery, sm_run *run);

/* Indented lines for EXPLAIN or, with the run in which it is open, for PROFILE. */
sm_rc sm_subquery_describe(const sm_subquery *subquery, const sm_run *run, sm_text *text);

#endif
