/* What the planner learns from reading a query's clauses once, first to last. */
#ifndef SM_SURVEY_H
#define SM_SURVEY_H

#include "engine/cypher/ast.h"

typedef struct {
    const sm_ast_clause **clauses;
    uint32_t clause_count;
    bool *never_null;   /* by slot */
    bool *has_elements; /* by slot: the value may be or hold a node or a relationship */
    bool reads_properties;
} sm_survey;

/* RC_UNSUPPORTED names the first clause that cannot be run yet. */
sm_rc sm_survey_query(sm_arena *arena, const sm_ast_statement *statement, const sm_ast_query *query,
                      sm_survey *out);

/* A path's nodes and relationships as one sequence: node, relationship, node, ... */
static inline uint32_t sm_path_element_count(const sm_ast_path *path) {
    return 2 * path->relationship_count + 1;
}
static inline const sm_ast_element *sm_path_element(const sm_ast_path *path, uint32_t at) {
    return at % 2 ? &path->relationships[at / 2].element : &path->nodes[at / 2];
}

#endif
