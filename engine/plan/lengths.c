#include "engine/plan/lengths.h"

#include "engine/plan/pattern/pattern_plan.h"

struct sm_length_call {
    sm_length_call *next;
    sm_ast_expr *call;
    const sm_ast_expr *variable;
    bool is_of_list;
};

void sm_note_lengths(sm_arena *arena, sm_slot_reads *slots, const sm_ast_expr *expr) {
    if (!expr || expr->kind == EXPR_AGGREGATE || expr->pattern || expr->query) return;
    if (expr->kind == EXPR_IS_NULL || expr->kind == EXPR_IS_NOT_NULL) sm_note_null_test(slots, expr->args[0]);
    bool is_of_list;
    const sm_ast_expr *variable = sm_variable_measured_by(expr, &is_of_list);
    for (uint32_t i = 0; !variable && i < expr->arg_count; i++) sm_note_lengths(arena, slots, expr->args[i]);
    sm_length_call *call = variable ? sm_arena_alloc(arena, sizeof *call) : NULL;
    if (!call) return;
    *call = (sm_length_call){slots[variable->slot].calls, (sm_ast_expr *)expr, variable, is_of_list};
    slots[variable->slot].calls = call;
}

void sm_note_minimum(sm_slot_reads *slots, const sm_ast_expr *expr) {
    bool is_of_list;
    const sm_ast_expr *variable =
        expr->kind == EXPR_VARIABLE ? expr : sm_variable_measured_by(expr, &is_of_list);
    if (variable) slots[variable->slot].least_reads++;
}

void sm_note_null_test(sm_slot_reads *slots, const sm_ast_expr *expr) {
    if (expr->kind == EXPR_VARIABLE) slots[expr->slot].null_tests++;
}

sm_path_use sm_settle_path_use(sm_slot_reads *reads, bool is_list) {
    uint32_t lengths = 0;
    for (const sm_length_call *call = reads->calls; call; call = call->next)
        lengths += call->is_of_list == is_list;
    if (lengths != reads->reads) return USE_EDGES;
    for (const sm_length_call *call = reads->calls; call; call = call->next)
        *call->call = (sm_ast_expr){EXPR_VARIABLE, call->call->span, .name = call->variable->name,
                                    .slot = call->variable->slot};
    return reads->least_reads == lengths ? USE_LEAST_LENGTH : USE_LENGTH;
}
