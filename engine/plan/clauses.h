/* Brings the spellings of a query to one form. A WITH that only passes variables on is left out, and its
 * WHERE joins that of the MATCH before it. Consecutive MATCH clauses then fall into runs, each matched as one
 * pattern. */
#ifndef SM_CLAUSES_H
#define SM_CLAUSES_H

#include "engine/cypher/ast.h"
#include "storage/store/catalog.h"

typedef struct {
    sm_ast_clause *items; /* copies, each linked to the next */
    uint32_t count;       /* may be 0 */
    uint32_t *run_starts; /* by clause: the first of its run, which is itself unless both are a plain MATCH */
} sm_clauses;

sm_rc sm_clauses_arrange(sm_arena *arena, const sm_catalog *catalog, const sm_ast_statement *statement,
                         const sm_ast_query *query, sm_clauses *out);

/* What it draws for each of its own matches must not be drawn for the matches of another pattern. */
bool sm_clause_is_random(const sm_ast_clause *clause);

static inline bool sm_is_plain_match(const sm_ast_clause *clause) {
    return clause->kind == CLAUSE_MATCH && !clause->is_optional;
}

#endif
