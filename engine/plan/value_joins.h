/* A part of a pattern that only an equality ties to the rest, as b in MATCH (a), (b) WHERE b.k = a.k, becomes
 * a match of its own. It takes the rest as its input, and so can look its node up by the value. */
#ifndef SM_VALUE_JOINS_H
#define SM_VALUE_JOINS_H

#include "engine/plan/clauses.h"

/* Splits such clauses, and sets `run_starts` to its own index for each clause that must start a run. */
sm_rc sm_separate_value_joins(sm_arena *arena, const sm_catalog *catalog, const sm_ast_statement *statement,
                              sm_clauses *clauses);

#endif
