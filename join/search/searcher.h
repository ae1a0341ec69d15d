/* sm_searcher: one worker's state in the search.
 * 1. A node is bound as soon as its domain has one candidate; the others are open. The domains of open nodes
 *    agree with every bound node by arcs and by rivalry, so what is left to count depends on them alone, and
 * on the tests that are still to run.
 * 2. Blocks are never changed by a deeper choice than the one that made them, so a copy of the domains is a
 *    snapshot, also for another worker.
 * 3. A domain's reason names the choices from which its losses follow, and the conflict those from which the
 *    last failure does. Bit d is the choice at depth d; the last bit is all the deeper ones. */
#ifndef SM_SEARCH_SEARCHER_H
#define SM_SEARCH_SEARCHER_H

#include "join/search/cache.h"
#include "join/search/distinct.h"
#include "join/search/space.h"

/* A candidate to try, which stands for `copies` that are interchangeable. */
typedef struct {
    uint32_t candidate, copies;
    /* Of its domains and neighbours. Interchangeable candidates that are neighbours agree in the second. */
    uint64_t hash, hash_with_self;
} sm_branch;

enum { MOST_BRANCHES_AT_ONCE = 1024 };

typedef struct {
    sm_domain domain;
    uint64_t reason;
} sm_saved_domain;

typedef struct sm_searcher sm_searcher;

/* What the workers share. */
typedef struct {
    const sm_matching *matching;
    const sm_space *space;
    sm_join_options options;
    sm_node_set needed;
    sm_part_cache *cache;
    sm_searcher **helpers; /* by worker; NULL: the leader works alone */
    _Atomic bool is_over;  /* the shared branches are no longer wanted */
} sm_search_team;

typedef struct {
    uint64_t steps, failures, jumps, products, closed_forms, cache_hits, merged_branches;
} sm_search_tallies;

struct sm_searcher {
    sm_search_team *team;
    const sm_space_node *nodes;
    bool is_leader;        /* it may share out branches */
    uint64_t shared_steps; /* a token number of steps for each time it did */
    sm_rc rc;              /* once it is not RC_OK, counts mean nothing and the search unwinds */
    uint32_t depth;
    sm_node_set open, changed; /* `changed` is yet to be propagated */
    uint64_t conflict;
    char *top, *floor; /* of the stack; what lies above the floor belongs to the current choice */
    uint64_t *marks;   /* a bit for each candidate, all zero between uses */
    sm_search_tallies tallies;
    sm_tester tester;
    sm_domain domains[SM_MOST_PATTERN_NODES];
    uint64_t reasons[SM_MOST_PATTERN_NODES];
    sm_distinct_scratch distinct;
};

/* The stack is as large as the deepest search could need. */
static inline void *sm_searcher_push(sm_searcher *s, size_t bytes) {
    void *start = s->top;
    s->top += bytes;
    return start;
}

static inline uint32_t sm_bound_candidate(const sm_searcher *s, uint32_t node) {
    return sm_lowest_candidate(s->domains[node].blocks->index, s->domains[node].blocks->bits);
}

/* These return false on a failure, and set the conflict. */
bool sm_searcher_propagate(sm_searcher *s);
/* Binds the node, leaves its twins the candidates below, and propagates. */
bool sm_searcher_choose(sm_searcher *s, uint32_t node, sm_node_set twins, uint32_t candidate,
                        uint64_t reason);

/* The node of `eligible` to branch on in a part of the open nodes. */
uint32_t sm_searcher_pick(const sm_searcher *s, sm_node_set part, sm_node_set eligible);
/* The node's rivals in the part that could swap vertices with it in any match. */
sm_node_set sm_searcher_twins(const sm_searcher *s, sm_node_set part, uint32_t node);
/* Merges the branches whose candidates could swap places in any match of the part. Returns how many are left.
 */
uint32_t sm_searcher_merge(sm_searcher *s, sm_node_set part, sm_branch *branches, uint32_t count);

/* Reports the matches of the open nodes to the host, each as `weight`. */
sm_rc sm_searcher_run(sm_searcher *s, uint64_t weight);

#endif
