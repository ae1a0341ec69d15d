#include "engine/exec/rows/operator.h"

#include <string.h>

#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

sm_rc sm_operand_compile(const sm_compiler *compiler, const sm_ast_expr *ast, sm_operand *out) {
    out->slot = ast->kind == EXPR_VARIABLE || ast->kind == EXPR_AGGREGATE ? ast->slot : SM_NONE;
    return sm_expr_compile(compiler, ast, &out->expr);
}

sm_rc sm_compile_items(const sm_compiler *compiler, sm_stage *stage) {
    const sm_step *step = stage->step;
    SM_CHECK(SM_NEW(compiler->arena, stage->items, step->item_count));
    for (uint32_t i = 0; i < step->item_count; i++)
        SM_CHECK(sm_operand_compile(compiler, step->items[i].expr, &stage->items[i]));
    return RC_OK;
}

static void describe_item(const sm_ast_statement *statement, const sm_plan_item *item, sm_text *text) {
    const sm_ast_expr *expr = item->expr;
    /* A variable that stands for `*` has no text of its own. */
    bool by_name = expr->kind == EXPR_VARIABLE && expr->name.text;
    const char *shown = by_name ? expr->name.text : statement->text + expr->span.start;
    size_t length = by_name ? expr->name.length : expr->span.end - expr->span.start;
    sm_text_add_inline(text, shown, length);
    if (item->name.text && (item->name.length != length || memcmp(item->name.text, shown, length) != 0)) {
        sm_text_add(text, " AS ");
        sm_text_add_inline(text, item->name.text, item->name.length);
    }
    if (item->descending) sm_text_add(text, " DESC");
}

void sm_describe_items(const sm_stage *stage, sm_text *text) {
    for (uint32_t i = 0; i < stage->step->item_count; i++) {
        sm_text_add(text, i ? ", " : " ");
        describe_item(stage->statement, &stage->step->items[i], text);
    }
}

sm_rc sm_worker_values_create(sm_job *job, size_t count, sm_worker_values *out) {
    out->stride = sm_padded_value_count(count);
    out->values = sm_alloc_zeroed(job, out->stride * sm_workers(job) * sizeof(sm_value), "the workers' rows");
    return out->values ? RC_OK : RC_LIMIT;
}
