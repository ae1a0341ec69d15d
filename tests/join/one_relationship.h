/* A stored graph with a pattern of one variable-length relationship, and the same steps as plain lists. */
#ifndef SM_ONE_RELATIONSHIP_H
#define SM_ONE_RELATIONSHIP_H

#include "star/facts.h"
#include "star/tester.h"
#include "tests/support/store_fixture.h"

typedef struct {
    sm_fixture *fixture;
    sm_store *store;
    uint32_t vertex_count;
    sm_test_edge *edges;
    sm_edge *edge_ids;
    size_t edge_count, edge_capacity;
    sm_host host;
    sm_pattern_node nodes[2];
    sm_pattern_rel rel; /* from node 0 to node 1 */
    sm_pattern pattern;
    sm_matching matching;
} scene;

scene *scene_create(uint32_t vertex_count);
void scene_add_edge(scene *s, sm_vertex source, sm_vertex target);
/* After the last edge. */
void scene_store(scene *s);
void scene_release(scene *s);

/* For each vertex, the least length from `least_hops` to `most_hops` of a walk from the source, or SM_NONE.
 */
void scene_find_lengths(const scene *s, sm_vertex source, uint32_t *lengths);

#endif
