/* sm_pruner: removes the vertices and edges that are in no match, without listing the matches. It keeps a bit
 * for each vertex and pattern node, which says that the vertex may still play that role.
 * 1. No bit of a match is ever cleared, so at any time what is left is a superset.
 * 2. Variable-length relationships, and tests that vary with the input or read several relationships, are
 *    passed over. So are seeds, which only repeat a test. */
#ifndef SM_PRUNE_H
#define SM_PRUNE_H

#include "star/candidates.h"
#include "star/prune/precision.h"

typedef struct sm_pruner sm_pruner;

/* Symmetries save work. Either array may be NULL. */
typedef struct {
    const uint32_t *leaders; /* by node: the least that a symmetry takes it to */
    const bool *is_echo;     /* by ordered pair of nodes: a symmetry takes it to a pair that is no echo */
} sm_prune_symmetry;

typedef struct {
    const sm_matching *matching;
    const sm_facts *facts;           /* of a pattern that is not impossible */
    const sm_candidates *candidates; /* by node; read only while the pruner is created */
    sm_prune_symmetry symmetry;
    size_t memory;
} sm_prune_request;

/* Outside any parallel task, like the rest. `*out` is NULL, with no error, if the bits do not fit. */
sm_rc sm_pruner_create(const sm_prune_request *request, sm_pruner **out);
void sm_pruner_release(sm_pruner *pruner);

/* GOAL_CANDIDATES is GOAL_NODES for a caller who would rather have a larger superset than wait. */
typedef enum { GOAL_CANDIDATES, GOAL_WITNESS, GOAL_NODES, GOAL_EDGES } sm_prune_goal;

/* Call it once. `*is_exact` says whether it has settled the goal with no false positive; it cannot if some
 * part of the pattern is passed over, or if the lists never fit in memory. RC_QUERY may come from a test of
 * an element that is in no match. */
sm_rc sm_prune(sm_pruner *pruner, sm_prune_goal goal, sm_precision precision, bool *is_exact);

/* Before that, if at all: estimates from a sample the greatest part of a node's vertices that one pass
 * removes. */
sm_rc sm_prune_sample(sm_pruner *pruner, double *loss);

/* No match is left. */
bool sm_pruner_is_empty(const sm_pruner *pruner);

/* Workers call these at the same time. The first gets each vertex with each of its roles; the second each
 * source and target of an edge that is left, once. */
typedef sm_rc (*sm_prune_visitor)(void *context, unsigned worker, sm_vertex vertex, uint32_t role_or_target);
sm_rc sm_pruner_visit_roles(sm_pruner *pruner, sm_prune_visitor visit, void *context);
sm_rc sm_pruner_visit_pairs(sm_pruner *pruner, sm_prune_visitor visit, void *context);

#endif
