/* Deals the ids of the batches to their partitions. */
#include "engine/import/ids/partitions.h"

#define IDS_AT_ONCE 512

typedef struct {
    sm_ids *ids;
    sm_side side;
} routing;

typedef struct {
    const sm_ids *ids;
    sm_lane *lane;
    sm_pile *trail, *requests;
    sm_bad_id **first_bad;
    sm_pile_reader cells, tags;
} router;

/* Only the end of an edge can lie outside its space. */
static sm_rc mark_outside(router *state, size_t partition, const uint8_t *id) {
    const sm_pile *pile = &state->requests[partition];
    uint64_t earlier = (pile->bytes + sm_pile_here(pile).offset) / sizeof(uint32_t);
    return sm_ids_mark_bad(state->lane->job, &state->first_bad[partition], earlier, id);
}

/* `cluster_bytes` is a constant: 0 for the end of an edge. */
static inline __attribute__((always_inline)) sm_rc route_id(router *state, const sm_space_cuts *cuts,
                                                            const uint8_t *id, uint32_t cluster,
                                                            size_t cluster_bytes, uint16_t *step) {
    uint8_t respelled[SM_SLACK];
    if (!sm_packed_is_integer(id) && cuts->reads_respelled && sm_respell_id(id, respelled)) id = respelled;
    if (!cuts->dense) {
        size_t key_bytes = 0;
        uint64_t order = sm_id_hash(id, &key_bytes) >> (64 - ORDER_BITS);
        *step = (uint16_t)(cuts->first + (order * cuts->count >> ORDER_BITS));
        return sm_pile_put(state->lane, &state->requests[*step], &cluster, cluster_bytes, id,
                           sm_packed_bytes(id));
    }
    uint64_t offset =
        sm_packed_is_integer(id) ? (uint64_t)sm_unpack_integer(id) - (uint64_t)cuts->least : UINT64_MAX;
    if (SM_UNLIKELY(offset >= cuts->extent)) {
        SM_CHECK(mark_outside(state, cuts->first, id));
        offset = cuts->extent;
    }
    size_t partition = cuts->first + (offset >> cuts->shift);
    *step = (uint16_t)partition;
    const uint32_t slot = (uint32_t)offset & (((uint32_t)1 << cuts->shift) - 1), request[] = {cluster, slot};
    return sm_pile_put_fixed(state->lane, &state->requests[partition], cluster_bytes ? request : &slot,
                             cluster_bytes + sizeof slot);
}

static sm_rc route_nodes(router *state, const sm_batch *batch, const sm_space_cuts *cuts) {
    const sm_staging *staging = state->ids->staging;
    SM_CHECK(sm_batch_seek(state->lane, &staging->sides[SIDE_NODES], batch, PILE_TAGS, &state->tags));
    for (uint32_t rows = batch->rows; rows > 0; rows--, state->cells.at += sm_packed_bytes(state->cells.at)) {
        sm_tag tag;
        uint16_t step = 0;
        SM_CHECK(sm_next_tag(staging, state->lane, batch, &state->tags, &tag));
        SM_CHECK(sm_pile_need(state->lane, &state->cells));
        SM_CHECK(route_id(state, cuts, state->cells.at, tag.cluster, sizeof tag.cluster, &step));
        SM_CHECK(sm_pile_put_fixed(state->lane, state->trail, &step, sizeof step));
    }
    return RC_OK;
}

static sm_rc route_ends(router *state, const sm_batch *batch, const sm_space_cuts *const cuts[2]) {
    for (size_t done = 0, count = 2 * (size_t)batch->rows; done < count;) {
        SM_CHECK(sm_pile_need(state->lane, &state->cells));
        SM_CHECK(sm_pile_room(state->lane, state->trail, IDS_AT_ONCE * sizeof(uint16_t)));
        uint16_t *step = (uint16_t *)state->trail->at;
        const uint8_t *at = state->cells.at, *end = state->cells.end;
        for (size_t stop = SM_MIN(count, done + IDS_AT_ONCE); done < stop && at < end; done++) {
            const uint8_t *id = at;
            at += sm_packed_bytes(id);
            SM_CHECK(route_id(state, cuts[done % 2], id, 0, 0, step++));
        }
        state->cells.at = at;
        state->trail->at = (uint8_t *)step;
    }
    return RC_OK;
}

/* The block after the last that holds ids of the batch, or a later one. */
static size_t end_of_ids(const sm_batch *batch, const sm_batch *end, const sm_pile *pile) {
    for (const sm_batch *later = batch + 1; later != end; later++)
        if (later->lane == batch->lane && later->rows)
            return SM_MIN(later->marks[PILE_IDS].block + 1, pile->block_count);
    return pile->block_count;
}

static sm_rc route_part(void *context, sm_lane *lane, size_t part) {
    sm_rc rc = RC_OK;
    const routing *work = context;
    const sm_ids *ids = work->ids;
    const sm_id_side *side = &ids->sides[work->side];
    router state = {ids,
                    lane,
                    sm_shelf_part(side->trails, part),
                    sm_shelf_part(side->requests, part),
                    &side->first_bad[part * ids->partition_count],
                    .cells = {.mode = READ_CONSUMING}};
    sm_batch_range range = sm_ids_part(ids, work->side, part);
    for (const sm_batch *batch = range.first; batch != range.end; batch++) {
        const uint32_t *spaces = ids->staging->tables[batch->table].spaces;
        const sm_space_cuts *cuts[] = {&ids->cuts[spaces[0]], &ids->cuts[spaces[1]]};
        SM_TRY(sm_batch_seek(lane, &ids->staging->sides[work->side], batch, PILE_IDS, &state.cells));
        if (state.cells.pile) state.cells.ahead_end = end_of_ids(batch, range.end, state.cells.pile);
        SM_TRY(work->side == SIDE_NODES ? route_nodes(&state, batch, cuts[0])
                                        : route_ends(&state, batch, cuts));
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
