/* Grouping. Each worker fills a table of its own, and empties it into the spill when its memory is used up.
 * If that never happened, the tables are merged in parts by hash; otherwise all groups go through the spill.
 * The arguments of a DISTINCT aggregate pass an sm_seen first, together with the group's keys.
 * A row of inputs holds the keys, then each aggregate's arguments; those of a DISTINCT one follow the keys or
 * a copy of them. */
#include "engine/exec/rows/group_spill.h"
#include "engine/exec/rows/seen.h"
#include "engine/exec/rows/spread.h"
#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

#define LEAST_TABLE_MEMORY (64 * SM_KIB)
#define CACHED_GROUPS 8192 /* a table with no more is likely to be in the cache */

typedef struct {
    sm_group_layout layout;
    uint32_t *slots; /* of the keys, then of the results */
    uint32_t slot_count, input_count, most_args;
    bool has_distinct, has_percentile;
    bool tables_grow; /* with the input */
} aggregation;

typedef struct {
    sm_operator op;
    aggregation code;
    sm_groups *tables;   /* by worker */
    sm_pending *pending; /* by worker: rows of inputs */
    sm_seen *seen;       /* a lane for each accumulator */
    sm_group_spill *spill;
    const sm_groups *only_table; /* while finishing: the one that has groups, if there are no others */
    size_t tasks;
} grouping;

static sm_rc compile_accumulator(const sm_compiler *compiler, const sm_plan_aggregate *aggregate,
                                 sm_accumulator *out) {
    const sm_ast_expr *call = aggregate->call;
    *out = (sm_accumulator){.statement = compiler->statement,
                            .call = call,
                            .function = call->aggregate,
                            .is_distinct = call->is_distinct && !sm_is_extreme(call->aggregate),
                            .arg_count = aggregate->arg_count};
    SM_CHECK(SM_NEW(compiler->arena, out->args, out->arg_count));
    for (uint32_t i = 0; i < out->arg_count; i++)
        SM_CHECK(sm_operand_compile(compiler, call->args[i], &out->args[i]));
    return RC_OK;
}

static uint64_t salt_of(const sm_step *step) {
    uint64_t salt = step->aggregate_count ? sm_mix(step->aggregates[0].call->slot) : 0;
    for (; step; step = step->next) salt = sm_mix(salt + 1);
    return salt;
}

static sm_rc aggregate_compile(const sm_compiler *compiler, sm_stage *stage) {
    const sm_step *step = stage->step;
    aggregation *code;
    SM_CHECK(sm_compile_items(compiler, stage));
    SM_CHECK(SM_NEW(compiler->arena, code, 1));
    sm_group_layout *layout = &code->layout;
    *layout = (sm_group_layout){step->item_count, step->aggregate_count, NULL,
                                step->item_count * sizeof(sm_value), salt_of(step)};
    SM_CHECK(SM_NEW(compiler->arena, layout->accumulators, step->aggregate_count));
    SM_CHECK(SM_NEW(compiler->arena, code->slots, (size_t)step->item_count + step->aggregate_count));
    for (uint32_t i = 0; i < step->item_count; i++) code->slots[code->slot_count++] = step->items[i].slot;
    code->input_count = step->item_count;
    code->tables_grow = step->item_count > 0;
    for (uint32_t i = 0; i < step->aggregate_count; i++) {
        sm_accumulator *accumulator = &layout->accumulators[i];
        SM_CHECK(compile_accumulator(compiler, &step->aggregates[i], accumulator));
        accumulator->gives_state = step->gives_states && !sm_is_extreme(accumulator->function);
        accumulator->takes_states = step->takes_states && !sm_is_extreme(accumulator->function);
        if (accumulator->is_distinct && code->input_count > step->item_count)
            code->input_count += step->item_count;
        accumulator->input = code->input_count;
        code->input_count += accumulator->arg_count;
        accumulator->offset = layout->bytes;
        layout->bytes += sm_accumulator_bytes(accumulator->function);
        code->slots[code->slot_count++] = accumulator->call->slot;
        code->most_args = SM_MAX(code->most_args, accumulator->arg_count);
        code->has_distinct |= accumulator->is_distinct;
        code->has_percentile |= sm_is_percentile(accumulator->function);
        code->tables_grow |= sm_gathers(accumulator->function);
    }
    stage->code = code;
    stage->appetite = code->tables_grow || code->has_distinct ? APPETITE_ROWS : APPETITE_NONE;
    return RC_OK;
}

static bool collects_in_order(const grouping *g) {
    for (uint32_t i = 0; i < g->code.layout.accumulator_count; i++) {
        const sm_accumulator *accumulator = &g->code.layout.accumulators[i];
        if (accumulator->is_distinct && accumulator->function == AGGREGATE_COLLECT)
            return g->op.stage->step->input_is_ordered;
    }
    return false;
}

static sm_rc aggregate_open(sm_operator *op, sm_eval *eval) {
    grouping *g = (grouping *)op;
    g->code = *(const aggregation *)op->stage->code;
    const sm_group_layout *layout = &g->code.layout;
    uint32_t tuple_length = layout->key_count + g->code.most_args;
    size_t memory = op->memory;
    if (g->code.has_distinct) {
        sm_seen_options options = {g->code.tables_grow ? memory / 2 : memory, layout->accumulator_count,
                                   tuple_length, collects_in_order(g)};
        SM_CHECK(sm_seen_create(eval->job, &options, &g->seen));
        memory -= options.memory;
    }
    unsigned workers = sm_workers(eval->job);
    size_t table_memory = SM_MAX(memory / 2 / workers, LEAST_TABLE_MEMORY);
    g->tables = sm_alloc(eval->job, workers * sizeof *g->tables, "grouping");
    if (!g->tables) return RC_LIMIT;
    for (unsigned i = 0; i < workers; i++)
        g->tables[i] = (sm_groups){.layout = layout, .memory = table_memory, .values.job = eval->job};
    SM_CHECK(sm_pending_create(eval->job, g->code.input_count, &g->pending));
    return sm_group_spill_create(eval->job, layout, memory / 2, &g->spill);
}

/* Sets the table's `last`. */
static inline sm_rc find_group(grouping *g, sm_eval *eval, sm_groups *table, const sm_value *keys) {
    if (SM_LIKELY(!sm_groups_are_overfull(table))) {
        if (table->last && sm_keys_equal(table->last, keys, g->code.layout.key_count)) return RC_OK;
        SM_CHECK(sm_groups_find(table, keys));
        if (SM_LIKELY(table->last)) return RC_OK;
    }
    SM_CHECK(sm_group_spill_add(g->spill, eval, table));
    return sm_groups_find(table, keys);
}

static sm_rc add_arguments(grouping *g, sm_eval *eval, sm_groups *table, uint32_t index,
                           const sm_value *inputs, uint64_t weight) {
    const sm_accumulator *accumulator = &g->code.layout.accumulators[index];
    const sm_value *args = inputs + accumulator->input;
    for (uint32_t i = 0; i < (accumulator->function == AGGREGATE_COUNT ? accumulator->arg_count : 1); i++)
        if (args[i].kind == VALUE_NULL) return RC_OK;
    if (accumulator->is_distinct) {
        uint32_t key_count = g->code.layout.key_count;
        bool is_new;
        SM_CHECK(sm_seen_offer(g->seen, eval, index, args - key_count, key_count + accumulator->arg_count,
                               &is_new));
        if (!is_new) return RC_OK;
        weight = 1;
    }
    return sm_accumulator_add(accumulator, sm_group_state(table->last, accumulator), args, weight,
                              &table->values);
}

static inline sm_rc add_inputs(grouping *g, sm_eval *eval, sm_groups *table, const sm_value *inputs,
                               uint64_t weight) {
    const sm_group_layout *layout = &g->code.layout;
    SM_CHECK(find_group(g, eval, table, inputs));
    for (uint32_t i = 0; i < layout->accumulator_count; i++) {
        if (layout->accumulators[i].arg_count == 0)
            sm_count_rows(sm_group_state(table->last, &layout->accumulators[i]), weight);
        else
            SM_CHECK(add_arguments(g, eval, table, i, inputs, weight));
    }
    return RC_OK;
}

static void prefetch_distinct(const grouping *g, const sm_pending *pending) {
    const sm_group_layout *layout = &g->code.layout;
    for (uint32_t i = 0; i < layout->accumulator_count; i++) {
        const sm_accumulator *accumulator = &layout->accumulators[i];
        for (uint32_t k = 0; accumulator->is_distinct && k < pending->count; k++)
            sm_seen_prefetch(g->seen, i, sm_pending_row(pending, k) + accumulator->input - layout->key_count,
                             layout->key_count + accumulator->arg_count);
    }
}

static sm_rc add_pending(grouping *g, sm_eval *eval, sm_groups *table, sm_pending *pending) {
    if (pending->count > 1) {
        prefetch_distinct(g, pending);
        if (table->count > CACHED_GROUPS) sm_groups_prefetch(table, pending);
    }
    for (uint32_t i = 0; i < pending->count; i++)
        SM_CHECK(add_inputs(g, eval, table, sm_pending_row(pending, i), pending->weights[i]));
    pending->count = 0;
    return RC_OK;
}

static sm_rc read_inputs(const grouping *g, sm_eval *eval, sm_value *inputs) {
    const sm_group_layout *layout = &g->code.layout;
    uint32_t count = 0;
    for (; count < layout->key_count; count++)
        SM_CHECK(sm_operand_read(&g->op.stage->items[count], eval, &inputs[count]));
    for (const sm_accumulator *accumulator = layout->accumulators; count < g->code.input_count;
         accumulator++) {
        for (uint32_t key = 0; count < accumulator->input; key++)
            sm_value_move(&inputs[count++], &inputs[key]);
        for (uint32_t i = 0; i < accumulator->arg_count; i++)
            SM_CHECK(sm_operand_read(&accumulator->args[i], eval, &inputs[count++]));
    }
    return RC_OK;
}

static sm_rc aggregate_push(sm_sink *self, sm_eval *eval, uint64_t weight) {
    grouping *g = (grouping *)self;
    sm_groups *table = &g->tables[eval->worker];
    sm_pending *pending = &g->pending[eval->worker];
    sm_value *inputs = sm_pending_row(pending, pending->count);
    sm_arena_mark mark = sm_arena_here(&eval->scratch);
    SM_CHECK(read_inputs(g, eval, inputs));
    if (pending->count == 0 && table->count <= CACHED_GROUPS && !g->seen)
        SM_CHECK(add_inputs(g, eval, table, inputs, weight));
    else if (!sm_pending_add(pending, weight))
        SM_CHECK(add_pending(g, eval, table, pending));
    sm_arena_rewind(&eval->scratch, mark);
    return RC_OK;
}

/* Adds the DISTINCT arguments that were held back. */
static sm_rc add_held_back(grouping *g, sm_eval *eval) {
    sm_groups *table = &g->tables[eval->worker];
    sm_arena_mark mark = sm_arena_here(&eval->scratch);
    SM_CHECK(sm_seen_finish(g->seen, eval));
    for (uint64_t count = 0;; count++) {
        uint32_t index;
        const sm_value *tuple;
        if (count % SM_ROWS_PER_CHECK == 0) SM_CHECK(sm_job_check(eval->job));
        SM_CHECK(sm_seen_next(g->seen, &eval->scratch, &index, &tuple));
        if (!tuple) break;
        const sm_accumulator *accumulator = &g->code.layout.accumulators[index];
        SM_CHECK(find_group(g, eval, table, tuple));
        SM_CHECK(sm_accumulator_add(accumulator, sm_group_state(table->last, accumulator),
                                    tuple + g->code.layout.key_count, 1, &table->values));
        sm_arena_rewind(&eval->scratch, mark);
    }
    sm_seen_release(g->seen);
    g->seen = NULL;
    return RC_OK;
}

static sm_rc make_row(const sm_group_layout *layout, sm_value *group, sm_arena *arena, sm_value *row) {
    for (uint32_t i = 0; i < layout->key_count; i++) sm_value_move(row++, &group[i]);
    for (uint32_t i = 0; i < layout->accumulator_count; i++) {
        const sm_accumulator *accumulator = &layout->accumulators[i];
        SM_CHECK(sm_accumulator_result(accumulator, sm_group_state(group, accumulator), arena, row++));
    }
    return RC_OK;
}

static sm_rc pass_group(const grouping *g, sm_eval *eval, sm_value *group, size_t position) {
    if (position % SM_ROWS_PER_CHECK == 0) SM_CHECK(sm_job_check(eval->job));
    sm_arena_mark mark = sm_arena_here(&eval->scratch);
    sm_value *row = sm_arena_alloc(&eval->scratch, g->code.slot_count * sizeof *row);
    if (!row) return RC_LIMIT;
    SM_CHECK(make_row(&g->code.layout, group, &eval->scratch, row));
    sm_rc rc = sm_pass_values(&g->op, eval, g->code.slots, g->code.slot_count, row, 1);
    sm_arena_rewind(&eval->scratch, mark);
    return rc;
}

static sm_rc pass_range(void *context, sm_eval *eval, size_t index) {
    const grouping *g = context;
    size_t end = sm_spread_first_row(g->only_table->count, g->tasks, index + 1);
    for (size_t i = sm_spread_first_row(g->only_table->count, g->tasks, index); i < end; i++)
        SM_CHECK(pass_group(g, eval, sm_group_at(g->only_table, i), i));
    return RC_OK;
}

static sm_rc pass_merged_part(void *context, sm_eval *eval, size_t index) {
    const grouping *g = context;
    sm_value **groups;
    size_t count;
    SM_CHECK(sm_groups_merge_part(g->tables, sm_workers(eval->job), index, g->tasks, &eval->scratch, &groups,
                                  &count));
    for (size_t i = 0; i < count; i++) SM_CHECK(pass_group(g, eval, groups[i], i));
    return RC_OK;
}

static sm_rc pass_tables(grouping *g, sm_eval *eval) {
    uint64_t total = 0;
    for (unsigned i = 0; i < sm_workers(eval->job); i++) {
        if (g->tables[i].count) g->only_table = total ? NULL : &g->tables[i];
        total += g->tables[i].count;
    }
    if (total == 0) return RC_OK;
    g->tasks = sm_spread_task_count(&g->op, total, g->only_table && sm_step_keeps_order(g->op.stage->step));
    return sm_spread(&g->op, eval, g->tasks, g->only_table ? pass_range : pass_merged_part, g);
}

static sm_rc spill_table(void *context, sm_eval *eval, size_t index) {
    grouping *g = context;
    sm_rc rc = sm_group_spill_add(g->spill, eval, &g->tables[index]);
    sm_groups_release(&g->tables[index]);
    return rc;
}

static sm_rc next_spilled_row(void *context, sm_arena *arena, const sm_value **out) {
    const grouping *g = context;
    sm_value *group, *row;
    *out = NULL;
    SM_CHECK(sm_group_spill_next(g->spill, arena, &group));
    if (!group) return RC_OK;
    *out = row = sm_arena_alloc(arena, g->code.slot_count * sizeof *row);
    return row ? make_row(&g->code.layout, group, arena, row) : RC_LIMIT;
}

static sm_rc aggregate_finish(sm_operator *op, sm_eval *eval) {
    grouping *g = (grouping *)op;
    for (unsigned i = 0; i < sm_workers(eval->job); i++)
        SM_CHECK(add_pending(g, eval, &g->tables[i], &g->pending[i]));
    if (g->seen) SM_CHECK(add_held_back(g, eval));
    /* Without keys there is one group even if no row came. */
    if (g->code.layout.key_count == 0) SM_CHECK(sm_groups_find(&g->tables[eval->worker], NULL));
    if (sm_group_spill_is_empty(g->spill) && !g->code.has_percentile) return pass_tables(g, eval);

    SM_CHECK(sm_spread(op, eval, sm_workers(eval->job), spill_table, g));
    SM_CHECK(sm_group_spill_finish(g->spill));
    return sm_spread_source(op, eval, g->code.slots, g->code.slot_count, next_spilled_row, g);
}

static void aggregate_close(sm_operator *op) {
    grouping *g = (grouping *)op;
    for (unsigned i = 0; g->tables && i < sm_workers(op->run->job); i++) sm_groups_release(&g->tables[i]);
    sm_free(g->tables);
    sm_free(g->pending);
    sm_seen_release(g->seen);
    sm_group_spill_release(g->spill);
}

static void aggregate_describe(const sm_stage *stage, sm_text *text) {
    const sm_step *step = stage->step;
    for (uint32_t i = 0; i < step->aggregate_count; i++) {
        sm_text_add(text, i ? ", " : " ");
        if (step->aggregates[i].arg_count == 0)
            sm_text_add(text, "count(*)");
        else
            sm_text_quote(text, stage->statement, step->aggregates[i].call->span);
    }
    if (step->item_count) sm_text_add(text, " by");
    sm_describe_items(stage, text);
}

const sm_operator_type sm_aggregate_operator = {
    .name = "Aggregate",
    .size = sizeof(grouping),
    .remembers_rows = true,
    .is_blocking = true,
    .compile = aggregate_compile,
    .open = aggregate_open,
    .push = aggregate_push,
    .finish = aggregate_finish,
    .close = aggregate_close,
    .describe = aggregate_describe,
};
