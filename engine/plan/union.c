#include "engine/plan/union.h"

static sm_rc append_distinct(sm_arena *arena, sm_step *step, const sm_ast_item *columns) {
    SM_CHECK(SM_NEW(arena, step->next, 1));
    sm_step *distinct = step->next;
    *distinct = (sm_step){.kind = STEP_DISTINCT,
                          .item_count = step->slot_count,
                          .slots = step->slots,
                          .slot_count = step->slot_count};
    SM_CHECK(SM_NEW(arena, distinct->items, distinct->item_count));
    for (uint32_t i = 0; i < distinct->item_count; i++)
        distinct->items[i] = (sm_plan_item){.expr = columns[i].expr, .slot = columns[i].slot};
    return RC_OK;
}

static sm_rc create_step(sm_arena *arena, const sm_ast_query *query, bool is_subquery, sm_plan *plan) {
    SM_CHECK(SM_NEW(arena, plan->steps, 1));
    sm_step *step = plan->steps;
    *step = (sm_step){
        .kind = STEP_UNION, .part_count = 1, .slot_count = plan->column_count, .runs_once = !is_subquery};
    for (const sm_ast_query *part = query->next; part; part = part->next) step->part_count++;
    SM_CHECK(SM_NEW(arena, step->parts, step->part_count));
    SM_CHECK(SM_NEW(arena, step->slots, step->slot_count));
    for (uint32_t i = 0; i < step->slot_count; i++) step->slots[i] = plan->columns[i].slot;
    return query->is_union_all || !step->slot_count ? RC_OK : append_distinct(arena, step, plan->columns);
}

sm_rc sm_plan_union(sm_arena *arena, const sm_catalog *catalog, const sm_ast_statement *statement,
                    const sm_ast_query *query, const sm_ast_expr *subquery, const sm_plan_options *options,
                    sm_plan *out) {
    *out = (sm_plan){0};
    if (!subquery || subquery->kind == EXPR_COLLECT ||
        (subquery->kind == EXPR_COUNT && !query->is_union_all)) {
        out->columns = query->columns;
        out->column_count = query->column_count;
    }
    SM_CHECK(create_step(arena, query, subquery, out));
    sm_plan *plan = out->steps->parts;
    for (const sm_ast_query *part = query; part; part = part->next, plan++) {
        sm_ast_query alone = {.clauses = part->clauses, .column_count = out->column_count};
        if (subquery) {
            sm_ast_expr of_part = *subquery;
            of_part.query = &alone;
            SM_CHECK(sm_plan_subquery(arena, catalog, statement, &of_part, options, plan));
        } else {
            SM_CHECK(sm_plan_create(arena, catalog, statement, &alone, options, plan));
        }
        out->reads_properties |= plan->reads_properties;
    }
    return RC_OK;
}
