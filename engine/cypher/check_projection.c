/* WITH and RETURN: the new scope, and the rewrites that make what follows a grouping read only its results.
 */
#include <stdlib.h>
#include <string.h>

#include "engine/cypher/checker.h"
#include "engine/cypher/cypher.h"

typedef struct {
    sm_checker *c;
    sm_ast_projection *projection;
    sm_kinds *kinds;     /* by item */
    uint32_t first_slot; /* those below belong to the rows that come in */
} projection_check;

static int compare_names(const void *a, const void *b) {
    return strcmp(((const sm_ast_item *)a)->name.text, ((const sm_ast_item *)b)->name.text);
}

static sm_rc push_items(sm_checker *c, const sm_ast_projection *projection, const sm_kinds *kinds) {
    size_t first = c->scope.count;
    for (uint32_t i = 0; i < projection->item_count; i++) {
        const sm_ast_item *item = &projection->items[i];
        const sm_binding *same = sm_scope_find(&c->scope, &item->name);
        if (same && same >= c->scope.bindings + first)
            return SM_INVALID(c, item->name.span, "Rename one with AS.", "two columns are named " SM_NAME,
                              item->name.text);
        bool is_outer = item->expr->kind == EXPR_VARIABLE && item->expr->slot < c->outer_slots;
        SM_CHECK(sm_scope_push(c->arena->job, &c->scope, &item->name,
                               is_outer ? item->expr->slot : item->slot, kinds ? kinds[i] : KINDS_ANY));
    }
    return RC_OK;
}

/* The variables come first, ordered by name, except those that an item replaces. */
static sm_rc expand_star(sm_checker *c, sm_ast_clause *clause) {
    sm_ast_projection *projection = &clause->projection;
    size_t end = c->scope.count;
    if (end == 0 && projection->item_count == 0 && clause->kind == CLAUSE_RETURN)
        return SM_INVALID(c, clause->span, NULL, "RETURN * has no variables to return");
    sm_ast_item *items;
    SM_CHECK(SM_NEW(c->arena, items, end + projection->item_count));
    SM_CHECK(push_items(c, projection, NULL));
    uint32_t count = 0;
    for (size_t i = c->outer_bindings; i < end; i++) {
        const sm_binding *binding = &c->scope.bindings[i];
        if (sm_scope_find(&c->scope, &binding->name) != binding) continue;
        sm_ast_item *item = &items[count++];
        item->name = binding->name;
        SM_CHECK(SM_NEW(c->arena, item->expr, 1));
        *item->expr = (sm_ast_expr){.kind = EXPR_VARIABLE, .span = clause->span, .name = binding->name};
    }
    sm_scope_pop_to(&c->scope, end);
    qsort(items, count, sizeof *items, compare_names);
    for (uint32_t i = 0; i < projection->item_count; i++) items[count++] = projection->items[i];
    projection->items = items;
    projection->item_count = count;
    return RC_OK;
}

static bool has_aggregate(const sm_ast_expr *expr) {
    if (!expr) return false;
    for (uint32_t i = 0; i < expr->arg_count; i++)
        if (has_aggregate(expr->args[i])) return true;
    return expr->kind == EXPR_AGGREGATE;
}

static sm_rc check_items(projection_check *check) {
    sm_checker *c = check->c;
    sm_ast_projection *projection = check->projection;
    SM_CHECK(SM_NEW(c->arena, check->kinds, projection->item_count));
    /* All slots come first, so that a key which is read inside a loop lies below the loop's own slots. */
    for (uint32_t i = 0; i < projection->item_count; i++) {
        sm_ast_item *item = &projection->items[i];
        const sm_binding *kept =
            item->expr->kind == EXPR_VARIABLE ? sm_scope_find(&c->scope, &item->expr->name) : NULL;
        /* Grouping and DISTINCT write to their items' slots, which a subquery may not do to those from
         * outside. */
        if (kept && kept->slot >= c->outer_slots)
            item->slot = kept->slot;
        else
            SM_CHECK(sm_new_slot(c, item->expr->span, &item->slot));
    }
    c->aggregation = (sm_aggregation){.projection = projection};
    for (uint32_t i = 0; i < projection->item_count; i++) {
        sm_ast_item *item = &projection->items[i];
        SM_CHECK(sm_check_expr(c, item->expr, &check->kinds[i]));
        item->has_aggregate = has_aggregate(item->expr);
    }
    return RC_OK;
}

/* Beside an aggregate, openCypher recognises a key only if it is a variable or a property of one. */
static bool is_simple(const sm_ast_expr *expr) {
    return expr->kind == EXPR_VARIABLE || (expr->kind == EXPR_PROPERTY && is_simple(expr->args[0]));
}

static bool replace_by_item(const sm_ast_projection *projection, sm_ast_expr *expr, bool with_aggregate) {
    for (uint32_t i = 0; i < projection->item_count; i++) {
        const sm_ast_item *item = &projection->items[i];
        if (item->has_aggregate != with_aggregate || !sm_ast_equal(expr, item->expr, SM_NONE, SM_NONE))
            continue;
        *expr =
            (sm_ast_expr){.kind = EXPR_VARIABLE, .span = expr->span, .name = item->name, .slot = item->slot};
        return true;
    }
    return false;
}

static sm_rc replace_keys(const projection_check *check, sm_ast_expr *expr, bool only_simple) {
    if (!expr || expr->kind == EXPR_AGGREGATE || expr->kind == EXPR_VARIABLE || expr->kind == EXPR_LITERAL)
        return RC_OK;
    SM_CHECK(sm_job_check(check->c->arena->job));
    if ((!only_simple || is_simple(expr)) && replace_by_item(check->projection, expr, false)) return RC_OK;
    for (uint32_t i = 0; i < expr->arg_count; i++) SM_CHECK(replace_keys(check, expr->args[i], only_simple));
    return RC_OK;
}

typedef struct {
    const projection_check *check;
    const sm_ast_name *lost; /* the first variable that is read although the projection drops it */
} read_check;

static void find_lost(void *context, uint32_t slot, const sm_ast_name *name) {
    read_check *reads = context;
    const projection_check *check = reads->check;
    if (reads->lost || slot >= check->first_slot || slot < check->c->outer_slots) return;
    for (uint32_t i = 0; i < check->projection->item_count; i++)
        if (check->projection->items[i].slot == slot) return;
    reads->lost = name;
}

/* Makes `expr` read only what is left after grouping. */
static sm_rc regroup(const projection_check *check, sm_ast_expr *expr) {
    SM_CHECK(replace_keys(check, expr, has_aggregate(expr)));
    read_check reads = {check, NULL};
    sm_ast_visit_reads(expr, find_lost, &reads);
    if (!reads.lost) return RC_OK;
    return SM_INVALID(
        check->c, reads.lost->span, "Make it, or the property that you read, an item of its own.",
        "the variable " SM_NAME " is not defined after %s", reads.lost->text,
        check->projection->aggregate_count ? "the aggregation, as it is no grouping key" : "DISTINCT");
}

/* A key of ORDER BY, or the WHERE. */
static sm_rc rewrite_follower(const projection_check *check, sm_ast_expr *expr) {
    const sm_ast_projection *projection = check->projection;
    if (!expr || (!projection->aggregate_count && !projection->is_distinct)) return RC_OK;
    SM_CHECK(regroup(check, expr));
    replace_by_item(projection, expr, true);
    return RC_OK;
}

static void find_any(void *context, uint32_t slot, const sm_ast_name *name) {
    (void)slot;
    const sm_ast_name **found = (const sm_ast_name **)context;
    if (!*found) *found = name;
}

static sm_rc check_row_count(sm_checker *c, sm_ast_expr *expr, const char *keyword) {
    if (!expr) return RC_OK;
    SM_CHECK(sm_check_operand(c, expr, KINDS_INTEGER));
    const sm_ast_name *variable = NULL;
    sm_ast_visit_reads(expr, find_any, (void *)&variable);
    if (variable)
        return SM_INVALID(c, variable->span, "Use a number or a parameter.", "%s cannot read a variable",
                          keyword);
    if (expr->kind == EXPR_LITERAL && (expr->literal.kind == VALUE_NULL || expr->literal.integer < 0))
        return SM_INVALID(c, expr->span, NULL, "%s needs an integer of 0 or more", keyword);
    return RC_OK;
}

static sm_rc check_followers(const projection_check *check, sm_ast_expr *where) {
    sm_checker *c = check->c;
    sm_ast_projection *projection = check->projection;
    c->aggregation =
        (sm_aggregation){.projection = projection, .is_closed = true, .first_item = c->scope.count};
    SM_CHECK(push_items(c, projection, check->kinds));
    for (uint32_t i = 0; i < projection->order_count; i++) {
        SM_CHECK(sm_check_operand(c, projection->order[i].expr, KINDS_ANY));
        SM_CHECK(rewrite_follower(check, projection->order[i].expr));
    }
    SM_CHECK(sm_check_condition(c, where));
    SM_CHECK(rewrite_follower(check, where));
    c->aggregation = (sm_aggregation){.place = "in SKIP or LIMIT"};
    SM_CHECK(check_row_count(c, projection->skip, "SKIP"));
    return check_row_count(c, projection->limit, "LIMIT");
}

sm_rc sm_check_projection(sm_checker *c, sm_ast_clause *clause) {
    sm_ast_projection *projection = &clause->projection;
    projection_check check = {.c = c, .projection = projection, .first_slot = c->statement->slot_count};
    if (projection->has_star) SM_CHECK(expand_star(c, clause));
    if (projection->item_count > SM_MOST_SLOTS)
        return sm_fail_at(c->arena->job, RC_LIMIT, c->statement, clause->span, NULL,
                          "the clause has more than the limit of %d columns", SM_MOST_SLOTS);
    SM_CHECK(check_items(&check));
    for (uint32_t i = 0; i < projection->item_count; i++)
        if (projection->items[i].has_aggregate) SM_CHECK(regroup(&check, projection->items[i].expr));
    SM_CHECK(check_followers(&check, clause->where));
    sm_scope_pop_to(&c->scope, c->outer_bindings);
    return push_items(c, projection, check.kinds);
}
