/* Deals the ids of the batches to their partitions, and finds the row behind a request that failed. */
#include <inttypes.h>
#include <stdio.h>

#include "engine/import/ids/partitions.h"

typedef struct {
    uint16_t partition;
    uint32_t slot; /* in a dense space */
} destination;

static inline destination destination_of(const sm_space_cuts *cuts, const uint8_t *id) {
    if (!cuts->dense) {
        size_t key_bytes = 0;
        uint64_t order = sm_id_hash(id, &key_bytes) >> (64 - ORDER_BITS);
        return (destination){(uint16_t)(cuts->first + (order * cuts->count >> ORDER_BITS)), 0};
    }
    uint32_t size = (uint32_t)1 << cuts->shift;
    uint64_t offset =
        sm_packed_is_integer(id) ? (uint64_t)sm_unpack_integer(id) - (uint64_t)cuts->least : UINT64_MAX;
    if (SM_UNLIKELY(offset >= cuts->extent)) return (destination){(uint16_t)cuts->first, size};
    return (destination){(uint16_t)(cuts->first + (offset >> cuts->shift)), (uint32_t)offset & (size - 1)};
}

typedef struct {
    sm_ids *ids;
    sm_side side;
} routing;

typedef struct {
    const sm_ids *ids;
    sm_lane *lane;
    sm_pile *trail, *requests;
    sm_pile_reader cells, tags;
} router;

/* `cluster_bytes` is a constant: 0 for the end of an edge. */
static inline __attribute__((always_inline)) sm_rc route_id(router *state, const sm_space_cuts *cuts,
                                                            uint32_t cluster, size_t cluster_bytes) {
    SM_CHECK(sm_pile_need(state->lane, &state->cells));
    const uint8_t *id = state->cells.at;
    size_t bytes = sm_packed_bytes(id);
    state->cells.at = id + bytes;
    destination to = destination_of(cuts, id);
    SM_CHECK(sm_pile_put_fixed(state->lane, state->trail, &to.partition, sizeof to.partition));
    sm_pile *pile = &state->requests[to.partition];
    if (!cuts->dense) return sm_pile_put(state->lane, pile, &cluster, cluster_bytes, id, bytes);
    const uint32_t request[] = {cluster, to.slot};
    return sm_pile_put_fixed(state->lane, pile, cluster_bytes ? request : &to.slot,
                             cluster_bytes + sizeof to.slot);
}

static sm_rc route_batch(router *state, sm_side side, const sm_batch *batch) {
    const sm_staging *staging = state->ids->staging;
    const uint32_t *spaces = staging->tables[batch->table].spaces;
    const sm_space_cuts first = state->ids->cuts[spaces[0]], second = state->ids->cuts[spaces[1]];
    SM_CHECK(sm_batch_seek(state->lane, &staging->sides[side], batch, PILE_IDS, &state->cells));
    if (side == SIDE_EDGES) {
        for (uint32_t rows = batch->rows; rows > 0; rows--) {
            SM_CHECK(route_id(state, &first, 0, 0));
            SM_CHECK(route_id(state, &second, 0, 0));
        }
        return RC_OK;
    }
    SM_CHECK(sm_batch_seek(state->lane, &staging->sides[side], batch, PILE_TAGS, &state->tags));
    for (uint32_t rows = batch->rows; rows > 0; rows--) {
        sm_tag tag;
        SM_CHECK(sm_next_tag(staging, state->lane, batch, &state->tags, &tag));
        SM_CHECK(route_id(state, &first, tag.cluster, sizeof tag.cluster));
    }
    return RC_OK;
}

static sm_rc route_part(void *context, sm_lane *lane, size_t part) {
    sm_rc rc = RC_OK;
    const routing *work = context;
    const sm_id_side *side = &work->ids->sides[work->side];
    router state = {work->ids, lane, sm_shelf_part(side->trails, part),
                    .requests = sm_shelf_part(side->requests, part)};
    sm_batch_range range = sm_ids_part(work->ids, work->side, part);
    for (const sm_batch *batch = range.first; batch != range.end; batch++) {
        SM_TRY(route_batch(&state, work->side, batch));
        sm_job_advance(lane->job, batch->rows);
    }
done:
    sm_pile_reader_close(&state.cells);
    sm_pile_reader_close(&state.tags);
    return rc;
}

sm_rc sm_ids_route(sm_ids *ids) {
    const sm_staging *staging = ids->staging;
    sm_crew crew = staging->workspace.crew;
    sm_job_begin_phase(staging->job, "sorting ids",
                       staging->sides[SIDE_NODES].rows + staging->sides[SIDE_EDGES].rows);
    for (int side = 0; side < SIDES; side++) {
        SM_CHECK(sm_crew_run(crew, ids->parts, route_part, &(routing){ids, side}));
        SM_CHECK(sm_shelf_seal(crew.lanes, ids->sides[side].trails));
        SM_CHECK(sm_shelf_seal(crew.lanes, ids->sides[side].requests));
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
                     const uint8_t *id) {
    const sm_table *table = &staging->tables[batch->table];
    uint64_t line = 0;
    SM_CHECK(find_line(staging->workspace.crew.lanes, &staging->sides[table->side], batch, row, &line));
    sm_shown value;
    if (sm_packed_is_integer(id)) {
        snprintf(value.text, sizeof value.text, "%" PRId64, sm_unpack_integer(id));
    } else {
        uint32_t length = 0;
        const char *text = sm_unpack_text(id, &length);
        value = sm_show((sm_span){text, length});
    }
    bool repeated = table->side == SIDE_NODES;
    const char *hint = repeated
                           ? "If files number their nodes separately, give each an id space: id:ID(Person)."
                           : "Add the node to a node file. If this line is a header, use --header yes.";
    sm_span name = staging->spaces[space].name;
    return sm_fail(staging->job, RC_INPUT, hint, "\"%s\" line %" PRIu64 ": %s has the id \"%s\"%s%s",
                   sm_input_name(table->source->paths[batch->path]), line,
                   repeated ? "an earlier node" : "no node", value.text,
                   name.length ? " in the id space " : "", sm_show(name).text);
}

/* Routes the part again, counting each partition's mark down to its request. */
static sm_rc report_part(sm_ids *ids, sm_side side, size_t part, uint64_t *marks) {
    sm_rc rc = RC_OK;
    sm_staging *staging = ids->staging;
    sm_lane *lane = staging->workspace.crew.lanes;
    sm_pile_reader cells = {0};
    sm_batch_range range = sm_ids_part(ids, side, part);
    unsigned per_row = sm_ids_per_row(side);
    for (const sm_batch *batch = range.first; batch != range.end; batch++) {
        SM_TRY(sm_batch_seek(lane, &staging->sides[side], batch, PILE_IDS, &cells));
        for (uint32_t i = 0; i < batch->rows * per_row; i++, cells.at += sm_packed_bytes(cells.at)) {
            SM_TRY(sm_pile_need(lane, &cells));
            uint32_t space = staging->tables[batch->table].spaces[i % per_row];
            if (marks[destination_of(&ids->cuts[space], cells.at).partition]-- == 0)
                SM_TRY(fail_at(staging, batch, i / per_row, space, cells.at));
        }
    }
done:
    sm_pile_reader_close(&cells);
    return rc;
}

sm_rc sm_ids_report_bad(sm_ids *ids) {
    for (int side = 0; side < SIDES; side++) {
        for (size_t i = 0; i < ids->parts * ids->partition_count; i++) {
            size_t part = i / ids->partition_count;
            if (ids->sides[side].first_bad[i] != NO_BAD_ID)
                return report_part(ids, side, part, &ids->sides[side].first_bad[part * ids->partition_count]);
        }
    }
    return RC_OK;
}
