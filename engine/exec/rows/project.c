/* The operators that keep nothing between rows. */
#include "engine/exec/rows/operator.h"

static sm_rc project_push(sm_sink *self, sm_eval *eval, uint64_t weight) {
    const sm_operator *op = (sm_operator *)self;
    const sm_step *step = op->stage->step;
    const sm_operand *operands = op->stage->items;
    sm_arena_mark mark = sm_arena_here(&eval->scratch);
    for (uint32_t i = 0; i < step->item_count; i++)
        SM_CHECK(sm_operand_read(&operands[i], eval, &eval->row[step->items[i].slot]));
    sm_rc rc = sm_pass_on(op, eval, weight);
    sm_arena_rewind(&eval->scratch, mark);
    return rc;
}

const sm_operator_type sm_project_operator = {
    .name = "Project",
    .size = sizeof(sm_operator),
    .compile = sm_compile_items,
    .push = project_push,
    .describe = sm_describe_items,
};

static sm_rc filter_push(sm_sink *self, sm_eval *eval, uint64_t weight) {
    const sm_operator *op = (sm_operator *)self;
    bool holds;
    SM_CHECK(sm_expr_holds(op->stage->items[0].expr, eval, &holds));
    return holds ? sm_pass_on(op, eval, weight) : RC_OK;
}

const sm_operator_type sm_filter_operator = {
    .name = "Filter",
    .size = sizeof(sm_operator),
    .compile = sm_compile_items,
    .push = filter_push,
    .describe = sm_describe_items,
};

static sm_rc separate_push(sm_sink *self, sm_eval *eval, uint64_t weight) {
    for (; weight > 0; weight--) {
        if (weight % SM_ROWS_PER_CHECK == 0) SM_CHECK(sm_job_check(eval->job));
        SM_CHECK(sm_pass_on((sm_operator *)self, eval, 1));
    }
    return RC_OK;
}

const sm_operator_type sm_separate_operator = {
    .name = "Separate equal rows",
    .size = sizeof(sm_operator),
    .push = separate_push,
};
