/* Gives engine/exec/match the interface of the other operators, as MATCH and as OPTIONAL MATCH. */
#include "engine/exec/match/match.h"
#include "engine/exec/rows/operator.h"
#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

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

static sm_rc open_towards(matching *m, sm_sink *next) {
    SM_CHECK(sm_match_open(m->op.stage->code, m->op.run, m->op.memory, next, &m->match_run));
    m->input = sm_match_sink(m->match_run);
    return RC_OK;
}

static sm_rc match_open(sm_operator *op, sm_eval *eval) {
    (void)eval;
    return open_towards((matching *)op, op->next);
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

typedef struct {
    _Alignas(SM_CACHE_LINE) bool has_match; /* for the input row that the worker is on */
} worker_flag;

typedef struct {
    matching matching;
    sm_sink matches;
    worker_flag *flags;
} optional;

static sm_rc pass_match(sm_sink *self, sm_eval *eval, uint64_t weight) {
    const optional *o = (optional *)((char *)self - offsetof(optional, matches));
    const sm_step *step = o->matching.op.stage->step;
    o->flags[eval->worker].has_match = true;
    for (uint32_t i = 0; i < step->slot_count; i++)
        if (!step->match.needed[step->slots[i]]) eval->row[step->slots[i]] = sm_boolean(true);
    return sm_pass_on(&o->matching.op, eval, weight);
}

static sm_rc optional_open(sm_operator *op, sm_eval *eval) {
    optional *o = (optional *)op;
    o->matches.push = pass_match;
    o->flags = sm_alloc_zeroed(eval->job, sm_workers(eval->job) * sizeof *o->flags, "OPTIONAL MATCH");
    return o->flags ? open_towards(&o->matching, &o->matches) : RC_LIMIT;
}

static sm_rc optional_push(sm_sink *self, sm_eval *eval, uint64_t weight) {
    const optional *o = (optional *)self;
    const sm_step *step = o->matching.op.stage->step;
    /* A row from outside a task is matched by all workers. */
    bool is_alone = sm_in_parallel();
    worker_flag *first = o->flags + (is_alone ? eval->worker : 0);
    worker_flag *end = first + (is_alone ? 1 : sm_workers(eval->job));
    for (worker_flag *flag = first; flag < end; flag++) flag->has_match = false;
    SM_CHECK(match_push(self, eval, weight));
    for (const worker_flag *flag = first; flag < end; flag++)
        if (flag->has_match) return RC_OK;
    for (uint32_t i = 0; i < step->slot_count; i++) eval->row[step->slots[i]] = sm_null();
    return sm_pass_on(&o->matching.op, eval, weight);
}

static void optional_close(sm_operator *op) {
    match_close(op);
    sm_free(((optional *)op)->flags);
}

const sm_operator_type sm_optional_operator = {
    .name = "Optional match",
    .size = sizeof(optional),
    .compile = match_compile,
    .open = optional_open,
    .push = optional_push,
    .close = optional_close,
    .describe = match_describe,
    .detail = match_detail,
};
