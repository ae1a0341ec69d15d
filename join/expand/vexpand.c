#include "join/expand/vexpand.h"

#include "star/scan.h"
#include "storage/runtime/memory.h"

enum {
    MOST_FROM_SOURCES = 3,
    MOST_FROM_TARGETS = 2,
    MOST_STAGES = MOST_FROM_SOURCES + MOST_FROM_TARGETS + 1
};
/* A set gets a hop of its own up to one vertex in SPARSE; up to one in TINY, reading its lists beats a scan.
 */
enum { SPARSE = 4, TINY = 32 };

/* A table, and the hops that it serves. */
typedef struct {
    sm_superrows *superrows;
    bool pushes;
    const sm_ranking *to;
    uint32_t repeats; /* SM_NONE: to the fixed point */
} stage;

typedef struct {
    sm_lanes *columns;
    sm_mapped *file;
} storage;

struct sm_vexpand {
    sm_vexpand_request request;
    sm_job *job;
    const sm_pattern_rel *rel;
    uint32_t vertex_count;
    size_t memory; /* what is left */
    sm_ranking everything, supports[MOST_STAGES];
    uint32_t support_count;
    const sm_ranking *start;
    stage stages[MOST_STAGES];
    uint32_t stage_count;
    size_t memory_columns, tile_bytes; /* a layer with more columns is a file */
    storage storages[2];

    sm_layer layers[2]; /* layers[hops % 2] is the newest */
    uint32_t hops, stage, repeats;
    uint64_t bit_count;
};

static bool keeps(const sm_vexpand *x, uint32_t hop) {
    return hop > x->rel->least_hops;
}

static bool is_at_most(const sm_vexpand *x, const sm_ranking *set, uint32_t share) {
    return set->size <= x->vertex_count / share;
}

static bool fits_in_memory(const sm_vexpand *x, const sm_ranking *set) {
    return set->size * sizeof(sm_lanes) <= x->request.memory / 8;
}

/* `givers` pass their bits to `takers`. The table's roots are the givers if it is for pushing. */
static sm_rc scan(sm_vexpand *x, const sm_ranking *givers, const sm_ranking *takers, stage *out) {
    const sm_candidates ends[2] = {(out->pushes ? givers : takers)->set,
                                   (out->pushes ? takers : givers)->set};
    sm_leaf_class class = sm_hop_class(x->request.matching->pattern, x->request.rel,
                                       x->request.is_backward == out->pushes, false);
    class.is_unordered = true;
    sm_stars stars = {.class_count = 1, .classes = &class};
    SM_CHECK(
        sm_scan_stars(x->request.matching, ends, &stars, x->memory / 2, x->memory / 16, &out->superrows));
    sm_superrows_rest(out->superrows);
    x->memory -= sm_superrows_resident_bytes(out->superrows);
    out->to = takers;
    out->repeats = 1;
    return RC_OK;
}

static sm_rc mark_table(const sm_vexpand *x, const stage *s, bool marks_roots, uint64_t *bits) {
    const sm_table *table = sm_superrows_table(s->superrows, 0);
    for (const sm_block *block = table->blocks; block < table->blocks + table->block_count; block++) {
        sm_rows rows;
        SM_CHECK(sm_job_check(x->job));
        SM_CHECK(sm_superrows_read(s->superrows, 0, table, block, NULL, &rows));
        const sm_vertex *ids = marks_roots ? rows.roots : rows.entries.ids;
        for (size_t i = 0, count = marks_roots ? rows.rows : rows.entries.count; i < count; i++)
            sm_bit_set(bits, ids[i]);
    }
    sm_superrows_rest(s->superrows);
    return RC_OK;
}

/* The roots or the leaves of a table, and the members of `kept` unless that is NULL. Everything will do. */
static sm_rc find_support(sm_vexpand *x, const stage *s, bool of_roots, const sm_ranking *kept,
                          const sm_ranking **out) {
    size_t bytes = sm_bitmap_bytes(x->vertex_count);
    sm_ranking *support = &x->supports[x->support_count];
    *out = &x->everything;
    if (bytes > x->memory / 8 || !(support->set.bits = sm_try_alloc_zeroed(x->job, bytes))) return RC_OK;
    x->memory -= bytes;
    x->support_count++;
    sm_candidates set = {x->everything.set.range, true, support->set.bits, 0};
    SM_CHECK(mark_table(x, s, of_roots, set.bits));
    for (uint32_t rank = 0; kept && rank < kept->size; rank++)
        if (sm_ranking_has(kept, sm_ranked_vertex(kept, rank)))
            sm_bit_set(set.bits, sm_ranked_vertex(kept, rank));
    set.count = (double)sm_kernels_for(x->job->runtime->simd)->count_bits(set.bits, bytes / sizeof *set.bits);
    size_t allowed = x->memory / 4;
    x->memory -= allowed;
    sm_ranking_init(support, x->job, &set, &allowed);
    x->memory += allowed;
    if (support->members) *out = support;
    return RC_OK;
}

static bool can_push(const sm_vexpand *x, const sm_ranking *givers) {
    return is_at_most(x, givers, TINY) && fits_in_memory(x, givers);
}

/* `*near` becomes what the sources reach in hop number `hop`. */
static sm_rc grow_from_sources(sm_vexpand *x, uint32_t hop, const sm_ranking **near, stage *s) {
    const sm_ranking *givers = *near, *kept = keeps(x, hop) ? givers : NULL;
    s->pushes = can_push(x, givers);
    SM_CHECK(scan(x, givers, &x->everything, s));
    SM_CHECK(find_support(x, s, !s->pushes, kept, near));
    s->to = *near;
    return RC_OK;
}

/* A push needs its layers in memory. */
static sm_rc pull_instead(sm_vexpand *x, const sm_ranking *givers, stage *s) {
    x->memory += sm_superrows_resident_bytes(s->superrows);
    sm_superrows_release(s->superrows);
    *s = (stage){.to = s->to};
    return scan(x, givers, s->to, s);
}

/* Stages from the targets are collected at the end of the array, and then moved up to the others. */
static sm_rc plan_stages(sm_vexpand *x) {
    const sm_ranking *near = x->start = x->request.sources, *far = x->request.targets;
    uint32_t most = x->rel->most_hops, left = most, from_targets = 0;
    while (left > 1) {
        bool grows_near = x->stage_count < MOST_FROM_SOURCES && is_at_most(x, near, SPARSE);
        bool grows_far = most != SM_NONE && from_targets < MOST_FROM_TARGETS && is_at_most(x, far, SPARSE);
        if (grows_near && (!grows_far || near->size <= far->size)) {
            SM_CHECK(grow_from_sources(x, x->stage_count + 1, &near, &x->stages[x->stage_count]));
            x->stage_count++;
        } else if (grows_far) {
            stage *s = &x->stages[MOST_STAGES - 1 - from_targets];
            SM_CHECK(scan(x, &x->everything, far, s));
            SM_CHECK(find_support(x, s, false, keeps(x, most - from_targets++) ? far : NULL, &far));
        } else {
            break;
        }
        left -= most != SM_NONE;
    }
    if (left > 1)
        *(x->stage_count ? &x->stages[x->stage_count - 1].to : &x->start) = near = far = &x->everything;
    if (left) {
        stage *s = &x->stages[x->stage_count++];
        s->pushes = can_push(x, near) && near->size < far->size && fits_in_memory(x, far);
        SM_CHECK(scan(x, near, far, s));
        s->repeats = left;
    }
    for (uint32_t s = MOST_STAGES - from_targets; s < MOST_STAGES; s++) {
        stage moved = x->stages[s];
        x->stages[s] = (stage){0};
        x->stages[x->stage_count++] = moved;
    }
    for (stage *s = x->stages; s < x->stages + x->stage_count; s++) {
        const sm_ranking *from = s > x->stages ? s[-1].to : x->start;
        if (s->pushes && !fits_in_memory(x, s->to)) SM_CHECK(pull_instead(x, from, s));
        if (!s->pushes) SM_CHECK(sm_layer_prepare_pull(x->job, s->superrows, from));
    }
    return RC_OK;
}

static sm_rc allocate_layers(sm_vexpand *x) {
    size_t most = x->start->size;
    for (uint32_t s = 0; s < x->stage_count; s++) most = SM_MAX(most, x->stages[s].to->size);
    x->memory -= SM_MIN(x->memory / 4, x->job->runtime->settings.threads * SM_SUPERROWS_WORKER_BYTES);
    x->memory_columns = most;
    if (2 * most * sizeof(sm_lanes) > x->memory) {
        x->memory_columns = fits_in_memory(x, x->start) ? x->start->size : 0;
        for (uint32_t s = 0; s < x->stage_count; s++)
            if (fits_in_memory(x, x->stages[s].to))
                x->memory_columns = SM_MAX(x->memory_columns, x->stages[s].to->size);
    }
    x->tile_bytes = x->memory - SM_MIN(x->memory * 3 / 4, 2 * x->memory_columns * sizeof(sm_lanes));
    for (storage *s = x->storages; s < x->storages + 2; s++) {
        if (!(s->columns = sm_alloc(x->job, x->memory_columns * sizeof(sm_lanes), "a bit matrix")))
            return RC_LIMIT;
        if (most > x->memory_columns) SM_CHECK(sm_mapped_create(x->job, most * sizeof(sm_lanes), &s->file));
    }
    return RC_OK;
}

sm_rc sm_vexpand_create(const sm_vexpand_request *request, sm_vexpand **out) {
    const sm_matching *matching = request->matching;
    sm_vexpand *x = *out = sm_alloc_zeroed(matching->job, sizeof *x, "an expansion");
    if (!x) return RC_LIMIT;
    x->request = *request;
    x->job = matching->job;
    x->rel = &matching->pattern->rels[request->rel];
    x->vertex_count = sm_store_catalog(matching->store)->vertex_count;
    x->memory = request->memory;
    sm_vertex_range range = sm_hop_range(sm_store_catalog(matching->store), x->rel);
    sm_candidates all = {.range = {0, sm_range_hull(range, sm_range_hull(request->sources->set.range,
                                                                         request->targets->set.range))
                                          .end}};
    sm_ranking_init(&x->everything, x->job, &all, &x->memory);
    SM_CHECK(plan_stages(x));
    return allocate_layers(x);
}

void sm_vexpand_release(sm_vexpand *x) {
    if (!x) return;
    for (uint32_t s = 0; s < MOST_STAGES; s++) sm_superrows_release(x->stages[s].superrows);
    for (uint32_t s = 0; s < x->support_count; s++) {
        sm_free(x->supports[s].set.bits);
        sm_ranking_release(&x->supports[s]);
    }
    for (storage *s = x->storages; s < x->storages + 2; s++) {
        sm_free(s->columns);
        sm_mapped_release(s->file);
    }
    sm_free(x);
}

static sm_layer *place_layer(sm_vexpand *x, const sm_ranking *ranking) {
    const storage *s = &x->storages[x->hops % 2];
    x->layers[x->hops % 2] =
        (sm_layer){ranking, ranking->size <= x->memory_columns ? s->columns : NULL, s->file};
    return &x->layers[x->hops % 2];
}

sm_rc sm_vexpand_start(sm_vexpand *x, uint32_t first) {
    const sm_ranking *sources = x->request.sources;
    x->hops = x->stage = x->repeats = 0;
    const sm_layer *layer = place_layer(x, x->start);
    sm_tile tile = {0};
    sm_rc rc = RC_OK;
    while (tile.end < x->start->size) {
        SM_TRY(sm_tile_open(layer, tile.end, x->start->size, x->tile_bytes, true, &tile));
        memset(tile.columns, 0, (tile.end - tile.first) * sizeof(sm_lanes));
        for (uint32_t lane = 0; lane < SM_MIN((uint32_t)SM_LANES, sources->size - first); lane++) {
            sm_vertex source = sm_ranked_vertex(sources, first + lane);
            uint32_t rank = sm_rank_of(x->start, source);
            if (sm_ranking_has(sources, source) && rank >= tile.first && rank < tile.end)
                sm_bit_set(tile.columns[rank - tile.first].words, lane);
        }
    }
done:
    sm_tile_close(&tile);
    return rc;
}

sm_rc sm_vexpand_advance(sm_vexpand *x, bool *has_advanced) {
    if (!(*has_advanced = x->stage < x->stage_count)) return RC_OK;
    const stage *s = &x->stages[x->stage];
    const sm_layer *from = &x->layers[x->hops++ % 2];
    uint64_t bit_count = 0;
    sm_layer_hop hop = {x->job,
                        s->superrows,
                        from,
                        place_layer(x, s->to),
                        keeps(x, x->hops),
                        x->tile_bytes,
                        s->repeats > 1 ? &bit_count : NULL};
    SM_CHECK(s->pushes ? sm_layer_push(&hop) : sm_layer_pull(&hop));
    sm_superrows_rest(s->superrows);
    bool is_fixed = s->repeats > 1 && (!bit_count || (hop.keeps && x->repeats && bit_count == x->bit_count));
    x->bit_count = bit_count;
    if (is_fixed) {
        x->stage = x->stage_count;
    } else if (++x->repeats == s->repeats) {
        x->stage++;
        x->repeats = 0;
    }
    return RC_OK;
}

sm_vexpand_state sm_vexpand_now(const sm_vexpand *x) {
    return (sm_vexpand_state){&x->layers[x->hops % 2], &x->layers[(x->hops + 1) % 2], x->hops, x->tile_bytes};
}
