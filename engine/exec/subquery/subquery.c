#include "engine/exec/subquery/subquery.h"

#include <inttypes.h>

#include "engine/exec/subquery/body.h"
#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

struct sm_subquery {
    sm_expr expr;
    uint32_t index; /* in the statement's list, and in sm_eval.subqueries */
    const sm_ast_statement *statement;
    const sm_ast_expr *ast;
    sm_subquery_yield yield;
    uint32_t value_slot; /* if it yields values */
    bool is_constant;    /* within one run of the statement */
    sm_pipeline pipeline;
};

/* What one worker has gathered from the body's rows. */
typedef struct {
    _Alignas(SM_CACHE_LINE) uint64_t rows;
    sm_value *items; /* by row, if values are wanted */
    size_t capacity;
    sm_arena arena; /* holds what the items point to */
    uint64_t runs;
    bool is_whole;
} harvest;

struct sm_subquery_run {
    sm_sink sink;
    const sm_subquery *subquery;
    sm_body *body;
    harvest harvests[];
};

static harvest *harvest_of(sm_sink *sink, const sm_eval *eval) {
    return &((sm_subquery_run *)sink)->harvests[eval->worker];
}

static sm_rc note_row(sm_sink *self, sm_eval *eval, uint64_t weight) {
    (void)weight;
    harvest_of(self, eval)->rows = 1;
    return RC_STOP;
}

static sm_rc count_rows(sm_sink *self, sm_eval *eval, uint64_t weight) {
    const sm_subquery *subquery = ((sm_subquery_run *)self)->subquery;
    harvest *h = harvest_of(self, eval);
    if (weight > INT64_MAX - h->rows)
        return sm_fail_at(eval->job, RC_QUERY, subquery->statement, subquery->ast->span, NULL,
                          "integer overflow: the count does not fit in 64 bits");
    h->rows += weight;
    return RC_OK;
}

static sm_rc keep_values(sm_sink *self, sm_eval *eval, uint64_t weight) {
    const sm_subquery *subquery = ((sm_subquery_run *)self)->subquery;
    harvest *h = harvest_of(self, eval);
    if (weight > SM_MOST_VALUE_BYTES / sizeof(sm_value) - h->rows)
        return sm_fail_at(eval->job, RC_LIMIT, subquery->statement, subquery->ast->span, NULL,
                          "the list would take more memory than the limit of %zu MiB",
                          SM_MOST_VALUE_BYTES / SM_MIB);
    sm_value value;
    SM_CHECK(sm_value_copy(&h->arena, &eval->row[subquery->value_slot], &value));
    SM_CHECK(
        sm_grow(eval->job, &h->items, &h->capacity, h->rows + weight, sizeof value, "a list of matches"));
    for (; weight > 0; weight--) h->items[h->rows++] = value;
    return subquery->yield == YIELD_FIRST ? RC_STOP : RC_OK;
}

static sm_rc gather(sm_subquery_run *run, sm_eval *eval, harvest *h) {
    h->rows = 0;
    h->runs++;
    sm_arena_rewind(&h->arena, (sm_arena_mark){0});
    SM_CHECK(sm_body_run(run->body, eval));
    h->is_whole = true;
    return RC_OK;
}

static sm_rc evaluate(const sm_expr *self, sm_eval *eval, sm_value *out) {
    const sm_subquery *subquery = (const sm_subquery *)self;
    sm_subquery_run *run = eval->subqueries[subquery->index];
    harvest *h = &run->harvests[eval->worker];
    if (!subquery->is_constant || !h->is_whole) SM_CHECK(gather(run, eval, h));
    if (subquery->yield == YIELD_EXISTENCE || subquery->yield == YIELD_COUNT) {
        *out = subquery->yield == YIELD_COUNT ? sm_integer((int64_t)h->rows) : sm_boolean(h->rows);
        return RC_OK;
    }
    sm_value value = sm_list(h->items, (uint32_t)h->rows);
    if (subquery->yield == YIELD_FIRST) value = h->rows ? h->items[0] : sm_null();
    return sm_value_copy(&eval->scratch, &value, out);
}

static void note_read(void *is_constant, uint32_t slot) {
    (void)slot;
    *(bool *)is_constant = false;
}

struct sm_kept_plan {
    sm_kept_plan *next;
    uint32_t start; /* of its text */
    sm_plan plan;
};

static sm_rc plan_once(const sm_compiler *compiler, const sm_ast_expr *ast, sm_plan *out) {
    const sm_subqueries *all = sm_subqueries_of(compiler);
    if (!all->kept)
        return sm_plan_subquery(compiler->arena, compiler->catalog, compiler->statement, ast, &all->options,
                                out);
    sm_kept_plan *kept = all->kept->first;
    while (kept && kept->start != ast->span.start) kept = kept->next;
    if (!kept) {
        sm_arena *arena = &all->kept->arena;
        arena->job = compiler->arena->job;
        SM_CHECK(SM_NEW(arena, kept, 1));
        *kept = (sm_kept_plan){.next = all->kept->first, .start = ast->span.start};
        SM_CHECK(
            sm_plan_subquery(arena, compiler->catalog, compiler->statement, ast, &all->options, &kept->plan));
        all->kept->first = kept;
    }
    *out = kept->plan;
    return RC_OK;
}

static sm_rc compile(const sm_compiler *compiler, const sm_ast_expr *ast, const sm_expr **out) {
    sm_subqueries *all = (sm_subqueries *)compiler->subqueries;
    /* A stage may compile an expression twice. */
    for (uint32_t i = 0; i < all->count; i++) {
        *out = &all->items[i]->expr;
        if (all->items[i]->ast->pattern == ast->pattern && all->items[i]->ast->query == ast->query)
            return RC_OK;
    }
    if (all->begun++ == SM_MOST_SUBQUERIES)
        return sm_fail_at(
            compiler->arena->job, RC_LIMIT, compiler->statement, ast->span, NULL,
            "the statement has more than the limit of %d patterns and subqueries in expressions",
            SM_MOST_SUBQUERIES);
    sm_subquery *subquery;
    SM_CHECK(SM_NEW(compiler->arena, subquery, 1));
    *subquery = (sm_subquery){.expr = {evaluate},
                              .statement = compiler->statement,
                              .ast = ast,
                              .yield = sm_subquery_yield_of(ast),
                              .is_constant = sm_ast_is_deterministic(ast)};
    sm_ast_visit_slots(ast, note_read, &subquery->is_constant);
    sm_plan plan;
    SM_CHECK(plan_once(compiler, ast, &plan));
    SM_CHECK(sm_pipeline_compile(compiler, plan.steps, &subquery->pipeline));
    subquery->value_slot = plan.column_count ? plan.columns[0].slot : SM_NONE;
    subquery->index = all->count;
    all->items[all->count++] = subquery;
    *out = &subquery->expr;
    return RC_OK;
}

sm_rc sm_subqueries_attach(sm_compiler *compiler, const sm_plan_options *options, sm_subquery_plans *kept) {
    sm_subqueries *all = sm_arena_alloc(compiler->arena, sizeof *all);
    if (!all) return RC_LIMIT;
    all->count = all->begun = 0;
    all->kept = kept;
    all->hook.compile = compile;
    all->options = *options;
    compiler->subqueries = &all->hook;
    return RC_OK;
}

unsigned sm_subquery_appetite(const sm_subquery *subquery) {
    return sm_pipeline_appetite(&subquery->pipeline);
}

sm_rc sm_subquery_open(const sm_subquery *subquery, sm_run *run, size_t memory) {
    static const sm_sink sinks[] = {[YIELD_EXISTENCE] = {note_row},
                                    [YIELD_COUNT] = {count_rows},
                                    [YIELD_FIRST] = {keep_values},
                                    [YIELD_LIST] = {keep_values}};
    sm_subquery_run *r = run->evals->subqueries[subquery->index] =
        sm_alloc_zeroed(run->job, sizeof *r + sm_workers(run->job) * sizeof(harvest), "a subquery");
    if (!r) return RC_LIMIT;
    r->sink = sinks[subquery->yield];
    r->subquery = subquery;
    for (unsigned w = 0; w < sm_workers(run->job); w++) r->harvests[w].arena.job = run->job;
    return sm_body_open(&subquery->pipeline, run, memory, &r->sink, &r->body);
}

void sm_subquery_close(const sm_subquery *subquery, sm_run *run) {
    sm_subquery_run *r = run->evals->subqueries[subquery->index];
    if (!r) return;
    sm_body_close(r->body);
    for (unsigned w = 0; w < sm_workers(run->job); w++) {
        sm_free(r->harvests[w].items);
        sm_arena_release(&r->harvests[w].arena);
    }
    sm_free(r);
    run->evals->subqueries[subquery->index] = NULL;
}

sm_rc sm_subquery_describe(const sm_subquery *subquery, const sm_run *run, sm_text *text) {
    const sm_subquery_run *r = run ? run->evals->subqueries[subquery->index] : NULL;
    sm_text_add(text, "  Subquery ");
    sm_text_quote(text, subquery->statement, subquery->ast->span);
    if (r) {
        uint64_t runs = 0;
        for (unsigned w = 0; w < sm_workers(run->job); w++) runs += r->harvests[w].runs;
        sm_text_add(text, " (%" PRIu64 " run%s)", runs, runs == 1 ? "" : "s");
    }
    sm_text_add(text, "\n");
    for (uint32_t i = 0; i < subquery->pipeline.stage_count; i++)
        SM_CHECK(sm_stage_describe(&subquery->pipeline.stages[i], r ? sm_body_operator(r->body, i) : NULL,
                                   NULL, 4, text));
    return text->rc;
}
