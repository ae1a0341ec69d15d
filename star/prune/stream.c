/* Passes over the store, which hold nothing but the bits. Each counts the entries that it would keep. Roles
 * only shrink, so once that many fit in memory the next pass can load them in place. */
#include <string.h>

#include "star/prune/state.h"
#include "storage/runtime/pool.h"

enum { LEAST_CHUNK_EDGES = 64 * 1024, LITTLE_CHANGE = 64 };
enum { SAMPLE_SHARE = 32 }; /* a sample is the middle of each chunk */

/* The walker looks at its leaves' ranges by node, which here are those of the lists that they stand for. */
sm_rc sm_prune_walker_request(sm_pruner *pruner, const sm_leaf_class *lists, sm_walker_request *out) {
    sm_candidates *leaves;
    SM_CHECK(SM_NEW(&pruner->arena, leaves, pruner->model.pattern->node_count));
    *out = (sm_walker_request){&pruner->matching, leaves, lists, .scan_cursors = pruner->scan_cursors,
                               .piece_entries = pruner->piece_entries};
    SM_CHECK(SM_NEW(&pruner->arena, out->chosen.items, pruner->model.list_count));
    for (uint32_t list = 0; list < pruner->model.list_count; list++) {
        leaves[lists[list].leaf].range = sm_range_hull(leaves[lists[list].leaf].range, pruner->ranges[list]);
        out->chosen.items[out->chosen.count++] = list;
    }
    return RC_OK;
}

sm_rc sm_prune_open_walker(sm_prune_lane *lane, const sm_walker_request *request) {
    return lane->walker ? RC_OK : sm_walker_create(request, &lane->tester, &lane->walker);
}

void sm_prune_close_walkers(sm_pruner *pruner) {
    for (unsigned w = 0; w < sm_workers(pruner->job); w++) {
        sm_walker_release(pruner->lanes[w].walker);
        pruner->lanes[w].walker = NULL;
    }
}

/* Where the largest type is cut into equal parts. */
static void cut_chunks(sm_pruner *pruner) {
    const sm_catalog *catalog = sm_store_catalog(pruner->matching.store);
    const sm_pattern *pattern = pruner->model.pattern;
    const sm_type_info *largest = NULL;
    for (const sm_pattern_rel *rel = pattern->rels; rel < pattern->rels + pattern->rel_count; rel++)
        for (uint32_t i = 0; i < rel->types.count; i++)
            if (!largest || catalog->types[rel->types.items[i]].edges > largest->edges)
                largest = &catalog->types[rel->types.items[i]];
    sm_vertex end = (sm_vertex)SM_MIN(pruner->words * 64, catalog->vertex_count);
    size_t step = largest ? 1 + SM_STREAM_SPLITS * (size_t)LEAST_CHUNK_EDGES / largest->edges : SIZE_MAX;
    uint32_t count = 1;
    for (size_t i = step - 1; i < SM_STREAM_SPLITS; i += step) {
        sm_vertex cut = largest->streams[DIRECTION_OUT].splits[i];
        if (cut > pruner->cuts[count - 1] && cut < end) pruner->cuts[count++] = cut;
    }
    pruner->cuts[count] = end;
    pruner->chunk_count = count;
}

typedef struct {
    sm_pruner *pruner;
    const sm_walker_request *request;
    sm_root_task task;
    void *context;
    uint32_t share; /* of each chunk that is visited */
} pass;

static sm_rc pass_chunk(void *context, unsigned worker, size_t chunk) {
    const pass *p = context;
    sm_pruner *pruner = p->pruner;
    sm_prune_lane *lane = &pruner->lanes[worker];
    uint32_t size = pruner->cuts[chunk + 1] - pruner->cuts[chunk], visited = size / p->share;
    sm_vertex first = pruner->cuts[chunk] + (size - visited) / 2, end = first + visited,
              next_with_entries = 0;
    const sm_candidates live = {{0, end}, .bits = pruner->live};
    SM_CHECK(sm_prune_open_walker(lane, p->request));
    for (sm_vertex root = first; (root = sm_next_candidate(&live, root, end)) < end; root++) {
        SM_CHECK(sm_job_check(pruner->job));
        if (root >= next_with_entries) SM_CHECK(sm_walker_start(lane->walker, root, &next_with_entries));
        lane->is_bare = root != next_with_entries;
        SM_CHECK(p->task(p->context, lane, (uint32_t)chunk, root));
    }
    sm_job_advance(pruner->job, 1);
    return RC_OK;
}

static sm_rc run_pass(pass *p) {
    cut_chunks(p->pruner);
    sm_job_begin_phase(p->pruner->job, "pruning", p->pruner->chunk_count);
    sm_rc rc = sm_parallel_for(p->pruner->job, p->pruner->chunk_count, pass_chunk, p);
    sm_prune_close_walkers(p->pruner);
    return rc;
}

sm_rc sm_prune_pass(sm_pruner *pruner, const sm_walker_request *request, sm_root_task task, void *context) {
    return run_pass(&(pass){pruner, request, task, context, 1});
}

typedef struct {
    sm_pruner *pruner;
    size_t stride;
    /* By chunk and list: the entries so far, or while loading the place of the next. Then the same as the
     * root began. */
    uint64_t *places;
} checking;

static sm_rc check_piece(const checking *c, sm_prune_lane *lane, sm_vertex root, uint64_t *places) {
    sm_pruner *pruner = c->pruner;
    for (uint32_t list = 0; list < pruner->model.list_count; list++) {
        sm_support support = sm_support_of(pruner, lane, list, root);
        if (!support.count) continue;
        sm_entries piece = {.ids = lane->piece};
        SM_CHECK(sm_walker_select(lane->walker, list, &piece));
        piece.count = sm_keep_supported(support, piece.ids, piece.count);
        sm_check_piece(pruner, lane, root, list, (sm_slice){piece.ids, piece.count});
        if (sm_is_resident(pruner))
            memcpy(pruner->resident.entries + places[list], piece.ids, piece.count * sizeof *piece.ids);
        places[list] += piece.count;
    }
    return RC_OK;
}

static bool has_a_role(const sm_pruner *pruner, sm_vertex vertex) {
    for (uint32_t n = 0; n < pruner->model.pattern->node_count; n++)
        if (sm_shared_bit(pruner->roles[n], vertex)) return true;
    return false;
}

static sm_rc check_root(void *context, sm_prune_lane *lane, uint32_t chunk, sm_vertex root) {
    const checking *c = context;
    sm_pruner *pruner = c->pruner;
    uint32_t lists = pruner->model.list_count;
    uint64_t *places = c->places + chunk * c->stride, *starts = places + lists;
    for (uint32_t list = 0; list < lists; list++) starts[list] = places[list];
    sm_check_begin(pruner, lane, root);
    for (bool is_over = lane->is_bare; !is_over; is_over = sm_walker_is_last_piece(lane->walker)) {
        size_t entries = 0;
        SM_CHECK(sm_walker_next_piece(lane->walker, &entries));
        SM_CHECK(check_piece(c, lane, root, places));
    }
    if (sm_check_end(pruner, lane, root) && !has_a_role(pruner, root))
        for (uint32_t list = 0; list < lists; list++) places[list] = starts[list];
    for (uint32_t list = 0; sm_is_resident(pruner) && list < lists; list++)
        sm_rows_of(pruner, root)[list] =
            (sm_resident_row){(uint32_t)starts[list], (uint32_t)(places[list] - starts[list])};
    return RC_OK;
}

/* Turns the counts into places, and returns their sum. */
static uint64_t lay_out(const checking *c) {
    uint64_t total = 0;
    for (uint64_t *places = c->places; places < c->places + c->pruner->chunk_count * c->stride;
         places += c->stride) {
        for (uint32_t list = 0; list < c->pruner->model.list_count; list++) {
            uint64_t count = places[list];
            places[list] = total;
            total += count;
        }
    }
    return total;
}

static sm_rc start_checking(sm_pruner *pruner, sm_walker_request *request, checking *out) {
    *out = (checking){pruner,
                      .stride = 2 * (size_t)pruner->model.list_count + 2 * SM_CACHE_LINE / sizeof(uint64_t)};
    SM_CHECK(sm_prune_walker_request(pruner, pruner->model.lists, request));
    return SM_NEW(&pruner->arena, out->places, SM_MOST_PRUNE_CHUNKS * out->stride);
}

sm_rc sm_prune_sample(sm_pruner *pruner, double *loss) {
    sm_walker_request request;
    checking c;
    uint32_t nodes = pruner->model.pattern->node_count;
    uint64_t before[SM_MOST_PATTERN_NODES];
    *loss = pruner->is_empty;
    if (pruner->is_empty) return RC_OK;
    for (uint32_t n = 0; n < nodes; n++) before[n] = sm_prune_count(pruner, pruner->roles[n]);
    SM_CHECK(start_checking(pruner, &request, &c));
    SM_CHECK(run_pass(&(pass){pruner, &request, check_root, &c, SAMPLE_SHARE}));
    for (uint32_t n = 0; n < nodes; n++) {
        uint64_t lost = before[n] - sm_prune_count(pruner, pruner->roles[n]);
        *loss = SM_MAX(*loss, (double)(lost * SAMPLE_SHARE) / (double)before[n]);
    }
    return RC_OK;
}

sm_rc sm_prune_stream(sm_pruner *pruner, bool wants_lists, unsigned patience, bool *is_settled) {
    sm_walker_request request;
    checking c;
    SM_CHECK(start_checking(pruner, &request, &c));
    for (;;) {
        uint64_t before = sm_prune_removed(pruner);
        SM_CHECK(sm_prune_pass(pruner, &request, check_root, &c));
        sm_prune_notice_empty(pruner);
        uint64_t removed = sm_prune_removed(pruner) - before;
        *is_settled = !removed;
        if (pruner->is_empty || sm_is_resident(pruner)) return RC_OK;
        sm_prune_gather_live(pruner);
        if ((wants_lists || removed) && sm_resident_create(pruner, lay_out(&c))) continue;
        if (!removed || (removed <= pruner->live_count / LITTLE_CHANGE && !--patience)) return RC_OK;
        memset(c.places, 0, SM_MOST_PRUNE_CHUNKS * c.stride * sizeof *c.places);
    }
}
