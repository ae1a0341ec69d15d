/* A subquery must be opened anew after each change to the graph. So one that a writing clause evaluates for
 * every row, and that reads none of the clause's own variables, is evaluated for all rows beforehand. */
#include "engine/cypher/checker.h"
#include "engine/cypher/parser.h"

typedef struct {
    sm_checker *c;
    sm_ast_projection *hoisted;
    uint32_t first_slot;
    bool reads_own;
} hoisting;

static void note_read(void *context, uint32_t slot) {
    hoisting *h = context;
    h->reads_own |= slot >= h->first_slot;
}

static uint32_t unconditional_args(const sm_ast_expr *expr) {
    if (sm_ast_is_loop(expr->kind)) return 1;
    return expr->kind == EXPR_CASE ? 2 : expr->arg_count;
}

static sm_rc hoist(hoisting *h, sm_ast_expr *expr) {
    if (!expr) return RC_OK;
    if (!expr->pattern && !expr->query) {
        for (uint32_t i = 0; i < unconditional_args(expr); i++) SM_CHECK(hoist(h, expr->args[i]));
        return RC_OK;
    }
    h->reads_own = false;
    sm_ast_visit_slots(expr, note_read, h);
    if (h->reads_own) return RC_OK;
    SM_CHECK(SM_APPEND(h->c->arena, h->hoisted->items, h->hoisted->item_count));
    sm_ast_item *item = &h->hoisted->items[h->hoisted->item_count - 1];
    if (!(item->expr = sm_arena_copy(h->c->arena, expr, sizeof *expr))) return RC_LIMIT;
    SM_CHECK(sm_new_slot(h->c, expr->span, &item->slot));
    *expr = (sm_ast_expr){EXPR_VARIABLE, expr->span, .slot = item->slot};
    return RC_OK;
}

sm_rc sm_hoist_subqueries(sm_checker *c, sm_ast_clause *clause, uint32_t first_slot) {
    hoisting h = {c, &clause->projection, first_slot, false};
    for (uint32_t i = 0; i < clause->pattern.path_count; i++)
        for (uint32_t k = 0; k < sm_path_element_count(&clause->pattern.paths[i]); k++)
            SM_CHECK(hoist(&h, sm_path_element(&clause->pattern.paths[i], k)->properties));
    for (uint32_t i = 0; clause->kind != CLAUSE_MERGE && i < clause->change_count; i++)
        SM_CHECK(hoist(&h, clause->changes[i].value));
    SM_CHECK(hoist(&h, clause->operands));
    return hoist(&h, clause->unwind.expr);
}
