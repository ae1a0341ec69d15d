/* What the files of the checker share. It gives every variable its slot, works out which kinds of value each
 * expression may have, and refuses what can be seen to be wrong before the statement runs. */
#ifndef SM_CHECKER_H
#define SM_CHECKER_H

#include "engine/cypher/ast.h"

typedef struct {
    sm_ast_name name;
    uint32_t slot;
    sm_kinds kinds;
    uint32_t older;           /* the next binding in its bucket, counted from 1 */
    const void *last_pattern; /* the one in which it last named a relationship */
} sm_binding;

#define SM_SCOPE_BUCKETS 512

/* A stack of bindings, hashed by name. A newer one hides an older one. */
typedef struct {
    sm_binding *bindings;
    size_t count, capacity;
    uint32_t newest[SM_SCOPE_BUCKETS]; /* counted from 1 */
    size_t hidden_first, hidden_end;   /* these are not found */
} sm_scope;

sm_rc sm_scope_push(sm_job *job, sm_scope *scope, const sm_ast_name *name, uint32_t slot, sm_kinds kinds);
void sm_scope_pop_to(sm_scope *scope, size_t count);
/* NULL if there is none. It lasts until the next push. */
sm_binding *sm_scope_find(const sm_scope *scope, const sm_ast_name *name);

/* What becomes of an aggregate at the place being checked. */
typedef struct {
    sm_ast_projection *projection; /* gets it; NULL where none may stand */
    const char *place;             /* without a projection, for the error: "inside another aggregate" */
    bool is_closed;                /* in ORDER BY and WHERE: the items must compute it already */
    size_t first_item;             /* if closed: the bindings from here up are the items */
} sm_aggregation;

typedef struct {
    sm_arena *arena;
    sm_ast_statement *statement;
    sm_scope scope, parameters;
    size_t outer_bindings; /* in a subquery: those from outside, which its WITH clauses keep */
    uint32_t outer_slots;
    sm_aggregation aggregation;
} sm_checker;

#define SM_INVALID(c, span, hint, ...)                                                                       \
    sm_fail_at((c)->arena->job, RC_QUERY, (c)->statement, span, hint, __VA_ARGS__)
#define SM_NAME "\"%.80s\"" /* quotes a name in a message */

/* scope.c */
sm_rc sm_new_slot(sm_checker *c, sm_span span, uint32_t *slot);
/* Gives the name a new slot. The first hides a variable of that name; for the second that is an error. */
sm_rc sm_declare(sm_checker *c, const sm_ast_name *name, sm_kinds kinds, uint32_t *slot);
sm_rc sm_declare_new(sm_checker *c, const sm_ast_name *name, sm_kinds kinds, uint32_t *slot);
sm_rc sm_note_sought(sm_checker *c, sm_sought_kind kind, const sm_ast_name *names, uint32_t count);

/* check_expr.c. The last two accept NULL. */
sm_rc sm_check_expr(sm_checker *c, sm_ast_expr *expr, sm_kinds *kinds);
sm_rc sm_check_operand(sm_checker *c, sm_ast_expr *expr, sm_kinds wanted);
sm_rc sm_check_condition(sm_checker *c, sm_ast_expr *expr);

/* check_call.c: an EXPR_CALL, which may turn out to be an EXPR_AGGREGATE. */
sm_rc sm_check_call(sm_checker *c, sm_ast_expr *expr, sm_kinds *kinds);

/* check_pattern.c */
/* Also checks `*where`. `where` is NULL for a pattern that can have none, and so no new variables either. */
sm_rc sm_check_match(sm_checker *c, sm_ast_pattern *pattern, sm_ast_expr **where);
sm_rc sm_check_creation(sm_checker *c, sm_ast_pattern *pattern, bool is_merge);

/* check_projection.c: WITH or RETURN. */
sm_rc sm_check_projection(sm_checker *c, sm_ast_clause *clause);

/* hoist.c, for a checked clause that writes, whose own slots are those from `first_slot` up. */
sm_rc sm_hoist_subqueries(sm_checker *c, sm_ast_clause *clause, uint32_t first_slot);

/* check_clause.c */
sm_rc sm_check_query(sm_checker *c, sm_ast_query *query, bool is_subquery);

#endif
