/* Cuts the id spaces into partitions, and reads the answers back. */
#include "engine/import/ids/partitions.h"

#define CACHE_SIZED (384 * SM_KIB)
#define HASHED_BYTES 96  /* for each id: entry, table and roster order, with room to grow */
#define DENSE_SPREAD 4   /* a dense space has at most this many slots for each id */
#define DENSE_LEAST 4096 /* or this many in all */

static bool is_dense(const sm_id_tally *tally, unsigned spread) {
    return !tally->has_text && tally->count > 0 &&
           (uint64_t)tally->integers.most - (uint64_t)tally->integers.least <
               SM_MAX(DENSE_LEAST, spread * tally->count);
}

/* The memory for the whole space. Where edges create the nodes, every id is taken to be new. */
static uint64_t weigh(const sm_staging *staging, size_t space, sm_space_cuts *cuts) {
    const sm_id_tally *tally = sm_defining_ids(staging, &staging->spaces[space]);
    cuts->dense = is_dense(tally, staging->has_node_files ? DENSE_SPREAD : 1);
    cuts->reads_respelled = staging->spaces[space].reads_respelled;
    if (!cuts->dense) return 2 * tally->bytes + HASHED_BYTES * tally->count;
    cuts->least = tally->integers.least;
    cuts->extent = (uint64_t)tally->integers.most - (uint64_t)tally->integers.least + 1;
    return cuts->extent * sizeof(uint64_t);
}

static void cut_space(sm_space_cuts *cuts, uint64_t wanted) {
    cuts->count = (uint32_t)wanted;
    if (!cuts->dense) return;
    while (cuts->shift < 31 && cuts->extent >> cuts->shift >= wanted) cuts->shift++;
    cuts->count = (uint32_t)(cuts->extent >> cuts->shift) + 1;
}

static sm_rc cut_spaces(sm_ids *ids) {
    const sm_staging *staging = ids->staging;
    const sm_workspace *workspace = &staging->workspace;
    SM_CHECK(SM_NEW(&ids->arena, ids->cuts, staging->space_count));
    uint64_t total = 0, largest = 1;
    for (size_t space = 0; space < staging->space_count; space++)
        total += weigh(staging, space, &ids->cuts[space]);
    uint64_t size = SM_MAX(SM_MIN(CACHE_SIZED, workspace->area_bytes / 4), total / workspace->fan_out);
    for (size_t space = 0; space < staging->space_count; space++) {
        sm_space_cuts *cuts = &ids->cuts[space];
        uint64_t weight = weigh(staging, space, cuts);
        cut_space(cuts, weight / size + 1);
        cuts->first = (uint32_t)ids->partition_count;
        ids->partition_count += cuts->count;
        largest = SM_MAX(largest, weight / cuts->count);
    }
    if (ids->partition_count > UINT16_MAX)
        return sm_fail(staging->job, RC_LIMIT, NULL, "there are too many id spaces: %u",
                       staging->space_count);
    ids->crew = workspace->crew;
    ids->crew.count = (unsigned)SM_MAX(1, SM_MIN(ids->parts, ids->parts * workspace->area_bytes / largest));
    SM_CHECK(SM_NEW(&ids->arena, ids->partitions, ids->partition_count));
    for (uint32_t space = 0; space < staging->space_count; space++)
        for (uint32_t i = 0; i < ids->cuts[space].count; i++)
            ids->partitions[ids->cuts[space].first + i].space = space;
    return RC_OK;
}

static sm_rc prepare_side(sm_ids *ids, sm_side which) {
    sm_workspace *workspace = &ids->staging->workspace;
    const sm_batches *batches = &ids->staging->sides[which];
    sm_id_side *side = &ids->sides[which];
    SM_CHECK(SM_NEW(&ids->arena, side->starts, ids->parts + 1));
    uint64_t rows = 0;
    for (size_t part = 1, batch = 0; part <= ids->parts; part++) {
        while (batch < batches->count && (part == ids->parts || rows < batches->rows * part / ids->parts))
            rows += batches->batches[batch++].rows;
        side->starts[part] = batch;
    }
    SM_CHECK(SM_NEW(&ids->arena, side->first_bad, ids->parts * ids->partition_count));
    SM_CHECK(sm_shelf_create(workspace, ids->parts, 1, &side->trails));
    SM_CHECK(sm_shelf_create(workspace, ids->parts, ids->partition_count, &side->requests));
    SM_CHECK(sm_shelf_create(workspace, ids->parts, ids->partition_count, &side->slots));
    return sm_shelf_create(workspace, ids->parts, ids->partition_count, &side->answers);
}

sm_rc sm_ids_resolve(sm_staging *staging, sm_ids **out) {
    sm_ids *ids = *out = sm_alloc(staging->job, sizeof *ids, "resolving ids");
    if (!ids) return RC_LIMIT;
    *ids = (sm_ids){staging, {.job = staging->job}, .parts = staging->workspace.crew.count};
    SM_CHECK(cut_spaces(ids));
    for (int side = 0; side < SIDES; side++) SM_CHECK(prepare_side(ids, side));
    SM_CHECK(sm_shelf_create(&staging->workspace, 1, ids->partition_count, &ids->rosters));
    SM_CHECK(sm_ids_route(ids));
    for (int side = 0; side < SIDES; side++) sm_shelf_release(&staging->sides[side].shelves[PILE_IDS]);
    SM_CHECK(sm_ids_count(ids));
    return staging->request->skips_bad_rows ? RC_OK : sm_ids_report_bad(ids);
}

void sm_ids_release(sm_ids *ids) {
    if (!ids) return;
    for (sm_id_side *side = ids->sides; side < ids->sides + SIDES; side++) {
        for (size_t i = 0; side->first_bad && i < ids->parts * ids->partition_count; i++)
            sm_free(side->first_bad[i]);
        sm_shelf_release(&side->trails);
        sm_shelf_release(&side->requests);
        sm_shelf_release(&side->slots);
        sm_shelf_release(&side->answers);
    }
    sm_shelf_release(&ids->rosters);
    sm_dictionary_release(&ids->classes);
    sm_arena_release(&ids->arena);
    sm_free(ids);
}

sm_batch_range sm_ids_part(const sm_ids *ids, sm_side side, size_t part) {
    const sm_batch *batches = ids->staging->sides[side].batches;
    const size_t *starts = ids->sides[side].starts;
    return batches ? (sm_batch_range){batches + starts[part], batches + starts[part + 1]}
                   : (sm_batch_range){0};
}

sm_rc sm_vertex_reader_open(sm_vertex_reader *reader, sm_ids *ids, sm_lane *lane, sm_side side, size_t part,
                            sm_read_mode mode) {
    *reader = (sm_vertex_reader){
        .lane = lane, .trail = {.pile = sm_shelf_part(ids->sides[side].trails, part), .mode = mode}};
    reader->answers = sm_alloc(lane->job, ids->partition_count * sizeof *reader->answers, "resolving ids");
    if (!reader->answers) return RC_LIMIT;
    reader->partitions = ids->partition_count;
    sm_pile *piles = sm_shelf_part(ids->sides[side].answers, part);
    for (size_t i = 0; i < reader->partitions; i++)
        reader->answers[i] = (sm_pile_reader){.pile = &piles[i], .mode = mode};
    return RC_OK;
}

sm_rc sm_vertex_reader_take(sm_vertex_reader *reader, sm_vertex *vertices, size_t count) {
    while (count) {
        SM_CHECK(sm_pile_need(reader->lane, &reader->trail));
        const uint16_t *trail = (const uint16_t *)reader->trail.at;
        size_t steps = SM_MIN(count, (size_t)(reader->trail.end - reader->trail.at) / sizeof *trail);
        for (size_t i = 0; i < steps; i++) {
            sm_pile_reader *answers = &reader->answers[trail[i]];
            SM_CHECK(sm_pile_need(reader->lane, answers));
            __builtin_prefetch(answers->at + 2 * (size_t)SM_CACHE_LINE);
            vertices[i] = sm_load32(answers->at);
            answers->at += sizeof(sm_vertex);
        }
        reader->trail.at += steps * sizeof *trail;
        vertices += steps;
        count -= steps;
    }
    return RC_OK;
}

void sm_vertex_reader_close(sm_vertex_reader *reader) {
    for (size_t i = 0; i < reader->partitions; i++) sm_pile_reader_close(&reader->answers[i]);
    sm_free(reader->answers);
    sm_pile_reader_close(&reader->trail);
}
