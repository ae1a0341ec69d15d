/* Notices when DISTINCT, or count(DISTINCT ...), only asks for each binding of a pattern's nodes once. The
 * match can deliver that itself, and then count where it would otherwise list. */
#ifndef SM_PLAN_DISTINCT_H
#define SM_PLAN_DISTINCT_H

#include "engine/plan/pattern/pattern_plan.h"

typedef struct {
    const sm_catalog *catalog;
    const sm_ast_statement *statement;
    const sm_ast_clause *clauses; /* of the query */
    uint32_t first, end;          /* the run of MATCH clauses; clauses[end] is a WITH or RETURN */
} sm_match_context;

/* Whether matching once per binding of the nodes leaves that clause no repeats to remove: its rows differ if
 * it is DISTINCT, or its aggregates are all count(DISTINCT ...) and equal count(*). */
sm_rc sm_match_makes_distinct(sm_job *job, const sm_match_context *context, bool *out);

#endif
