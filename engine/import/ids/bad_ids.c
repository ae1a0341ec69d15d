/* Repeated and missing ids are met partition by partition. The trail leads back to the first in the files. */
#include <inttypes.h>
#include <stdio.h>

#include "engine/import/ids/partitions.h"

sm_rc sm_ids_mark_bad(sm_job *job, sm_bad_id **first, uint64_t request, const uint8_t *id) {
    if (*first && (*first)->request <= request) return RC_OK;
    if (!*first) *first = sm_alloc(job, sizeof **first, "resolving ids");
    sm_bad_id *bad = *first;
    if (!bad) return RC_LIMIT;
    bad->request = request;
    if (sm_packed_is_integer(id)) {
        snprintf(bad->id.text, sizeof bad->id.text, "%" PRId64, sm_unpack_integer(id));
    } else {
        uint32_t length = 0;
        const char *text = sm_unpack_text(id, &length);
        bad->id = sm_show((sm_span){text, length});
    }
    return RC_OK;
}

static sm_rc find_line(sm_lane *lane, const sm_batches *side, const sm_batch *batch, uint32_t row,
                       uint64_t *out) {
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

static sm_rc fail_at(sm_staging *staging, const sm_batch *batch, uint32_t row, uint32_t space,
                     const char *id) {
    const sm_table *table = &staging->tables[batch->table];
    uint64_t line = 0;
    SM_CHECK(find_line(staging->workspace.crew.lanes, &staging->sides[table->side], batch, row, &line));
    bool repeated = table->side == SIDE_NODES;
    const char *hint = repeated
                           ? "If files number their nodes separately, give each an id space: id:ID(Person)."
                           : "Add the node to a node file. If this line is a header, use --header yes.";
    sm_span name = staging->spaces[space].name;
    return sm_fail(staging->job, RC_INPUT, hint, "%s: %s has the id \"%s\"%s%s",
                   sm_place_of(table, batch->path, line).text, repeated ? "an earlier node" : "no node", id,
                   name.length ? " in the id space " : "", sm_show(name).text);
}

/* Counts each partition's mark down along the trail. */
static sm_rc report_part(sm_ids *ids, sm_side side, size_t part) {
    sm_rc rc = RC_OK;
    sm_bad_id **marks = &ids->sides[side].first_bad[part * ids->partition_count];
    sm_pile_reader trail = {.pile = sm_shelf_part(ids->sides[side].trails, part)};
    sm_batch_range range = sm_ids_part(ids, side, part);
    unsigned per_row = sm_ids_per_row(side);
    for (const sm_batch *batch = range.first; batch != range.end; batch++) {
        for (uint32_t i = 0; i < batch->rows * per_row; i++, trail.at += sizeof(uint16_t)) {
            SM_TRY(sm_pile_need(ids->crew.lanes, &trail));
            uint16_t partition = *(const uint16_t *)trail.at;
            sm_bad_id *bad = marks[partition];
            if (bad && bad->request-- == 0)
                SM_TRY(fail_at(ids->staging, batch, i / per_row, ids->partitions[partition].space,
                               bad->id.text));
        }
    }
done:
    sm_pile_reader_close(&trail);
    return rc;
}

sm_rc sm_ids_report_bad(sm_ids *ids) {
    for (int side = 0; side < SIDES; side++)
        for (size_t i = 0; i < ids->parts * ids->partition_count; i++)
            if (ids->sides[side].first_bad[i]) return report_part(ids, side, i / ids->partition_count);
    return RC_OK;
}
