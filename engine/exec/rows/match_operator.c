/* Gives engine/exec/match the interface of the other operators. */
#include "engine/exec/match/match.h"
#include "engine/exec/rows/operator.h"

typedef struct {
    sm_operator op;
    sm_match_run *match_run;
    sm_sink *input;
} matching;

static sm_rc match_compile(const sm_compiler *compiler, sm_stage *stage) {
    const sm_match *match;
    SM_CHECK(sm_match_compile(compiler, &stage->step->match, &match));
    stage->code = match;
    stage->appetite = APPETITE_MATCH;
    return RC_OK;
}

static sm_rc match_open(sm_operator *op, sm_eval *eval) {
    (void)eval;
    matching *m = (matching *)op;
    SM_CHECK(sm_match_open(op->stage->code, op->run, op->memory, op->next, &m->match_run));
    m->input = sm_match_sink(m->match_run);
    return RC_OK;
}

static sm_rc match_push(sm_sink *self, sm_eval *eval, uint64_t weight) {
    sm_sink *input = ((matching *)self)->input;
    return input->push(input, eval, weight);
}

static void match_close(sm_operator *op) {
    matching *m = (matching *)op;
    if (m->match_run) sm_match_close(m->match_run);
}

static void match_describe(const sm_stage *stage, sm_text *text) {
    const sm_ast_clause *clause = stage->step->match.first;
    const char *separator = " ";
    for (uint32_t i = 0; i < stage->step->match.clause_count; i++, clause = clause->next) {
        for (uint32_t k = 0; k < clause->pattern.path_count; k++, separator = ", ") {
            sm_text_add(text, "%s", separator);
            sm_text_quote(text, stage->statement, clause->pattern.paths[k].span);
        }
    }
}

static sm_rc match_detail(const sm_stage *stage, const sm_operator *op, sm_arena *arena, const char **out) {
    return sm_match_describe(stage->code, op ? ((const matching *)op)->match_run : NULL, arena, out);
}

const sm_operator_type sm_match_operator = {
    .name = "Match",
    .size = sizeof(matching),
    .compile = match_compile,
    .open = match_open,
    .push = match_push,
    .close = match_close,
    .describe = match_describe,
    .detail = match_detail,
};
