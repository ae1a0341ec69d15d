#include "engine/plan/distinct.h"

#include "engine/cypher/functions.h"
#include "star/facts.h"

static bool has_key(const sm_ast_projection *projection, uint32_t slot) {
    for (const sm_ast_item *item = projection->items; item < projection->items + projection->item_count;
         item++)
        if (item->expr->kind == EXPR_VARIABLE && item->expr->slot == slot) return true;
    return false;
}

/* Whether the projection's keys tell apart the rows that enter clause number `end`. */
static bool keys_tell_inputs_apart(const sm_match_context *context, uint32_t end,
                                   const sm_ast_projection *projection) {
    if (!end) return true;
    const sm_ast_clause *clause = &context->clauses[end - 1];
    if (clause->kind == CLAUSE_UNWIND)
        return clause->unwind.expr->kind == EXPR_CALL && clause->unwind.expr->function == FUNCTION_RANGE &&
               has_key(projection, clause->unwind.slot) &&
               keys_tell_inputs_apart(context, end - 1, projection);
    const sm_ast_projection *before = &clause->projection;
    if (clause->kind != CLAUSE_WITH) return false;
    if (!before->is_distinct && !before->aggregate_count) return end == 1;
    for (const sm_ast_item *item = before->items; item < before->items + before->item_count; item++)
        if (!item->has_aggregate && !has_key(projection, item->slot)) return false;
    return true;
}

/* Whether the keys, and the arguments of `call` unless that is NULL, leave no node of the pattern open. */
static bool identifies_all_nodes(const sm_catalog *catalog, const sm_pattern_plan *plan,
                                 const sm_ast_projection *projection, const sm_ast_expr *call) {
    bool is_identified[SM_MOST_PATTERN_NODES] = {false};
    for (const sm_ast_item *item = projection->items; item < projection->items + projection->item_count;
         item++) {
        uint32_t node = sm_node_identified_by(catalog, plan, item->expr);
        if (node != SM_NONE) is_identified[node] = true;
    }
    for (uint32_t i = 0; call && i < call->arg_count; i++) {
        uint32_t node = sm_node_identified_by(catalog, plan, call->args[i]);
        if (node == SM_NONE) return false;
        is_identified[node] = true;
    }
    for (uint32_t n = 0; n < plan->pattern.node_count; n++)
        if (!is_identified[n] && !sm_node_is_determined(catalog, plan, n)) return false;
    return true;
}

static void need(void *context, uint32_t slot) {
    ((bool *)context)[slot] = true;
}

static sm_rc try_pattern(sm_arena *arena, const sm_match_context *context,
                         const sm_ast_projection *projection, bool *out) {
    bool *needed;
    sm_path_use *uses;
    SM_CHECK(SM_NEW(arena, needed, context->statement->slot_count));
    SM_CHECK(SM_NEW(arena, uses, context->statement->slot_count));
    for (uint32_t slot = 0; slot < context->statement->slot_count; slot++) uses[slot] = USE_EDGES;
    for (uint32_t i = 0; i < projection->item_count; i++)
        sm_ast_visit_slots(projection->items[i].expr, need, needed);
    sm_match_request request = {&context->clauses[context->first], context->end - context->first, needed,
                                .path_uses = uses, .once_per_nodes = true};
    sm_pattern_plan plan;
    sm_facts facts;
    SM_CHECK(sm_pattern_plan_build(arena, context->catalog, context->statement, &request, &plan));
    SM_CHECK(sm_facts_derive(arena, context->catalog, &plan.pattern, &facts));
    *out = facts.allows_once_per_nodes &&
           (projection->aggregate_count || identifies_all_nodes(context->catalog, &plan, projection, NULL));
    for (uint32_t i = 0; i < projection->aggregate_count; i++)
        *out &= identifies_all_nodes(context->catalog, &plan, projection, projection->aggregates[i]);
    return RC_OK;
}

sm_rc sm_match_makes_distinct(sm_job *job, const sm_match_context *context, bool *out) {
    const sm_ast_projection *projection = &context->clauses[context->end].projection;
    *out = (projection->is_distinct || projection->aggregate_count) &&
           keys_tell_inputs_apart(context, context->first, projection);
    for (uint32_t i = 0; i < projection->aggregate_count; i++)
        *out &=
            projection->aggregates[i]->aggregate == AGGREGATE_COUNT && projection->aggregates[i]->is_distinct;
    for (uint32_t i = 0; i < projection->item_count; i++)
        *out &= sm_ast_is_deterministic(projection->items[i].expr);
    if (!*out) return RC_OK;
    sm_arena arena = {.job = job};
    sm_rc rc = try_pattern(&arena, context, projection, out);
    sm_arena_release(&arena);
    return rc;
}
