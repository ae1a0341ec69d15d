/* UNWIND. A call of range() is walked without making its list. */
#include "engine/exec/rows/spread.h"

enum { RANGE_FIRST, RANGE_LAST, RANGE_STEP, RANGE_ARGUMENTS };

/* The elements that one row unwinds: `items`, or if that is NULL, the integers from `first` by `step`. */
typedef struct {
    const sm_operator *op;
    const sm_value *items;
    uint64_t first, step; /* in two's complement */
    uint64_t count, weight;
    size_t tasks;
} sequence;

static sm_rc unwind_compile(const sm_compiler *compiler, sm_stage *stage) {
    const sm_ast_expr *list = stage->step->items[0].expr;
    SM_CHECK(sm_compile_items(compiler, stage));
    if (list->kind != EXPR_CALL || list->function != FUNCTION_RANGE) return RC_OK;
    sm_operand *bounds;
    SM_CHECK(SM_NEW(compiler->arena, bounds, list->arg_count));
    for (uint32_t i = 0; i < list->arg_count; i++)
        SM_CHECK(sm_operand_compile(compiler, list->args[i], &bounds[i]));
    stage->code = bounds;
    return RC_OK;
}

/* Leaves `*is_range` false for bad arguments, about which the function itself will complain. */
static sm_rc read_range(const sm_stage *stage, sm_eval *eval, sequence *out, bool *is_range) {
    const sm_operand *operands = stage->code;
    int64_t bounds[RANGE_ARGUMENTS] = {[RANGE_STEP] = 1};
    for (uint32_t i = 0; i < SM_MIN(stage->step->items[0].expr->arg_count, RANGE_ARGUMENTS); i++) {
        sm_value bound;
        SM_CHECK(sm_operand_read(&operands[i], eval, &bound));
        if (bound.kind != VALUE_INTEGER) return RC_OK;
        bounds[i] = bound.integer;
    }
    if (bounds[RANGE_STEP] == 0) return RC_OK;
    __int128 distance = (__int128)bounds[RANGE_LAST] - bounds[RANGE_FIRST];
    bool is_empty = distance != 0 && (distance < 0) != (bounds[RANGE_STEP] < 0);
    __int128 count = is_empty ? 0 : distance / bounds[RANGE_STEP] + 1;
    out->first = (uint64_t)bounds[RANGE_FIRST];
    out->step = (uint64_t)bounds[RANGE_STEP];
    out->count = (uint64_t)count;
    *is_range = count <= UINT64_MAX;
    return RC_OK;
}

static sm_rc read_sequence(const sm_stage *stage, sm_eval *eval, sm_value *value, sequence *out) {
    bool is_range = false;
    if (stage->code) SM_CHECK(read_range(stage, eval, out, &is_range));
    if (is_range) return RC_OK;
    SM_CHECK(sm_operand_read(&stage->items[0], eval, value));
    out->items = value->kind == VALUE_LIST ? value->items : value;
    out->count = value->kind == VALUE_LIST ? value->length : value->kind != VALUE_NULL;
    return RC_OK;
}

static sm_rc push_share(void *context, sm_eval *eval, size_t index) {
    const sequence s = *(const sequence *)context;
    uint32_t slot = s.op->stage->step->items[0].slot;
    sm_value unread, *target = slot == SM_NONE ? &unread : &eval->row[slot];
    uint64_t end = sm_spread_first_row(s.count, s.tasks, index + 1);
    for (uint64_t i = sm_spread_first_row(s.count, s.tasks, index); i < end; i++) {
        if (i % SM_ROWS_PER_CHECK == 0) SM_CHECK(sm_job_check(eval->job));
        sm_value number = sm_integer((int64_t)(s.first + i * s.step));
        sm_value_move(target, s.items ? &s.items[i] : &number);
        SM_CHECK(sm_pass_on(s.op, eval, s.weight));
    }
    return RC_OK;
}

static sm_rc push_sequence(sequence *s, sm_eval *eval, uint64_t weight) {
    const sm_step *step = s->op->stage->step;
    if (s->count == 0) return RC_OK;
    if (step->demand.ignores_repeats) weight = 1;
    uint64_t total;
    if (step->items[0].slot == SM_NONE && !__builtin_mul_overflow(weight, s->count, &total))
        return sm_pass_on(s->op, eval, total);
    /* Where the order shows, equal rows each unwind the whole list: 1, 2, 1, 2 and not 1, 1, 2, 2. */
    uint64_t rounds = step->demand.order_matters ? weight : 1;
    s->weight = step->demand.order_matters ? 1 : weight;
    s->tasks = sm_spread_task_count(s->op, s->count, step->demand.order_matters);
    for (; rounds > 0; rounds--) SM_CHECK(sm_spread(s->op, eval, s->tasks, push_share, s));
    return RC_OK;
}

static sm_rc unwind_push(sm_sink *self, sm_eval *eval, uint64_t weight) {
    sequence s = {.op = (sm_operator *)self};
    sm_arena_mark mark = sm_arena_here(&eval->scratch);
    sm_value value;
    SM_CHECK(read_sequence(s.op->stage, eval, &value, &s));
    sm_rc rc = push_sequence(&s, eval, weight);
    sm_arena_rewind(&eval->scratch, mark);
    return rc;
}

const sm_operator_type sm_unwind_operator = {
    .name = "Unwind",
    .size = sizeof(sm_operator),
    .compile = unwind_compile,
    .push = unwind_push,
    .describe = sm_describe_items,
};
