/* Names sources, rows and ids in messages. */
#include <inttypes.h>
#include <stdio.h>

#include "engine/import/batch.h"

sm_row_place sm_place_of(const sm_table *table, uint32_t path, uint64_t line) {
    sm_row_place place;
    if (table->is_stored)
        snprintf(place.text, sizeof place.text, "%s of the database",
                 table->side == SIDE_NODES ? "a node" : "an edge");
    else if (table->source->path_count)
        snprintf(place.text, sizeof place.text, "\"%.460s\" line %" PRIu64,
                 sm_input_name(table->source->paths[path]), line);
    else
        snprintf(place.text, sizeof place.text, "%s row %" PRIu64,
                 table->side == SIDE_NODES ? "node" : "relationship", line);
    return place;
}

sm_row_place sm_source_name(const sm_import_source *source) {
    sm_row_place name = {"a source without files"};
    if (source->path_count)
        snprintf(name.text, sizeof name.text, "\"%.460s\"", sm_input_name(source->paths[0]));
    return name;
}

void sm_stop_at_row(sm_staging *staging, sm_row_place place, const sm_error *cause) {
    sm_error *error = &staging->bad_row;
    *error = *cause;
    snprintf(error->message, sizeof error->message, "%s: %.500s", place.text, cause->message);
}

sm_rc sm_line_of(sm_staging *staging, const sm_batch *batch, uint32_t row, uint64_t *out) {
    sm_lane *lane = staging->workspace.crew.lanes;
    const sm_batches *side = &staging->sides[staging->tables[batch->table].side];
    sm_rc rc = RC_OK;
    sm_pile_reader jumps = {0};
    *out = batch->first_line + row;
    SM_TRY(sm_batch_seek(lane, side, batch, PILE_LINES, &jumps));
    for (uint32_t i = 0; i < batch->line_jumps; i++, jumps.at += 2 * sizeof(uint32_t)) {
        SM_TRY(sm_pile_need(lane, &jumps));
        uint32_t from = sm_load32(jumps.at), line = sm_load32(jumps.at + sizeof from);
        if (from <= row) *out = batch->first_line + line + (row - from);
    }
done:
    sm_pile_reader_close(&jumps);
    return rc;
}

sm_shown sm_show_id(const uint8_t *packed) {
    sm_shown shown;
    if (sm_packed_is_integer(packed)) {
        snprintf(shown.text, sizeof shown.text, "%" PRId64, sm_unpack_integer(packed));
        return shown;
    }
    uint32_t length = 0;
    const char *text = sm_unpack_text(packed, &length);
    return sm_show((sm_span){text, length});
}

sm_rc sm_fail_at_id(sm_staging *staging, const sm_batch *batch, uint32_t row, uint32_t space,
                    const char *holder, const char *id, const char *hint) {
    uint64_t line = 0;
    SM_CHECK(sm_line_of(staging, batch, row, &line));
    sm_span name = staging->spaces[space].name;
    return sm_fail(staging->job, RC_INPUT, hint, "%s: %s has the id \"%s\"%s%s",
                   sm_place_of(&staging->tables[batch->table], batch->path, line).text, holder, id,
                   name.length ? " in the id space " : "", sm_show(name).text);
}
