/* Walks over checked expressions. They rely on the order in which the checker gives out slots: an expression
 * that binds variables owns the slots from its `slot` up, and all that it reads from outside lie below. */
#include "engine/cypher/ast.h"

#include <string.h>

bool sm_ast_same_name(const sm_ast_name *a, const sm_ast_name *b) {
    return a->length == b->length && (a->length == 0 || memcmp(a->text, b->text, a->length) == 0);
}

typedef struct {
    sm_ast_read_visitor visit; /* NULL to look only for randomness, inside aggregates too */
    void *context;
    uint32_t first_local;
    bool is_random;
} walk;

static void walk_expr(walk *w, const sm_ast_expr *expr);

static void note_read(const walk *w, uint32_t slot, const sm_ast_name *name) {
    if (w->visit && slot < w->first_local) w->visit(w->context, slot, name);
}

static void walk_element(walk *w, const sm_ast_element *element) {
    if (element->is_bound) note_read(w, element->slot, &element->variable);
    walk_expr(w, element->properties);
}

static void walk_pattern(walk *w, const sm_ast_pattern *pattern) {
    for (uint32_t i = 0; i < pattern->path_count; i++) {
        const sm_ast_path *path = &pattern->paths[i];
        for (uint32_t k = 0; k <= path->relationship_count; k++) walk_element(w, &path->nodes[k]);
        for (uint32_t k = 0; k < path->relationship_count; k++)
            walk_element(w, &path->relationships[k].element);
    }
}

/* Only reading clauses stand inside an expression. */
static void walk_clause(walk *w, const sm_ast_clause *clause) {
    const sm_ast_projection *projection = &clause->projection;
    walk_pattern(w, &clause->pattern);
    walk_expr(w, clause->where);
    walk_expr(w, clause->unwind.expr);
    for (uint32_t i = 0; i < projection->item_count; i++) walk_expr(w, projection->items[i].expr);
    for (uint32_t i = 0; i < projection->order_count; i++) walk_expr(w, projection->order[i].expr);
    walk_expr(w, projection->skip);
    walk_expr(w, projection->limit);
}

static void walk_expr(walk *w, const sm_ast_expr *expr) {
    if (!expr) return;
    if (expr->kind == EXPR_VARIABLE ||
        (expr->kind == EXPR_AGGREGATE && w->visit && expr->slot < w->first_local)) {
        note_read(w, expr->slot, &expr->name);
        return;
    }
    if (expr->kind == EXPR_CALL && sm_function_is_random(expr->function)) w->is_random = true;
    uint32_t outer = w->first_local;
    if (sm_ast_is_loop(expr->kind) || expr->pattern || expr->query)
        w->first_local = SM_MIN(outer, expr->slot);
    for (uint32_t i = 0; i < expr->arg_count; i++) walk_expr(w, expr->args[i]);
    if (expr->pattern) walk_pattern(w, expr->pattern);
    for (const sm_ast_query *query = expr->query; query; query = query->next)
        for (const sm_ast_clause *clause = query->clauses; clause; clause = clause->next)
            walk_clause(w, clause);
    w->first_local = outer;
}

void sm_ast_visit_reads(const sm_ast_expr *expr, sm_ast_read_visitor visit, void *context) {
    walk_expr(&(walk){.visit = visit, .context = context, .first_local = SM_NONE}, expr);
}

typedef struct {
    void (*visit)(void *context, uint32_t slot);
    void *context;
} slot_visitor;

static void visit_slot(void *context, uint32_t slot, const sm_ast_name *name) {
    (void)name;
    const slot_visitor *visitor = context;
    visitor->visit(visitor->context, slot);
}

void sm_ast_visit_slots(const sm_ast_expr *expr, void (*visit)(void *context, uint32_t slot), void *context) {
    sm_ast_visit_reads(expr, visit_slot, &(slot_visitor){visit, context});
}

bool sm_ast_is_deterministic(const sm_ast_expr *expr) {
    walk w = {.first_local = SM_NONE};
    walk_expr(&w, expr);
    return !w.is_random;
}

bool sm_ast_has_subquery(const sm_ast_expr *expr) {
    for (uint32_t i = 0; expr && i < expr->arg_count; i++)
        if (sm_ast_has_subquery(expr->args[i])) return true;
    return expr && (expr->pattern || expr->query);
}

void sm_ast_visit_written(const sm_ast_clause *clause, void (*visit)(void *context, const sm_ast_expr *expr),
                          void *context) {
    for (uint32_t i = 0; i < clause->pattern.path_count; i++)
        for (uint32_t k = 0; k < sm_path_element_count(&clause->pattern.paths[i]); k++) {
            const sm_ast_expr *properties = sm_path_element(&clause->pattern.paths[i], k)->properties;
            if (properties) visit(context, properties);
        }
    for (uint32_t i = 0; i < clause->change_count; i++) {
        visit(context, clause->changes[i].target);
        if (clause->changes[i].value) visit(context, clause->changes[i].value);
    }
    if (clause->operands) visit(context, clause->operands);
    if (clause->unwind.expr) visit(context, clause->unwind.expr);
    for (const sm_ast_clause *inner = clause->body; inner; inner = inner->next)
        sm_ast_visit_written(inner, visit, context);
}

typedef struct renaming {
    uint32_t from, to;
    const struct renaming *outer;
} renaming;

static uint32_t renamed(uint32_t slot, const renaming *pair) {
    for (; pair; pair = pair->outer)
        if (slot == pair->from) return pair->to;
    return slot;
}

static bool equal_but_for_args(const sm_ast_expr *a, const sm_ast_expr *b, const renaming *pairs) {
    if (a->kind != b->kind || a->arg_count != b->arg_count || a->name_count != b->name_count) return false;
    for (uint32_t i = 0; i < a->name_count; i++)
        if (!sm_ast_same_name(&a->names[i], &b->names[i])) return false;
    switch (a->kind) {
    case EXPR_LITERAL:
        if (a->literal.kind != b->literal.kind) return false;
        if (a->literal.kind == VALUE_FLOAT)
            return a->literal.integer == b->literal.integer; /* 0.0 is not -0.0 */
        return sm_value_order(&a->literal, &b->literal) == 0;
    case EXPR_PARAMETER:
        return a->slot == b->slot;
    case EXPR_VARIABLE:
        return renamed(a->slot, pairs) == b->slot;
    case EXPR_PROPERTY:
        return sm_ast_same_name(&a->name, &b->name);
    case EXPR_COMPARE:
        return a->comparison == b->comparison;
    case EXPR_CALL:
        return a->function == b->function;
    case EXPR_AGGREGATE:
        return a->aggregate == b->aggregate && a->is_distinct == b->is_distinct;
    default:
        return !a->pattern && !a->query;
    }
}

static bool equal(const sm_ast_expr *a, const sm_ast_expr *b, const renaming *pairs) {
    if (!a || !b) return a == b;
    if (!equal_but_for_args(a, b, pairs)) return false;
    renaming item = {a->slot, b->slot, pairs};
    renaming accumulator = {a->slot + 1, b->slot + 1, &item};
    if (sm_ast_is_loop(a->kind)) pairs = a->kind == EXPR_REDUCE ? &accumulator : &item;
    for (uint32_t i = 0; i < a->arg_count; i++)
        if (!equal(a->args[i], b->args[i], pairs)) return false;
    return true;
}

bool sm_ast_equal(const sm_ast_expr *a, const sm_ast_expr *b, uint32_t from, uint32_t to) {
    if (a == b && (from == SM_NONE || from == to)) return true;
    return equal(a, b, from == SM_NONE ? NULL : &(renaming){from, to, NULL});
}
