/* Twins: pattern nodes that have the same conditions and neighbours, and no other tie to anything. Given the
 * rest of a match, m of them choose freely among the d vertices that one of them could be. */
#ifndef SM_TWINS_H
#define SM_TWINS_H

#include "engine/report/outline.h"

/* The largest class that leaves out the node `fixed`, which may be SM_NONE; it may have one member or none.
 */
sm_rc sm_find_twins(sm_arena *arena, const sm_outline *outline, uint32_t fixed, sm_indexes *out);

/* Takes twins out of a checked copy of the outline's clause, with their relationships and conditions. */
sm_rc sm_drop_twins(sm_arena *arena, const sm_outline *outline, sm_indexes twins, sm_ast_clause *clause);

#endif
