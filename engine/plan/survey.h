/* What the planner learns from reading a query's clauses once, first to last. */
#ifndef SM_SURVEY_H
#define SM_SURVEY_H

#include "engine/plan/clauses.h"

typedef struct {
    bool *never_null;   /* by slot */
    bool *has_elements; /* by slot: the value may be or hold a node or a relationship */
    bool reads_properties;
} sm_survey;

/* RC_UNSUPPORTED names the first clause that cannot be run yet. */
sm_rc sm_survey_query(sm_arena *arena, const sm_ast_statement *statement, const sm_ast_query *query,
                      sm_survey *out);

#endif
