/* Deals the edges to a pile for each type, and has each type written. Where types outnumber the piles that
 * may be open, the later ones wait in one more pile for another round. For `simple` the edges are first
 * ordered by their unordered pair, and only the first of each pair is dealt, and any that is stored already.
 */
#include "engine/import/write/write.h"

/* Of an edge among other types. The word is its type above two flags. */
enum { IS_REVERSED = 1, IS_STORED = 2, FLAG_BITS = 2 };
#define MIXED_LAYOUT ((sm_layout){.word_bytes = 4, .has_row = true})
#define SMALL_TYPE_BYTES (256 * SM_KIB)

typedef struct {
    sm_edge_keys keys;
    uint32_t first_type, type_count; /* of this round */
    sm_shelf *types;                 /* group `type_count` is for later rounds */
    uint64_t shared_bytes;           /* a type that is larger gets the whole crew */
    sm_shelf *pairs;
    sm_turn turn;
    uint64_t last_pair, kept;
} dealing;

static inline sm_rc deal_edge(const dealing *state, sm_lane *lane, sm_pile *piles, uint32_t type,
                              uint64_t key, const uint8_t *row) {
    uint32_t group = type - state->first_type;
    if (SM_UNLIKELY(group >= state->type_count))
        return sm_record_put(lane, &piles[state->type_count], MIXED_LAYOUT, key, type << FLAG_BITS, row);
    return sm_record_put(lane, &piles[group], sm_type_layout(state->keys.staging, type), key, 0, row);
}

/* The rows of an edge list have one type and nothing else. */
static sm_rc deal_bare_edges(sm_resolved_rows *rows, sm_pile *pile, unsigned bits) {
    size_t count = rows->count;
    SM_CHECK(sm_pile_room(rows->lane, pile, count * sizeof(uint64_t)));
    uint64_t *keys = (uint64_t *)pile->at;
    for (size_t i = 0; i < count; i++)
        keys[i] = sm_edge_key(bits, rows->vertices[2 * i], rows->vertices[2 * i + 1]);
    pile->at = (uint8_t *)(keys + count);
    return RC_OK;
}

static sm_rc deal_rows(void *context, sm_resolved_rows *rows) {
    const dealing *state = context;
    sm_pile *piles = sm_shelf_part(state->pairs ? state->pairs : state->types, rows->part);
    const unsigned bits = state->keys.vertex_bits;
    const sm_batch *batch = rows->batch;
    unsigned stored = rows->staging->tables[batch->table].is_stored ? IS_STORED : 0;
    if (!state->pairs && batch->tag != SM_NONE) {
        uint32_t type = rows->staging->lane_tags[batch->lane].tags[batch->tag].name;
        if (type < state->type_count && !rows->staging->type_has_rows[type])
            return deal_bare_edges(rows, &piles[type], bits);
    }
    for (size_t i = 0; i < rows->count; i++) {
        sm_tag tag;
        const uint8_t *row = NULL;
        SM_CHECK(sm_next_resolved(rows, &tag, &row));
        sm_vertex source = rows->vertices[2 * i], target = rows->vertices[2 * i + 1];
        if (!state->pairs) {
            SM_CHECK(deal_edge(state, rows->lane, piles, tag.name, sm_edge_key(bits, source, target), row));
        } else if (source != target || stored) {
            uint64_t pair = sm_edge_key(bits, SM_MIN(source, target), SM_MAX(source, target));
            SM_CHECK(sm_record_put(rows->lane, piles, MIXED_LAYOUT, pair,
                                   tag.name << FLAG_BITS | stored | (source > target ? IS_REVERSED : 0),
                                   row));
        }
    }
    return RC_OK;
}

static sm_rc deal_mixed(const dealing *state, sm_lane *lane, const uint8_t *record) {
    uint64_t key = sm_load64(record), word = sm_record_word(MIXED_LAYOUT, record);
    return deal_edge(state, lane, state->types->piles, (uint32_t)(word >> FLAG_BITS),
                     word & IS_REVERSED ? sm_key_reversed(state->keys.vertex_bits, key) : key,
                     sm_record_row(MIXED_LAYOUT, record));
}

/* `last_pair` starts as 0, which is a loop and so no pair. */
static sm_rc deal_first_of_pairs(void *context, sm_lane *lane, const sm_ordered_run *run) {
    dealing *state = context;
    SM_CHECK(sm_turn_await(lane, &state->turn, run->first));
    for (size_t i = 0; i < run->count; i++) {
        if (run->keys[i] == state->last_pair &&
            !(sm_record_word(MIXED_LAYOUT, sm_run_record(run, i)) & IS_STORED))
            continue;
        state->last_pair = run->keys[i];
        state->kept++;
        SM_CHECK(deal_mixed(state, lane, sm_run_record(run, i)));
    }
    sm_turn_pass(lane, &state->turn, run->first + run->count);
    return RC_OK;
}

static sm_rc deal_waiting(void *context, sm_lane *lane, const uint8_t *at, const uint8_t *end) {
    for (; at < end; at += sm_record_bytes(MIXED_LAYOUT, at)) SM_CHECK(deal_mixed(context, lane, at));
    return RC_OK;
}

static sm_rc begin_round(dealing *state) {
    sm_workspace *workspace = &state->keys.staging->workspace;
    state->first_type += state->type_count;
    state->type_count =
        (uint32_t)SM_MIN(state->keys.staging->type_count - state->first_type, workspace->fan_out / 2);
    return sm_shelf_create(workspace, workspace->crew.count, state->type_count + 1, &state->types);
}

static sm_rc deal_first_round(dealing *state, sm_ids **ids) {
    sm_staging *staging = state->keys.staging;
    sm_crew crew = staging->workspace.crew;
    SM_CHECK(begin_round(state));
    if (staging->request->simple)
        SM_CHECK(sm_shelf_create(&staging->workspace, crew.count, 1, &state->pairs));
    SM_CHECK(sm_visit_resolved(staging, *ids, SIDE_EDGES, deal_rows, state));
    sm_ids_release(*ids);
    *ids = NULL;
    if (!state->pairs) return RC_OK;
    SM_CHECK(sm_shelf_seal(crew.lanes, state->pairs));
    sm_ordering ordering = {MIXED_LAYOUT, sm_highest_key(&state->keys), 0, deal_first_of_pairs, state};
    SM_CHECK(sm_order(crew, state->pairs, 0, &ordering));
    sm_shelf_release(&state->pairs);
    return RC_OK;
}

static sm_rc deal_next_round(dealing *state) {
    sm_share waiting = {state->types, state->type_count, 0, 1};
    state->types = NULL;
    sm_rc rc = begin_round(state);
    if (rc == RC_OK)
        rc = sm_share_scan(state->keys.staging->workspace.crew.lanes, waiting, READ_CONSUMING, deal_waiting,
                           state);
    sm_shelf_release(&waiting.shelf);
    return rc;
}

static sm_rc write_small_type(void *context, sm_lane *lane, size_t group) {
    const dealing *state = context;
    if (sm_shelf_group_bytes(state->types, group) > state->shared_bytes) return RC_OK;
    return sm_write_type(&state->keys, (sm_crew){lane, 1}, state->first_type + (uint32_t)group, state->types,
                         group);
}

/* Small types are written side by side, a lane each. */
static sm_rc write_round(dealing *state) {
    sm_crew crew = state->keys.staging->workspace.crew;
    SM_CHECK(sm_shelf_seal(crew.lanes, state->types));
    uint64_t bytes = 0;
    for (uint32_t group = 0; group < state->type_count; group++)
        bytes += sm_shelf_group_bytes(state->types, group);
    state->shared_bytes = SM_MAX(SMALL_TYPE_BYTES, bytes / 4 / crew.count);
    for (uint32_t group = 0; group < state->type_count; group++)
        if (sm_shelf_group_bytes(state->types, group) > state->shared_bytes)
            SM_CHECK(sm_write_type(&state->keys, crew, state->first_type + group, state->types, group));
    return sm_crew_run(crew, state->type_count, write_small_type, state);
}

sm_rc sm_write_edges(sm_staging *staging, sm_ids **ids, uint32_t vertex_count, sm_import_totals *totals) {
    sm_rc rc = RC_OK;
    uint64_t rows = staging->sides[SIDE_EDGES].rows - staging->sides[SIDE_EDGES].unresolved;
    dealing state = {.keys = {staging, vertex_count, 32 - (unsigned)__builtin_clz(vertex_count | 1)}};
    sm_job_begin_phase(staging->job, "sorting edges", rows);
    SM_TRY(deal_first_round(&state, ids));
    totals->edges = staging->request->simple ? state.kept : rows;
    totals->dropped_edges = rows - totals->edges;
    sm_job_begin_phase(staging->job, "writing edges", 2 * totals->edges);
    SM_TRY(write_round(&state));
    while (state.first_type + state.type_count < staging->type_count) {
        SM_TRY(deal_next_round(&state));
        SM_TRY(write_round(&state));
    }
done:
    sm_shelf_release(&state.pairs);
    sm_shelf_release(&state.types);
    return rc;
}
