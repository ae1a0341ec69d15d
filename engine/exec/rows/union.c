/* UNION ALL: each input row goes through the pipelines of the parts in turn. In a statement, that is one row,
 * and each part has all the memory and workers while it runs. In a subquery, all parts stay open as bodies.
 */
#include "engine/exec/subquery/body.h"
#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

typedef struct uniting uniting;

typedef struct {
    sm_sink sink;
    uniting *owner;
    const sm_ast_item *columns;
    sm_body *body; /* in a subquery */
} part;

struct uniting {
    sm_operator op;
    part *parts;
    atomic_bool *is_stopped; /* by worker */
    sm_text profile;
};

static sm_rc union_compile(const sm_compiler *compiler, sm_stage *stage) {
    const sm_step *step = stage->step;
    sm_pipeline *pipelines;
    SM_CHECK(SM_NEW(compiler->arena, pipelines, step->part_count));
    for (uint32_t i = 0; i < step->part_count; i++)
        SM_CHECK(sm_pipeline_compile(compiler, step->parts[i].steps, &pipelines[i]));
    stage->code = pipelines;
    stage->appetite = APPETITE_NESTED;
    return RC_OK;
}

static sm_rc pass_columns(sm_sink *self, sm_eval *eval, uint64_t weight) {
    const part *from = (part *)self;
    const sm_step *step = from->owner->op.stage->step;
    for (uint32_t i = 0; i < step->slot_count; i++)
        sm_value_move(&eval->row[step->slots[i]], &eval->row[from->columns[i].slot]);
    sm_rc rc = sm_pass_on(&from->owner->op, eval, weight);
    if (rc == RC_STOP) from->owner->is_stopped[step->runs_once ? 0 : eval->worker] = true;
    return rc;
}

static sm_rc union_open(sm_operator *op, sm_eval *eval) {
    uniting *u = (uniting *)op;
    const sm_step *step = op->stage->step;
    const sm_pipeline *pipelines = op->stage->code;
    u->profile.job = eval->job;
    u->parts = sm_alloc_zeroed(eval->job, step->part_count * sizeof *u->parts, "a UNION");
    u->is_stopped = sm_alloc_zeroed(eval->job, sm_workers(eval->job) * sizeof *u->is_stopped, "a UNION");
    if (!u->parts || !u->is_stopped) return RC_LIMIT;
    for (uint32_t i = 0; i < step->part_count; i++) {
        part *p = &u->parts[i];
        *p = (part){{pass_columns}, u, step->parts[i].columns, NULL};
        if (!step->runs_once)
            SM_CHECK(sm_body_open(&pipelines[i], op->run, op->memory / step->part_count, &p->sink, &p->body));
    }
    return RC_OK;
}

static sm_rc run_part(uniting *u, uint32_t index, sm_eval *eval) {
    const sm_stage *stage = u->op.stage;
    part *p = &u->parts[index];
    if (p->body) return sm_body_run(p->body, eval);
    sm_text *profile = stage->statement->prefix == PREFIX_PROFILE ? &u->profile : NULL;
    if (profile) sm_text_add(profile, "Part %u\n", index + 1);
    return sm_pipeline_run((const sm_pipeline *)stage->code + index, u->op.run, eval, u->op.memory, &p->sink,
                           profile);
}

/* It is the first step of its plan, so the weight is 1. */
static sm_rc union_push(sm_sink *self, sm_eval *eval, uint64_t weight) {
    (void)weight;
    uniting *u = (uniting *)self;
    const sm_step *step = u->op.stage->step;
    atomic_bool *is_stopped = &u->is_stopped[step->runs_once ? 0 : eval->worker];
    *is_stopped = false;
    for (uint32_t i = 0; i < step->part_count && !*is_stopped; i++) SM_CHECK(run_part(u, i, eval));
    return *is_stopped ? RC_STOP : RC_OK;
}

static void union_close(sm_operator *op) {
    uniting *u = (uniting *)op;
    for (uint32_t i = 0; u->parts && i < op->stage->step->part_count; i++) sm_body_close(u->parts[i].body);
    sm_free(u->parts);
    sm_free((void *)u->is_stopped);
    sm_free(u->profile.data);
}

static sm_rc keep_text(const sm_text *text, sm_arena *arena, const char **out) {
    SM_CHECK(text->rc);
    *out = text->data ? sm_arena_copy(arena, text->data, text->length) : "";
    return *out ? RC_OK : RC_LIMIT;
}

static sm_rc union_detail(const sm_stage *stage, const sm_operator *op, sm_arena *arena, const char **out) {
    if (op && stage->step->runs_once) return keep_text(&((const uniting *)op)->profile, arena, out);
    sm_rc rc = RC_OK;
    sm_text text = {.job = arena->job};
    for (uint32_t i = 0; i < stage->step->part_count; i++) {
        sm_text_add(&text, "Part %u\n", i + 1);
        SM_TRY(sm_pipeline_explain((const sm_pipeline *)stage->code + i, &text));
    }
    rc = keep_text(&text, arena, out);
done:
    sm_free(text.data);
    return rc;
}

const sm_operator_type sm_union_operator = {
    .name = "Union",
    .size = sizeof(uniting),
    .compile = union_compile,
    .open = union_open,
    .push = union_push,
    .close = union_close,
    .detail = union_detail,
};
