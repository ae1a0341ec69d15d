#include "engine/exec/rows/operator.h"

#include <inttypes.h>
#include <string.h>

#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

sm_rc sm_operator_open(const sm_stage *stage, sm_run *run, sm_eval *eval, size_t memory, sm_sink *next,
                       sm_operator **out) {
    sm_operator *op = *out = sm_alloc_zeroed(run->job, stage->type->size, "an operator");
    if (!op) return RC_LIMIT;
    *op = (sm_operator){{stage->type->push}, next, stage, run, memory};
    return stage->type->open ? stage->type->open(op, eval) : RC_OK;
}

sm_rc sm_operator_finish(sm_operator *op, sm_eval *eval) {
    return op->stage->type->finish ? sm_unless_stopped(op->stage->type->finish(op, eval)) : RC_OK;
}

void sm_operator_close(sm_operator *op) {
    if (op && op->stage->type->close) op->stage->type->close(op);
    sm_free(op);
}

static sm_rc describe_detail(const sm_stage *stage, const sm_operator *op, int indent, sm_text *text) {
    sm_arena arena = {.job = text->job};
    const char *line = "";
    sm_rc rc = stage->type->detail(stage, op, &arena, &line);
    while (rc == RC_OK && *line) {
        size_t length = strcspn(line, "\n");
        sm_text_add(text, "%*s%.*s\n", indent, "", (int)length, line);
        line += length + (line[length] != '\0');
    }
    sm_arena_release(&arena);
    return rc;
}

sm_rc sm_stage_describe(const sm_stage *stage, const sm_operator *op, const uint64_t *rows, int indent,
                        sm_text *text) {
    sm_text_add(text, "%*s%s", indent, "", stage->type->name);
    if (stage->type->describe) stage->type->describe(stage, text);
    if (rows)
        sm_text_add(text, " (%s%" PRIu64 " row%s)", *rows == UINT64_MAX ? "at least " : "", *rows,
                    *rows == 1 ? "" : "s");
    sm_text_add(text, "\n");
    if (stage->type->detail) SM_CHECK(describe_detail(stage, op, indent + 2, text));
    return text->rc;
}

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
