/* Turns a run of MATCH clauses into one pattern, and says what the query has to supply to match it. */
#ifndef SM_PATTERN_PLAN_H
#define SM_PATTERN_PLAN_H

#include "engine/plan/match_request.h"
#include "star/pattern.h"

typedef struct {
    uint32_t count;
    const sm_ast_expr **items;
} sm_expr_list;

typedef enum {
    SEED_NODE,        /* the value is the node */
    SEED_ID,          /* the value is its indexed property `key` */
    SEED_ID_LIST,     /* the value lists such ids */
    SEED_EDGE_SOURCE, /* the value is an edge that starts there */
    SEED_EDGE_END,    /* the value is an edge with an end there */
} sm_seed_kind;

typedef struct {
    sm_seed_kind kind;
    uint32_t value, key;
} sm_seed_source;

typedef struct {
    sm_pattern pattern;
    uint32_t *node_slots, *rel_slots;
    sm_seed_source *seeds;   /* by node, for the seeded ones */
    sm_expr_list guards;     /* conditions on the input row alone */
    sm_expr_list values;     /* the input's values */
    sm_expr_list conditions; /* by the subject of a TEST_EXPRESSION */
} sm_pattern_plan;

sm_rc sm_pattern_plan_build(sm_arena *arena, const sm_catalog *catalog, const sm_ast_statement *statement,
                            const sm_match_request *request, sm_pattern_plan *out);

bool sm_expr_reads_row(const sm_ast_expr *expr);

#endif
