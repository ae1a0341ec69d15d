/* Symmetry breaking, along a chain of stabilizers: in join order, each node takes the greatest vertex of its
 * orbit and is then held fixed. Ids descend by degree, so the join starts at the quiet end of each match, and
 * every list is cut to the few busier neighbours. Where lists stay whole, it takes the least vertex instead,
 * so that the long list is the one that is fetched once. The matches that this leaves out are restored by
 * multiplying, or by applying one map from each orbit. Where nodes of an orbit can coincide, a match belongs
 * to the first member that holds that vertex.
 */
#ifndef SM_SYMMETRY_H
#define SM_SYMMETRY_H

#include "join/automorphism.h"
#include "star/stars.h"

typedef struct {
    uint32_t count;
    uint32_t *members;     /* the first, the pivot, is bound first */
    sm_automorphism *maps; /* maps[i] takes members[i] to the pivot; maps[0] is unused */
    bool allows_ties;
} sm_orbit;

typedef struct {
    uint32_t orbit_count;
    sm_orbit *orbits;
    uint8_t *bounds; /* an sm_leaf_bound for each pair of nodes */
    uint64_t factor; /* how many matches each one without a tie stands for; 0 if that overflows */
    bool allows_ties, starts_at_hubs;
    bool is_expanded;                 /* the maps move needed elements, so each image is reported */
    bool *needed_nodes, *needed_rels; /* the pattern's, and what the maps put in their place */
} sm_symmetry;

sm_rc sm_symmetry_find(sm_arena *arena, const sm_pattern *pattern, const sm_facts *facts,
                       const sm_order *order, bool is_enabled, sm_symmetry *out);

bool sm_symmetry_has_tie(const sm_symmetry *symmetry, const sm_vertex *nodes);

typedef struct {
    const sm_symmetry *symmetry;
    uint32_t node_count, rel_count; /* no relationships are moved if their count is 0 */
    sm_binding *images;             /* scratch, one for each orbit */
    sm_rc (*visit)(void *context, const sm_binding *image);
    void *context;
} sm_image_walk;

/* Visits each match that `match` stands for, itself included. */
sm_rc sm_symmetry_walk(const sm_image_walk *walk, const sm_binding *match);

#endif
