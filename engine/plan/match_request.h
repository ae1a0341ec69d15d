/* A run of consecutive MATCH clauses, which is matched as one pattern, and what the rest of the query wants
 * from it. */
#ifndef SM_MATCH_REQUEST_H
#define SM_MATCH_REQUEST_H

#include "engine/cypher/ast.h"
#include "engine/plan/options.h"
#include "star/pattern.h"

typedef struct {
    const sm_ast_clause *first; /* none of them is OPTIONAL; their WHEREs belong to the match */
    uint32_t clause_count;
    const bool *needed; /* by slot: a later operator reads it. The others are counted into the weight. */
    bool
        ignores_repeats; /* later operators give the same result however often each row comes, from once up */
    bool single_input;   /* at most one row comes in, and not from inside a parallel task */
    uint64_t row_goal;   /* a LIMIT ends the query after about this many rows; 0: none */
    sm_plan_options options;
    /* By slot, for a needed path or list of relationships. Short of USE_EDGES, the slot gets the length. */
    const sm_path_use *path_uses;
    bool once_per_nodes; /* as in sm_pattern */
    /* To find only a share of the matches: those with `shared_node` in it, or those that the join deals out.
     */
    const sm_stripe *share;
    uint32_t shared_node;
    const struct sm_division *division;
} sm_match_request;

#endif
