#include "engine/exec/write/update.h"

#include "engine/exec/backlog.h"
#include "engine/exec/write/action.h"
#include "engine/exec/write/compilation.h"
#include "storage/runtime/memory.h"
#include "vend/probe.h"

typedef struct {
    sm_writer writer;
    sm_text *text;
} update;

/* Rows between two parts of the statement. */
typedef struct {
    sm_backlog *backlog; /* NULL for the one empty row that it starts with */
    const uint32_t *slots;
} held_rows;

static sm_rc hold(const update *u, const uint32_t *slots, uint32_t count, held_rows *out) {
    out->slots = slots;
    return sm_backlog_create(u->writer.job, count, &out->backlog);
}

static sm_source *source_of(held_rows rows) {
    return rows.backlog ? sm_backlog_source(rows.backlog, rows.slots) : &sm_one_row;
}

/* Runs the steps up to the first that writes. */
static sm_rc run_reading(update *u, const sm_step *steps, held_rows rows, sm_sink *output) {
    sm_rc rc = RC_OK;
    sm_writer *writer = &u->writer;
    sm_compilation compilation;
    sm_pipeline pipeline;
    SM_TRY(sm_compilation_begin(writer, &compilation));
    SM_TRY(sm_pipeline_compile(&compilation.compiler, steps, &pipeline));
    if (!writer->transaction) {
        rc = sm_pipeline_explain(&pipeline, u->text);
        goto done;
    }
    SM_TRY(sm_compilation_finish(writer, &compilation));
    /* The rest is for the cache of properties and the backlog. */
    size_t memory = sm_memory_available(writer->job) / 8 * 5;
    rc = sm_pipeline_run_from(&pipeline, source_of(rows), writer->run, writer->eval, memory, output, u->text);
done:
    sm_arena_release(&compilation.arena);
    return rc;
}

static sm_rc run_writing(update *u, const sm_step *step, held_rows rows, sm_sink *output) {
    if (u->text) {
        sm_text_add(u->text, "Write ");
        sm_text_quote(u->text, u->writer.prepared->statement, step->clause->span);
        sm_text_add(u->text, "\n");
    }
    if (!u->writer.transaction || (rows.backlog && sm_backlog_is_empty(rows.backlog))) return RC_OK;
    sm_job_begin_phase(u->writer.job, "writing", 0);
    return sm_apply_clause(&u->writer, step->clause, source_of(rows), output);
}

/* Releases the backlog of `rows`. */
static sm_rc run_steps(update *u, const sm_step *steps, held_rows rows, sm_sink *output) {
    sm_rc rc = RC_OK;
    do {
        const sm_step *next_write = sm_next_write(steps);
        bool writes = steps && steps == next_write;
        const sm_step *rest = writes ? steps->next : next_write;
        held_rows made = {0};
        if (rest)
            rc = writes ? hold(u, steps->slots, steps->slot_count, &made)
                        : hold(u, rest->input_slots, rest->input_slot_count, &made);
        if (rc == RC_OK)
            rc = (writes ? run_writing : run_reading)(
                u, steps, rows, rest ? sm_backlog_sink(made.backlog, made.slots) : output);
        sm_backlog_release(rows.backlog);
        rows = made;
        steps = rest;
    } while (rc == RC_OK && steps);
    sm_backlog_release(rows.backlog);
    return rc;
}

static sm_rc run_union(update *u, const sm_step *step, sm_sink *output) {
    sm_rc rc = RC_OK;
    held_rows all = {0};
    uint32_t *slots = NULL;
    SM_TRY(SM_NEW(&u->writer.eval->scratch, slots, step->slot_count));
    SM_TRY(hold(u, step->slots, step->slot_count, &all));
    for (uint32_t i = 0; i < step->part_count; i++) {
        for (uint32_t k = 0; k < step->slot_count; k++) slots[k] = step->parts[i].columns[k].slot;
        if (u->text) sm_text_add(u->text, "Part %u of a union\n", i + 1);
        SM_TRY(run_steps(u, step->parts[i].steps, (held_rows){0}, sm_backlog_sink(all.backlog, slots)));
    }
    return run_steps(u, step->next, all, output);
done:
    sm_backlog_release(all.backlog);
    return rc;
}

sm_rc sm_update_run(sm_prepared *prepared, sm_run *run, sm_transaction *transaction,
                    uint64_t tallies[TALLY_KINDS], sm_sink *output, sm_text *text) {
    sm_edge_filter filter = prepared->options.disabled & OPTIMIZE_VEND ? NULL : sm_vend_filter;
    if (transaction) sm_transaction_filter_with(transaction, filter);
    update u = {{run->job,
                 prepared,
                 transaction,
                 run,
                 run->evals,
                 {.job = run->job, .store = run->store, .filter = filter},
                 .tallies = tallies},
                text};
    sm_writer_begin(&u.writer);
    const sm_step *steps = prepared->plan.steps;
    sm_rc rc = steps->kind == STEP_UNION ? run_union(&u, steps, output)
                                         : run_steps(&u, steps, (held_rows){0}, output);
    if (rc == RC_OK) rc = sm_writer_finish(&u.writer);
    sm_writer_release(&u.writer);
    return rc;
}
