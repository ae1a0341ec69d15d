#include "tests/join/one_relationship.h"

#include <stdlib.h>
#include <string.h>

static sm_reader *no_reader(sm_host *host, unsigned worker) {
    (void)host, (void)worker;
    return NULL;
}

scene *scene_create(uint32_t vertex_count) {
    static uint32_t only_type = 0;
    static bool must_differ[4];
    scene *s = malloc(sizeof *s);
    assert_non_null(s);
    *s = (scene){sm_fixture_create(256 * SM_MIB, 2), .vertex_count = vertex_count,
                 .host = {.reader = no_reader}, .nodes = {{.name = "a"}, {.name = "b"}},
                 .rel = {"r", 0, 1, true, {1, &only_type}, .is_variable = true, .most_hops = SM_NONE}};
    s->pattern = (sm_pattern){
        .node_count = 2, .rel_count = 1, .nodes = s->nodes, .rels = &s->rel, .must_differ = must_differ};
    return s;
}

void scene_add_edge(scene *s, sm_vertex source, sm_vertex target) {
    if (s->edge_count == s->edge_capacity) {
        s->edge_capacity = 2 * s->edge_capacity + 16;
        s->edges = reallocarray(s->edges, s->edge_capacity, sizeof *s->edges);
        assert_non_null(s->edges);
    }
    s->edges[s->edge_count++] = (sm_test_edge){.type = "R", .source = source, .target = target};
}

void scene_store(scene *s) {
    s->edge_ids = calloc(s->edge_count, sizeof *s->edge_ids);
    assert_non_null(s->edge_ids);
    sm_test_graph graph = {.vertex_count = s->vertex_count,
                           .edges = s->edges,
                           .edge_count = s->edge_count,
                           .edge_ids = s->edge_ids};
    s->store = sm_fixture_store(s->fixture, &graph);
    s->matching =
        (sm_matching){.job = s->fixture->job, .store = s->store, .pattern = &s->pattern, .host = &s->host};
}

void scene_release(scene *s) {
    sm_store_close(s->store);
    sm_fixture_release(s->fixture);
    free(s->edges);
    free(s->edge_ids);
    free(s);
}

void scene_find_lengths(const scene *s, sm_vertex source, uint32_t *lengths) {
    bool *ends = calloc(2, s->vertex_count), *next = ends + s->vertex_count;
    assert_non_null(ends);
    memset(lengths, 0xff, s->vertex_count * sizeof *lengths);
    ends[source] = true;
    for (uint32_t hops = 0;; hops++) {
        bool has_news = hops < s->rel.least_hops;
        for (sm_vertex v = 0; hops >= s->rel.least_hops && v < s->vertex_count; v++) {
            has_news |= ends[v] && lengths[v] == SM_NONE;
            if (ends[v]) lengths[v] = SM_MIN(lengths[v], hops);
        }
        if (!has_news || hops == s->rel.most_hops) break;
        memset(next, 0, s->vertex_count);
        for (const sm_test_edge *edge = s->edges; edge < s->edges + s->edge_count; edge++) {
            next[edge->target] |= ends[edge->source];
            if (!s->rel.is_directed) next[edge->source] |= ends[edge->target];
        }
        memcpy(ends, next, s->vertex_count);
    }
    free(ends);
}
