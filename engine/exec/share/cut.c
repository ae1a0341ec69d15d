/* Where it can, each share also does a part of the first merging step, so that it has fewer rows to keep. */
#include "engine/exec/share/cut.h"

#include "engine/exec/rows/accumulator.h"

typedef struct {
    sm_arena *arena;
    bool *is_kept;    /* by slot */
    sm_step *in_each; /* the step that ends a share, or NULL */
} cutter;

static void keep_slot(void *context, uint32_t slot) {
    ((cutter *)context)->is_kept[slot] = true;
}

static sm_rc copy_to_shares(cutter *c, const sm_step *step) {
    if (!(c->in_each = sm_arena_copy(c->arena, step, sizeof *step))) return RC_LIMIT;
    c->in_each->next = NULL;
    return RC_OK;
}

/* Keeps the slot, and makes an expression that reads it. */
static sm_rc read_kept(cutter *c, uint32_t slot, sm_span span, sm_ast_expr **out) {
    keep_slot(c, slot);
    SM_CHECK(SM_NEW(c->arena, *out, 1));
    **out = (sm_ast_expr){EXPR_VARIABLE, span, .slot = slot};
    return RC_OK;
}

static sm_rc aggregate_in_two_stages(cutter *c, sm_step *step) {
    SM_CHECK(copy_to_shares(c, step));
    const sm_step *first = c->in_each;
    c->in_each->gives_states = step->takes_states = true;
    SM_CHECK(SM_NEW(c->arena, step->items, step->item_count));
    SM_CHECK(SM_NEW(c->arena, step->aggregates, step->aggregate_count));
    for (uint32_t i = 0; i < step->item_count; i++) {
        sm_ast_expr *key;
        SM_CHECK(read_kept(c, first->items[i].slot, first->items[i].expr->span, &key));
        step->items[i] = (sm_plan_item){.expr = key, .slot = key->slot};
    }
    for (uint32_t i = 0; i < step->aggregate_count; i++) {
        sm_ast_expr *call = sm_arena_copy(c->arena, first->aggregates[i].call, sizeof *call);
        if (!call || !(call->args = (sm_ast_expr **)sm_arena_zeroed(c->arena, 1, sizeof(void *))))
            return RC_LIMIT;
        SM_CHECK(read_kept(c, call->slot, call->span, call->args));
        call->is_distinct = false;
        call->arg_count = 1;
        step->aggregates[i] = (sm_plan_aggregate){call, 1};
    }
    return RC_OK;
}

static sm_rc cut_at_aggregate(cutter *c, sm_cut_place place) {
    sm_step *step = place.step;
    bool needs_rows = place.repeats_across_shares;
    for (uint32_t i = 0; i < step->aggregate_count; i++)
        needs_rows |= sm_gathers(step->aggregates[i].call->aggregate);
    if (!needs_rows) return aggregate_in_two_stages(c, step);
    for (uint32_t i = 0; i < step->item_count; i++) sm_ast_visit_slots(step->items[i].expr, keep_slot, c);
    for (uint32_t i = 0; i < step->aggregate_count; i++)
        for (uint32_t k = 0; k < step->aggregates[i].arg_count; k++)
            sm_ast_visit_slots(step->aggregates[i].call->args[k], keep_slot, c);
    return RC_OK;
}

static bool can_be_repeated(const sm_ast_expr *expr) {
    return sm_ast_is_deterministic(expr) && !sm_ast_has_subquery(expr);
}

/* No share has more than SKIP + LIMIT rows in the result. */
static sm_rc limit_shares(cutter *c, const sm_step *step) {
    uint64_t bound = sm_step_literal_bound(step);
    bool can = step->limit && can_be_repeated(step->limit) && (!step->skip || (bound && bound <= INT64_MAX));
    for (uint32_t i = 0; i < step->item_count; i++) can &= can_be_repeated(step->items[i].expr);
    if (!can) return RC_OK;
    SM_CHECK(copy_to_shares(c, step));
    if (!step->skip) return RC_OK;
    sm_ast_expr *limit;
    SM_CHECK(SM_NEW(c->arena, limit, 1));
    *limit = (sm_ast_expr){EXPR_LITERAL, step->limit->span, .literal = sm_integer((int64_t)bound)};
    c->in_each->skip = NULL;
    c->in_each->limit = limit;
    return RC_OK;
}

static sm_rc cut_at(cutter *c, sm_cut_place place) {
    const sm_step *step = place.step;
    if (step->kind == STEP_AGGREGATE) return cut_at_aggregate(c, place);
    for (uint32_t i = 0; i < step->slot_count; i++) keep_slot(c, step->slots[i]);
    if (step->kind == STEP_DISTINCT) return copy_to_shares(c, step);
    for (uint32_t i = 0; i < step->item_count; i++) sm_ast_visit_slots(step->items[i].expr, keep_slot, c);
    return limit_shares(c, step);
}

sm_rc sm_cut_plan(sm_arena *arena, const sm_ast_statement *statement, sm_plan *plan, sm_cut_place place,
                  sm_cut *out) {
    cutter c = {.arena = arena};
    *out = (sm_cut){.steps = place.step};
    SM_CHECK(SM_NEW(arena, c.is_kept, statement->slot_count));
    if (place.step) SM_CHECK(cut_at(&c, place));
    for (uint32_t i = 0; !place.step && i < plan->column_count; i++) keep_slot(&c, plan->columns[i].slot);
    SM_CHECK(SM_NEW(arena, out->slots.items, statement->slot_count));
    for (uint32_t slot = 0; slot < statement->slot_count; slot++)
        if (c.is_kept[slot]) out->slots.items[out->slots.count++] = slot;
    if (c.in_each && c.in_each->kind == STEP_SORT) {
        c.in_each->slots = out->slots.items;
        c.in_each->slot_count = out->slots.count;
    }
    sm_step **link = &plan->steps;
    while (*link != place.step) link = &(*link)->next;
    *link = c.in_each;
    return RC_OK;
}
