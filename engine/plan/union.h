/* A UNION is one step that runs the plans of its parts in turn, and then a DISTINCT unless it is UNION ALL.
 */
#ifndef SM_PLAN_UNION_H
#define SM_PLAN_UNION_H

#include "engine/plan/plan.h"

/* `subquery` is the expression whose query this is, or NULL. */
sm_rc sm_plan_union(sm_arena *arena, const sm_catalog *catalog, const sm_ast_statement *statement,
                    const sm_ast_query *query, const sm_ast_expr *subquery, const sm_plan_options *options,
                    sm_plan *out);

#endif
