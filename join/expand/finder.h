/* sm_path_finder: one worker's searches for one variable-length relationship. The join binds the root first,
 * so what is learnt about the root's surroundings is kept, and searches between two ends run from the leaf.
 */
#ifndef SM_FINDER_H
#define SM_FINDER_H

#include "join/expand/bfs.h"
#include "join/expand/trails.h"
#include "join/expand/walks.h"

typedef struct {
    sm_job *job;
    sm_hop_cache *cache;
    sm_tester *tester;
    uint32_t rel_index;
    const sm_pattern_rel *rel;
    bool root_is_to;
    sm_claims *claims; /* NULL: edges may repeat */
    size_t guide_bytes;
} sm_finder_request;

typedef struct {
    sm_finder_request request;
    sm_hops outward[2], inward[2]; /* from the root and towards it; [1] has edge ids */
    sm_bfs bfs;
    sm_walks walks;
    sm_trails trails;
    sm_two_sided two_sided;
    bool has_marked_paths; /* two_sided.to holds the shortest paths of the last search */
    sm_ball guide;         /* around the root */
    bool guide_is_cut;
    size_t work; /* done for this root, which a larger guide might have saved */
} sm_path_finder;

void sm_finder_init(sm_path_finder *finder, const sm_finder_request *request);
void sm_finder_release(sm_path_finder *finder); /* accepts zeros */
/* For when the edges that it may use have changed. */
void sm_finder_forget(sm_path_finder *finder);

/* False only if the leaf is certainly at least the lower bound away from the root. */
sm_rc sm_finder_may_be_near(sm_path_finder *finder, sm_vertex root, sm_vertex leaf, bool *out);

typedef enum { LENGTH_ANY, LENGTH_LEAST, LENGTH_AND_PATHS } sm_length_goal;
/* The length of a path within the bounds that avoids the claimed edges, or SM_NONE. */
sm_rc sm_finder_length(sm_path_finder *finder, sm_vertex root, sm_vertex leaf, sm_length_goal goal,
                       uint32_t *out);

/* These start finder->trails: on the paths from the root, and on those from the leaf to the root. Straight
 * after LENGTH_AND_PATHS, the second takes that length as both bounds. */
sm_rc sm_finder_walk_out(sm_path_finder *finder, sm_vertex root, uint32_t least, uint32_t most);
sm_rc sm_finder_walk_between(sm_path_finder *finder, sm_vertex root, sm_vertex leaf, uint32_t least,
                             uint32_t most);

#endif
