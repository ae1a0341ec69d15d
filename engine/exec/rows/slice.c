#include "engine/exec/rows/slice.h"

#include <inttypes.h>

sm_rc sm_slice_compile(const sm_compiler *compiler, sm_stage *stage) {
    if (stage->step->skip) SM_CHECK(sm_expr_compile(compiler, stage->step->skip, &stage->skip));
    return stage->step->limit ? sm_expr_compile(compiler, stage->step->limit, &stage->limit) : RC_OK;
}

static sm_rc read_count(const sm_stage *stage, const char *keyword, const sm_ast_expr *ast,
                        const sm_expr *expr, sm_eval *eval, _Atomic uint64_t *out) {
    sm_value count;
    sm_arena_mark mark = sm_arena_here(&eval->scratch);
    SM_CHECK(sm_expr_evaluate(expr, eval, &count));
    sm_arena_rewind(&eval->scratch, mark);
    if (count.kind != VALUE_INTEGER)
        return sm_fail_type(eval->job, stage->statement, ast->span, 1U << count.kind, KINDS_INTEGER);
    if (count.integer < 0)
        return sm_fail_at(eval->job, RC_QUERY, stage->statement, ast->span, NULL,
                          "%s must not be negative, but is %" PRId64, keyword, count.integer);
    *out = (uint64_t)count.integer;
    return RC_OK;
}

sm_rc sm_slice_open(sm_slice *slice, const sm_stage *stage, sm_eval *eval) {
    slice->has_limit = stage->limit != NULL;
    if (stage->skip) SM_CHECK(read_count(stage, "SKIP", stage->step->skip, stage->skip, eval, &slice->skip));
    return stage->limit ? read_count(stage, "LIMIT", stage->step->limit, stage->limit, eval, &slice->limit)
                        : RC_OK;
}

/* Subtracts as much of `wanted` as is left, and returns what was left before. */
static uint64_t take(_Atomic uint64_t *left, uint64_t wanted) {
    uint64_t before = atomic_load_explicit(left, memory_order_relaxed);
    while (before > 0 && !atomic_compare_exchange_weak(left, &before, before - SM_MIN(before, wanted)))
        continue;
    return before;
}

sm_rc sm_slice_pass(sm_slice *slice, const sm_operator *op, sm_eval *eval, uint64_t weight) {
    uint64_t to_skip = take(&slice->skip, weight);
    if (to_skip >= weight) return RC_OK;
    weight -= to_skip;
    if (!slice->has_limit) return sm_pass_on(op, eval, weight);
    uint64_t allowed = take(&slice->limit, weight);
    if (allowed > 0) SM_CHECK(sm_pass_on(op, eval, SM_MIN(allowed, weight)));
    return allowed > weight ? RC_OK : RC_STOP;
}

void sm_slice_describe(const sm_stage *stage, sm_text *text) {
    if (stage->step->skip) {
        sm_text_add(text, " SKIP ");
        sm_text_quote(text, stage->statement, stage->step->skip->span);
    }
    if (stage->step->limit) {
        sm_text_add(text, " LIMIT ");
        sm_text_quote(text, stage->statement, stage->step->limit->span);
    }
}

typedef struct {
    sm_operator op;
    sm_slice slice;
} slicing;

static sm_rc slicing_open(sm_operator *op, sm_eval *eval) {
    return sm_slice_open(&((slicing *)op)->slice, op->stage, eval);
}

static sm_rc slicing_push(sm_sink *self, sm_eval *eval, uint64_t weight) {
    slicing *s = (slicing *)self;
    return sm_slice_pass(&s->slice, &s->op, eval, weight);
}

const sm_operator_type sm_slice_operator = {
    .name = "Slice",
    .size = sizeof(slicing),
    .remembers_rows = true,
    .compile = sm_slice_compile,
    .open = slicing_open,
    .push = slicing_push,
    .describe = sm_slice_describe,
};
