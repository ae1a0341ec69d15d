/* Single steps along a variable-length relationship, by random access. They come from the store at first.
 * Once that has cost as much as a scan, one worker scans them all into memory for everybody, if they fit. */
#ifndef SM_HOPS_H
#define SM_HOPS_H

#include "star/window.h"

/* The steps as a class with root 0 and leaf 1, against the relationship's direction if `is_backward`. */
sm_leaf_class sm_hop_class(const sm_pattern *pattern, uint32_t rel, bool is_backward, bool has_edges);
/* Holds every vertex that has such a step, either way. */
sm_vertex_range sm_hop_range(const sm_catalog *catalog, const sm_pattern_rel *rel);

typedef struct sm_hop_cache sm_hop_cache; /* for all relationships and workers */
sm_rc sm_hop_cache_create(const sm_matching *matching, const sm_facts *facts, size_t memory,
                          sm_hop_cache **out);
void sm_hop_cache_release(sm_hop_cache *cache);
uint32_t sm_hop_cache_vertex_count(const sm_hop_cache *cache);

typedef struct {
    const sm_vertex *ids;
    const uint64_t *edges; /* as SM_PAYLOAD_EDGE, if they were asked for */
    size_t count;
    bool is_last;
} sm_hop_list;

/* Of a list that has edges. */
static inline sm_edge sm_hop_edge(sm_hop_list list, size_t index) {
    return list.edges[index] & ~SM_EDGE_INCOMING; /* NOLINT(clang-analyzer-core.NullDereference) */
}

typedef struct sm_hop_source sm_hop_source;

/* One worker's access to one class. Start with zeros. */
typedef struct {
    sm_hop_source *source;
    sm_tester *tester;
    const sm_window *window; /* NULL until it has seen that they are in memory */
    sm_walker *walker;
    sm_entries buffer;
    sm_vertex vertex;
    uint32_t next_piece;
} sm_hops;

/* The tester has the values of the current input row. */
void sm_hops_init(sm_hops *hops, sm_hop_cache *cache, uint32_t rel, bool is_backward, bool has_edges,
                  sm_tester *tester);
void sm_hops_release(sm_hops *hops);

/* Lets it move to memory, if that is due. `coming` is how many lookups the caller is sure to need. */
sm_rc sm_hops_review(sm_hops *hops, double coming);

/* A vertex's steps from the store, in numbered pieces, each lasting until the next call. */
sm_rc sm_hops_look_up(sm_hops *hops, sm_vertex vertex, uint32_t piece, sm_hop_list *out);

/* The same from wherever they are. No review may come between the pieces of one vertex. */
static inline sm_rc sm_hops_read(sm_hops *hops, sm_vertex vertex, uint32_t piece, sm_hop_list *out) {
    if (!hops->window) return sm_hops_look_up(hops, vertex, piece, out);
    const sm_entries *entries = &hops->window->entries;
    uint32_t start, count = sm_window_find(hops->window, vertex, &start);
    *out = (sm_hop_list){entries->ids + start, entries->payloads[0] ? entries->payloads[0] + start : NULL,
                         count, true};
    return RC_OK;
}

#endif
