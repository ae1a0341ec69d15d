/* ORDER BY, with its SKIP and LIMIT. A record's payload is the weight and the slots that later steps read. */
#include "engine/exec/rows/slice.h"
#include "engine/exec/rows/top.h"
#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

#define FEW_ROWS 256           /* a sort that keeps no more needs no share of the memory */
#define USUAL_RECORD_BYTES 256 /* for each wanted row in an sm_top, which holds up to twice as many */

typedef struct {
    sm_operator op;
    sm_sorter *sorter;
    sm_worker_values buffers; /* the keys, then the carried values */
    sm_top *tops;             /* by worker; NULL if too many rows are wanted */
    size_t top_memory;        /* of each */
    bool wants_none;
    sm_slice slice;
} ordering;

static sm_rc order_compile(const sm_compiler *compiler, sm_stage *stage) {
    uint64_t bound = sm_step_literal_bound(stage->step);
    stage->appetite = bound > 0 && bound <= FEW_ROWS ? APPETITE_NONE : APPETITE_ROWS;
    SM_CHECK(sm_compile_items(compiler, stage));
    return sm_slice_compile(compiler, stage);
}

static sm_rc order_open(sm_operator *op, sm_eval *eval) {
    ordering *o = (ordering *)op;
    const sm_step *step = op->stage->step;
    unsigned workers = sm_workers(eval->job);
    SM_CHECK(sm_slice_open(&o->slice, op->stage, eval));
    SM_CHECK(sm_worker_values_create(eval->job, (size_t)step->item_count + step->slot_count, &o->buffers));
    o->wants_none = o->slice.has_limit && o->slice.limit == 0;
    /* A quarter, as trimming needs as much again. */
    o->top_memory = SM_MAX(op->memory / 4 / workers, (size_t)FEW_ROWS * USUAL_RECORD_BYTES);
    uint64_t wanted = o->slice.skip + o->slice.limit;
    if (!o->slice.has_limit || wanted > o->top_memory / USUAL_RECORD_BYTES)
        return sm_sorter_create(eval->job, op->memory, &o->sorter);

    o->tops = sm_alloc_zeroed(eval->job, workers * sizeof *o->tops, "ORDER BY");
    if (!o->tops) return RC_LIMIT;
    for (unsigned i = 0; i < workers; i++) o->tops[i] = (sm_top){.wanted = wanted, .arena.job = eval->job};
    return sm_sorter_create(eval->job, op->memory / 2, &o->sorter);
}

static sm_rc add_row(ordering *o, sm_eval *eval, uint64_t weight) {
    const sm_stage *stage = o->op.stage;
    const sm_step *step = stage->step;
    sm_top *top = o->tops ? &o->tops[eval->worker] : NULL;
    sm_value *keys = sm_values_of(&o->buffers, eval->worker), *carried = keys + step->item_count;
    SM_CHECK(sm_operand_read(&stage->items[0], eval, &keys[0]));
    if (top && sm_top_rejects_lead(top, &keys[0], step->items[0].descending)) return RC_OK;
    for (uint32_t i = 1; i < step->item_count; i++)
        SM_CHECK(sm_operand_read(&stage->items[i], eval, &keys[i]));

    sm_bytes key;
    SM_CHECK(sm_key_reserve(&eval->scratch, keys, step->item_count, &key));
    for (uint32_t i = 0; i < step->item_count; i++)
        sm_key_add_value(&key, &keys[i], step->items[i].descending);
    if (top && sm_top_rejects_key(top, key)) return RC_OK;
    for (uint32_t i = 0; i < step->slot_count; i++) sm_value_move(&carried[i], &eval->row[step->slots[i]]);
    if (!top)
        return sm_row_record_add(o->sorter, eval->worker, &eval->scratch, key, weight, carried,
                                 step->slot_count);

    sm_top_record record = {.key = key, .weight = weight, .lead = keys[0]};
    SM_CHECK(sm_payload_encode(&eval->scratch, weight, carried, step->slot_count, &record.payload));
    SM_CHECK(sm_top_add(top, &record));
    return sm_top_bytes(top) > o->top_memory ? sm_top_unload(top, o->sorter, eval->worker) : RC_OK;
}

static sm_rc order_push(sm_sink *self, sm_eval *eval, uint64_t weight) {
    ordering *o = (ordering *)self;
    if (o->wants_none) return RC_STOP;
    sm_arena_mark mark = sm_arena_here(&eval->scratch);
    sm_rc rc = add_row(o, eval, weight);
    sm_arena_rewind(&eval->scratch, mark);
    return rc;
}

static sm_rc pass_record(ordering *o, sm_eval *eval, const sm_sorted *record) {
    const sm_step *step = o->op.stage->step;
    uint64_t weight;
    sm_value *values;
    sm_arena_mark mark = sm_arena_here(&eval->scratch);
    SM_CHECK(sm_row_record_decode(record, &eval->scratch, step->slot_count, &weight, &values));
    for (uint32_t i = 0; i < step->slot_count; i++) sm_value_move(&eval->row[step->slots[i]], &values[i]);
    sm_rc rc = sm_slice_pass(&o->slice, &o->op, eval, weight);
    sm_arena_rewind(&eval->scratch, mark);
    return rc;
}

static sm_rc order_finish(sm_operator *op, sm_eval *eval) {
    ordering *o = (ordering *)op;
    for (unsigned i = 0; o->tops && i < sm_workers(eval->job); i++)
        SM_CHECK(sm_top_unload(&o->tops[i], o->sorter, eval->worker));
    SM_CHECK(sm_sorter_finish(o->sorter));
    for (uint64_t count = 0;; count++) {
        sm_sorted record;
        if (count % SM_ROWS_PER_CHECK == 0) SM_CHECK(sm_job_check(eval->job));
        SM_CHECK(sm_sorter_next(o->sorter, &record));
        if (!record.key) return RC_OK;
        SM_CHECK(pass_record(o, eval, &record));
    }
}

static void order_close(sm_operator *op) {
    ordering *o = (ordering *)op;
    for (unsigned i = 0; o->tops && i < sm_workers(op->run->job); i++) sm_top_release(&o->tops[i]);
    sm_free(o->tops);
    sm_free(o->buffers.values);
    sm_sorter_release(o->sorter);
}

static void order_describe(const sm_stage *stage, sm_text *text) {
    sm_describe_items(stage, text);
    sm_slice_describe(stage, text);
}

const sm_operator_type sm_sort_operator = {
    .name = "Sort",
    .size = sizeof(ordering),
    .remembers_rows = true,
    .is_blocking = true,
    .compile = order_compile,
    .open = order_open,
    .push = order_push,
    .finish = order_finish,
    .close = order_close,
    .describe = order_describe,
};
