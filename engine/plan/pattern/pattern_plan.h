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
    SEED_VALUE,       /* the value is its property `key`, which has no index */
    SEED_EDGE_SOURCE, /* the value is an edge that starts there */
    SEED_EDGE_END,    /* the value is an edge with an end there */
} sm_seed_kind;

typedef struct {
    sm_seed_kind kind;
    uint32_t value, key;
} sm_seed_source;

typedef enum { USE_EQUAL, USE_LIST, USE_FROM, USE_UP_TO, USE_PREFIX } sm_index_use_kind;
#define SM_MOST_INDEX_USES 32

/* A condition on a node's property that an index can answer, with values that are the same for all rows. */
typedef struct {
    sm_index_use_kind kind;
    uint32_t node, column;
    uint32_t low, high; /* values; they are the same one unless it is a range, where one may be SM_NONE */
} sm_index_use;

/* A variable that stands for a sequence of the pattern's relationships: a path, or the list of edges of one
 * relationship of variable length. */
typedef struct {
    uint32_t slot;
    bool is_list;
    sm_path_use use;
    uint32_t first_node, first_rel, rel_count; /* its relationships are consecutive */
} sm_path_variable;

/* What goes into the row before an expression is evaluated. */
typedef struct {
    sm_indexes nodes, rels, paths;
    uint32_t hop_slot; /* for a hop test, where its edge goes instead; else SM_NONE */
} sm_row_fill;

typedef struct {
    sm_pattern pattern;
    uint32_t *node_slots, *rel_slots;
    bool *is_given;            /* by node: the input row binds it */
    bool *is_written_backward; /* by relationship: the text has its `to` end first */
    uint32_t path_count;
    sm_path_variable *paths;
    sm_row_fill output;
    sm_row_fill *fills;    /* by the subject of a TEST_EXPRESSION */
    sm_seed_source *seeds; /* by node, for the seeded ones */
    sm_index_use *index_uses;
    uint32_t index_use_count;
    sm_expr_list guards;     /* conditions on the input row alone */
    sm_expr_list values;     /* the input's values */
    sm_expr_list conditions; /* by the subject of a TEST_EXPRESSION */
} sm_pattern_plan;

sm_rc sm_pattern_plan_build(sm_arena *arena, const sm_catalog *catalog, const sm_ast_statement *statement,
                            const sm_match_request *request, sm_pattern_plan *out);

bool sm_expr_reads_row(const sm_ast_expr *expr);

/* The variable in length(p), size(relationships(p)) or, with `*is_list`, size(r). Else NULL. */
const sm_ast_expr *sm_variable_measured_by(const sm_ast_expr *expr, bool *is_list);

/* The node that the expression's value tells from all others that it could be: the expression is that node's
 * variable, or an id that all its candidates have and no two share. Else SM_NONE. */
uint32_t sm_node_identified_by(const sm_catalog *catalog, const sm_pattern_plan *plan,
                               const sm_ast_expr *expr);
/* Whether an input row leaves the node one vertex at most. */
bool sm_node_is_determined(const sm_catalog *catalog, const sm_pattern_plan *plan, uint32_t node);

#endif
