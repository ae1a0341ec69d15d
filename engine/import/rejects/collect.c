/* Goes through the batches on one lane, merging the rows that parsing skipped with those whose ids are bad.
 */
#include <stdio.h>

#include "engine/import/batch.h"
#include "engine/import/rejects/rejects.h"
#include "engine/import/text/json.h"

typedef struct {
    sm_staging *staging;
    sm_lane *lane;
    sm_vertex_reader vertices;
    sm_pile_reader texts, skipped;
    const sm_batch *last; /* that had a bad row */
} collector;

static void write_member(sm_scribe *out, const char *key, sm_span value) {
    sm_scribe_text(out, key);
    sm_json_write_string(out, value);
}

/* A column that the other rows made text says so, as these few might not. */
static void write_heading(sm_scribe *out, const sm_table *table, uint32_t column) {
    static const char *const markers[] = {
        [ROLE_ID] = ":ID", [ROLE_START] = ":START_ID", [ROLE_END] = ":END_ID"};
    const sm_heading *heading = &table->header.columns[column];
    if (table->headings)
        sm_scribe_span(out, sm_span_trim(table->headings[column].span));
    else
        sm_scribe_span(out,
                       heading->role == ROLE_PROPERTY ? heading->name : sm_span_of(markers[heading->role]));
    if (heading->role != ROLE_PROPERTY || heading->type != TYPE_UNDECLARED || heading->is_marked) return;
    for (const sm_field *field = table->fields; field < table->fields + table->field_count; field++)
        if (field->column == column && field->type == TYPE_STRING) sm_scribe_text(out, ":string");
}

static void begin_section(sm_scribe *out, const sm_staging *staging, const sm_batch *batch) {
    const sm_table *table = &staging->tables[batch->table];
    const char *kind = table->side == SIDE_NODES ? "nodes" : staging->creates_nodes ? "edge list" : "edges";
    write_member(out, SECTION_MARK "{\"of\": ", sm_span_of(kind));
    for (uint32_t i = 0; i < table->name_count; i++)
        write_member(out, i ? ", " : ", \"names\": [", sm_span_of(table->source->names[i]));
    if (table->name_count) sm_scribe_char(out, ']');
    if (batch->separator)
        write_member(out, ", \"separator\": ", (sm_span){&batch->separator, 1});
    else if (table->source->columns && table->side == sm_side_of(table->source))
        write_member(out, ", \"columns\": ", sm_span_of(table->source->columns));
    sm_scribe_text(out, "}\n");
    for (uint32_t column = 0; batch->separator && column < table->header.count; column++) {
        size_t start = out->length;
        write_heading(out, table, column);
        sm_scribe_close_cell(out, start, batch->separator);
        sm_scribe_char(out, column + 1 < table->header.count ? batch->separator : '\n');
    }
}

static sm_rc reject(collector *state, const sm_batch *batch, uint64_t line, sm_span reason, sm_span text) {
    sm_staging *staging = state->staging;
    sm_row_place place = sm_place_of(&staging->tables[batch->table], batch->path, line);
    const sm_batch *last = state->last;
    state->last = batch;
    if (!last)
        sm_remark(staging, "the first row skipped is %s: %.*s", place.text, (int)reason.length, reason.text);
    if (!staging->rejects) return RC_OK;
    sm_scribe *out = sm_outfile_text(staging->rejects);
    if (!last || last->table != batch->table || last->separator != batch->separator)
        begin_section(out, staging, batch);
    sm_scribe_text(out, "# ");
    for (const char *at = place.text; *at; at++) sm_scribe_char(out, sm_is_line_end(*at) ? ' ' : *at);
    sm_scribe_text(out, ": ");
    sm_scribe_span(out, reason);
    sm_scribe_char(out, '\n');
    sm_scribe_span(out, text);
    sm_scribe_char(out, '\n');
    return sm_outfile_drain(staging->rejects);
}

/* Those that parsing skipped before the batch's row. */
static sm_rc reject_skipped(collector *state, const sm_batch *batch, uint32_t row, uint32_t *left) {
    for (; *left; --*left) {
        SM_CHECK(sm_pile_need(state->lane, &state->skipped));
        sm_row_text found = sm_row_text_at(state->skipped.at);
        if (found.head.row != row) break;
        SM_CHECK(reject(state, batch, batch->first_line + found.head.line, found.reason, found.text));
        state->skipped.at = found.end;
    }
    return RC_OK;
}

static const char *fault_of(const sm_staging *staging, sm_side side, const sm_vertex *vertices) {
    static const char *const missing[2][2] = {
        {"no node has the id of its start", "no node has the id of its end"},
        {"no node, or more than one, has the id of its start",
         "no node, or more than one, has the id of its end"}};
    if (side == SIDE_NODES) return *vertices == SM_NONE ? "an earlier node has its id" : NULL;
    for (int end = 0; end < 2; end++)
        if (vertices[end] == SM_NONE) return missing[staging->stored != NULL][end];
    return NULL;
}

static sm_rc check_row(collector *state, const sm_batch *batch, uint32_t row) {
    sm_staging *staging = state->staging;
    sm_table *table = &staging->tables[batch->table];
    sm_vertex vertices[2];
    sm_row_text found = {.text = {"", 0}};
    SM_CHECK(sm_vertex_reader_take(&state->vertices, vertices, sm_ids_per_row(table->side)));
    if (batch->piles >> PILE_TEXTS & 1) {
        SM_CHECK(sm_pile_need(state->lane, &state->texts));
        found = sm_row_text_at(state->texts.at);
        state->texts.at = found.end;
    }
    const char *fault = fault_of(staging, table->side, vertices);
    if (!fault) return RC_OK;
    table->rows--;
    staging->skipped_rows++;
    staging->sides[table->side].unresolved++;
    uint64_t line = batch->first_line + found.head.line;
    if (!state->last) SM_CHECK(sm_line_of(staging, batch, row, &line));
    return !state->last || staging->rejects ? reject(state, batch, line, sm_span_of(fault), found.text)
                                            : RC_OK;
}

static sm_rc collect_batch(collector *state, const sm_batches *side, const sm_batch *batch) {
    SM_CHECK(sm_batch_seek(state->lane, side, batch, PILE_TEXTS, &state->texts));
    SM_CHECK(sm_batch_seek(state->lane, side, batch, PILE_SKIPPED, &state->skipped));
    uint32_t left = batch->skipped;
    for (uint32_t row = 0; row < batch->rows; row++) {
        SM_CHECK(reject_skipped(state, batch, row, &left));
        SM_CHECK(check_row(state, batch, row));
    }
    sm_job_advance(state->lane->job, batch->rows);
    return reject_skipped(state, batch, batch->rows, &left);
}

static sm_rc collect_part(collector *state, sm_ids *ids, sm_side side, size_t part) {
    sm_rc rc = sm_vertex_reader_open(&state->vertices, ids, state->lane, side, part, READ_KEEPING);
    sm_batch_range range = sm_ids_part(ids, side, part);
    for (const sm_batch *batch = range.first; rc == RC_OK && batch != range.end; batch++)
        rc = collect_batch(state, &state->staging->sides[side], batch);
    sm_vertex_reader_close(&state->vertices);
    return rc;
}

sm_rc sm_collect_rejects(sm_staging *staging, sm_ids *ids) {
    sm_rc rc = RC_OK;
    collector state = {.staging = staging, .lane = staging->workspace.crew.lanes};
    if (staging->skipped_rows || sm_ids_have_bad(ids)) {
        sm_job_begin_phase(staging->job, "collecting bad rows",
                           staging->sides[SIDE_NODES].rows + staging->sides[SIDE_EDGES].rows);
        for (int side = 0; side < SIDES; side++)
            for (size_t part = 0; part < staging->workspace.crew.count; part++)
                SM_TRY(collect_part(&state, ids, side, part));
    }
    if (staging->rejects) SM_TRY(sm_outfile_finish(staging->rejects));
done:
    sm_pile_reader_close(&state.texts);
    sm_pile_reader_close(&state.skipped);
    for (int side = 0; side < SIDES; side++) sm_shelf_release(&staging->sides[side].shelves[PILE_TEXTS]);
    return rc;
}
