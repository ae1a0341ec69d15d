/* Writes one type. While the outgoing stream is written, each edge is put aside reversed and with its
 * position. Those records are then in order of source and position, so a stable sort by target gives the
 * incoming stream. */
#include "engine/import/write/columns.h"
#include "engine/import/write/write.h"

typedef struct {
    unsigned vertex_bits;
    sm_stream_writer *writer;
    sm_columns columns;
    sm_turn stream_turn, reversed_turn;
    sm_pile *reversed; /* NULL for the incoming stream */
    sm_layout reversed_layout;
} stream_writing;

static sm_rc reverse_run(const stream_writing *state, sm_lane *lane, const sm_ordered_run *run) {
    const sm_layout layout = state->reversed_layout;
    const unsigned vertex_bits = state->vertex_bits;
    for (size_t i = 0; i < run->count; i++) {
        const uint8_t *row =
            layout.has_row ? sm_record_row(state->columns.layout, sm_run_record(run, i)) : NULL;
        SM_CHECK(sm_record_put(lane, state->reversed, layout, sm_key_reversed(vertex_bits, run->keys[i]),
                               run->first + i, row));
    }
    return RC_OK;
}

static sm_rc write_run(void *context, sm_lane *lane, const sm_ordered_run *run) {
    stream_writing *state = context;
    const unsigned vertex_bits = state->vertex_bits;
    const uint64_t *keys = run->keys;
    uint64_t *entries = run->spare, next = run->first + run->count;
    for (size_t i = 0, count = run->count; i < count; i++)
        entries[i] =
            (uint64_t)sm_key_source(vertex_bits, keys[i]) << 32 | sm_key_target(vertex_bits, keys[i]);
    SM_CHECK(sm_turn_await(lane, &state->stream_turn, run->first));
    SM_CHECK(sm_stream_writer_add(state->writer, entries, run->count));
    sm_turn_pass(lane, &state->stream_turn, next);
    if (state->reversed) {
        SM_CHECK(sm_turn_await(lane, &state->reversed_turn, run->first));
        SM_CHECK(reverse_run(state, lane, run));
        sm_turn_pass(lane, &state->reversed_turn, next);
    }
    sm_job_advance(lane->job, run->count);
    return sm_columns_add(&state->columns, lane, run);
}

static sm_rc write_stream(const sm_edge_keys *keys, sm_crew crew, sm_shelf *shelf, size_t group,
                          stream_writing *state) {
    sm_column_name name = state->columns.word_column;
    state->vertex_bits = keys->vertex_bits;
    sm_ordering ordering = {state->columns.layout, sm_highest_key(keys),
                            name.direction == DIRECTION_IN ? keys->vertex_bits : 0, write_run, state};
    sm_rc rc = sm_stream_writer_open(keys->staging->loader, name.type, name.direction, &state->writer);
    if (rc == RC_OK) rc = sm_order(crew, shelf, group, &ordering);
    sm_rc closed = sm_stream_writer_close(state->writer);
    if (rc == RC_OK) rc = closed;
    if (rc == RC_OK) rc = sm_columns_finish(&state->columns, crew);
    sm_columns_release(&state->columns);
    return rc;
}

sm_rc sm_write_type(const sm_edge_keys *keys, sm_crew crew, uint32_t type, sm_shelf *shelf, size_t group) {
    sm_rc rc = RC_OK;
    sm_staging *staging = keys->staging;
    uint64_t most_edges = sm_shelf_group_bytes(shelf, group) / sizeof(uint64_t);
    if (most_edges == 0) return RC_OK;
    sm_layout out_layout = sm_type_layout(staging, type);
    sm_layout in_layout = {most_edges > UINT32_MAX ? 8 : 4, out_layout.has_row};
    sm_shelf *reversed = NULL;
    SM_CHECK(sm_shelf_create(&staging->workspace, 1, 1, &reversed));
    stream_writing out = {.columns = {staging, out_layout, .word_column = {type, DIRECTION_OUT, SM_NONE}},
                          .reversed = reversed->piles,
                          .reversed_layout = in_layout};
    stream_writing in = {
        .columns = {staging, in_layout, .word_column = {type, DIRECTION_IN, SM_KEY_OUT_POSITION}}};
    SM_TRY(write_stream(keys, crew, shelf, group, &out));
    SM_TRY(sm_shelf_seal(crew.lanes, reversed));
    SM_TRY(write_stream(keys, crew, reversed, 0, &in));
done:
    sm_shelf_release(&reversed);
    return rc;
}
