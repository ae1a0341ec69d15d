#include "join/expand/hops.h"

#include "star/scan.h"
#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

enum { PIECE_ENTRIES = 4096, VERTICES_PER_LOOKUP = 64 };

struct sm_hop_source {
    sm_hop_cache *cache;
    sm_leaf_class class;
    bool can_stay; /* its tests are the same for every input row */
    _Atomic uint64_t lookups;
    _Atomic bool is_claimed, is_loaded;
    sm_window window;
};

struct sm_hop_cache {
    const sm_matching *matching;
    const sm_facts *facts;
    sm_candidates ends[2];
    _Atomic size_t memory;
    sm_hop_source sources[][2][2]; /* by relationship, is_backward and has_edges */
};

sm_leaf_class sm_hop_class(const sm_pattern *pattern, uint32_t r, bool is_backward, bool has_edges) {
    static uint32_t edge_payload = SM_PAYLOAD_EDGE;
    const sm_pattern_rel *rel = &pattern->rels[r];
    return (sm_leaf_class){
        .rel = r,
        .leaf = 1,
        .directions = {!is_backward || !rel->is_directed, is_backward || !rel->is_directed},
        .tests = rel->hop_tests,
        .payloads = {has_edges, &edge_payload},
        .may_repeat = true};
}

sm_vertex_range sm_hop_range(const sm_catalog *catalog, const sm_pattern_rel *rel) {
    sm_vertex_range range = {0, 0};
    for (uint32_t i = 0; i < rel->types.count; i++) {
        const sm_stream_info *streams = catalog->types[rel->types.items[i]].streams;
        range =
            sm_range_hull(range, sm_range_hull(streams[DIRECTION_OUT].range, streams[DIRECTION_IN].range));
    }
    return range;
}

sm_rc sm_hop_cache_create(const sm_matching *matching, const sm_facts *facts, size_t memory,
                          sm_hop_cache **out) {
    const sm_pattern *pattern = matching->pattern;
    sm_hop_cache *cache = *out = sm_alloc_zeroed(
        matching->job, sizeof *cache + pattern->rel_count * sizeof cache->sources[0], "an expansion");
    if (!cache) return RC_LIMIT;
    cache->matching = matching;
    cache->facts = facts;
    cache->ends[0].range.end = cache->ends[1].range.end = sm_store_catalog(matching->store)->vertex_count;
    cache->memory = memory;
    for (uint32_t r = 0; r < pattern->rel_count; r++) {
        for (int variant = 0; variant < 4; variant++) {
            sm_hop_source *source = &cache->sources[r][variant / 2][variant % 2];
            source->cache = cache;
            source->class = sm_hop_class(pattern, r, variant / 2, variant % 2);
            source->can_stay = !sm_hops_vary(pattern, r);
        }
    }
    return RC_OK;
}

void sm_hop_cache_release(sm_hop_cache *cache) {
    for (uint32_t r = 0; cache && r < cache->matching->pattern->rel_count; r++)
        for (int variant = 0; variant < 4; variant++)
            sm_window_release(&cache->sources[r][variant / 2][variant % 2].window);
    sm_free(cache);
}

uint32_t sm_hop_cache_vertex_count(const sm_hop_cache *cache) {
    return cache->ends[0].range.end;
}

void sm_hops_init(sm_hops *hops, sm_hop_cache *cache, uint32_t rel, bool is_backward, bool has_edges,
                  sm_tester *tester) {
    const sm_pattern *pattern = cache->matching->pattern;
    uint32_t twin = cache->facts->rel_filters[rel];
    if (pattern->rels[twin].is_directed != pattern->rels[rel].is_directed ||
        !pattern->rels[twin].is_variable || sm_hops_vary(pattern, rel) || sm_hops_vary(pattern, twin))
        twin = rel;
    *hops = (sm_hops){&cache->sources[twin][is_backward && pattern->rels[rel].is_directed][has_edges], tester,
                      .vertex = SM_NONE};
}

void sm_hops_release(sm_hops *hops) {
    sm_walker_release(hops->walker);
    sm_free(hops->buffer.ids);
    sm_free(hops->buffer.payloads[0]);
}

/* `*used` is what it keeps of `memory`. */
static sm_rc load(sm_hop_source *source, size_t memory, size_t *used) {
    sm_rc rc = RC_OK;
    const sm_matching *matching = source->cache->matching;
    sm_stars stars = {.class_count = 1, .classes = &source->class};
    sm_superrows *superrows = NULL;
    SM_TRY(sm_scan_stars(matching, source->cache->ends, &stars, memory, memory / 16, &superrows));
    const sm_table *table = sm_superrows_table(superrows, 0);
    sm_block_range blocks = {0, table->block_count};
    size_t bytes = sm_window_bytes(table, blocks),
           staging = sm_workers(matching->job) * SM_SUPERROWS_WORKER_BYTES;
    size_t beside = sm_superrows_are_spilled(superrows) ? staging : sm_superrows_resident_bytes(superrows);
    if (beside > memory || bytes > memory - beside) goto done;
    SM_TRY(sm_window_load(matching->job, superrows, table, blocks, 0, (memory - beside - bytes) / 4,
                          &source->window));
    *used = source->window.capacity;
    source->is_loaded = true;
done:
    sm_superrows_release(superrows);
    return rc;
}

sm_rc sm_hops_review(sm_hops *hops, double coming) {
    sm_hop_source *source = hops->source;
    sm_hop_cache *cache = source->cache;
    if (!source->is_claimed && source->can_stay) {
        const sm_matching *matching = cache->matching;
        uint64_t entries =
            sm_class_measure(sm_store_catalog(matching->store), matching->pattern, &source->class).entries;
        if ((double)source->lookups + coming < sm_lookups_worth_scanning(matching->job, entries))
            return RC_OK;
        /* Whoever loads takes all the memory for the time, so the others wait their turn by lookups. */
        size_t memory = atomic_exchange(&cache->memory, 0), used = 0;
        bool can_fit = source->class.tests.count || entries * sm_entry_bytes(&source->class) < memory;
        sm_rc rc = memory && !atomic_exchange(&source->is_claimed, true) && can_fit
                       ? load(source, memory, &used)
                       : RC_OK;
        cache->memory += memory - used;
        SM_CHECK(rc);
    }
    if (source->is_loaded) hops->window = &source->window;
    return RC_OK;
}

static sm_rc open_walker(sm_hops *hops) {
    static uint32_t only_class = 0;
    const sm_leaf_class *class = &hops->source->class;
    const sm_hop_cache *cache = hops->source->cache;
    sm_job *job = cache->matching->job;
    uint32_t entries =
        SM_MAX((uint32_t)PIECE_ENTRIES, 2 * cache->matching->pattern->rels[class->rel].types.count);
    if (!(hops->buffer.ids = sm_alloc(job, entries * sizeof(sm_vertex), "reading neighbours")))
        return RC_LIMIT;
    if (class->payloads.count &&
        !(hops->buffer.payloads[0] = sm_alloc(job, entries * sizeof(uint64_t), "reading neighbours")))
        return RC_LIMIT;
    sm_walker_request request = {cache->matching, cache->ends, class, {1, &only_class}, 0, entries};
    return sm_walker_create(&request, hops->tester, &hops->walker);
}

sm_rc sm_hops_look_up(sm_hops *hops, sm_vertex vertex, uint32_t piece, sm_hop_list *out) {
    if (!hops->walker) SM_CHECK(open_walker(hops));
    if (vertex != hops->vertex || piece < hops->next_piece) {
        /* A vertex just after the last one is on the same page, and nearly free. */
        if (vertex - hops->vertex > VERTICES_PER_LOOKUP || vertex % VERTICES_PER_LOOKUP == 0)
            atomic_fetch_add_explicit(&hops->source->lookups, 1, memory_order_relaxed);
        sm_vertex next;
        SM_CHECK(sm_walker_start(hops->walker, vertex, &next));
        hops->vertex = vertex;
        hops->next_piece = 0;
    }
    size_t entries = 0;
    for (; hops->next_piece <= piece; hops->next_piece++)
        SM_CHECK(sm_walker_next_piece(hops->walker, &entries));
    hops->buffer.count = 0;
    if (entries) SM_CHECK(sm_walker_select(hops->walker, 0, &hops->buffer));
    *out = (sm_hop_list){hops->buffer.ids, hops->buffer.payloads[0], hops->buffer.count,
                         sm_walker_is_last_piece(hops->walker)};
    return RC_OK;
}
