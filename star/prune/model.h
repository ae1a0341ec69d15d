/* sm_prune_model: a pattern in the terms that pruning checks. Read-only once made.
 * An arc is a relationship seen from one end. Arcs that select the same neighbours, whatever their roles,
 * share a list. A demand is what one role asks of one list. */
#ifndef SM_PRUNE_MODEL_H
#define SM_PRUNE_MODEL_H

#include "star/prune/prune.h"
#include "star/stars.h"

typedef struct {
    uint32_t rel, from, to;
    uint32_t list, reverse_list; /* the same for a loop, which has one arc */
    bool is_apart;               /* its ends bind different vertices */
} sm_arc;

typedef struct {
    uint32_t role, list;
    sm_indexes targets; /* a neighbour counts if it has one of these roles */
    uint32_t least;
    bool counts_edges; /* and not different neighbours */
    bool skips_root;
} sm_local_demand;

typedef struct {
    const sm_pattern *pattern;
    const sm_facts *facts;
    uint32_t *leaders; /* by node: the one whose role it shares; only leaders have demands */
    uint32_t arc_count, list_count, demand_count;
    sm_arc *arcs;
    sm_indexes *arcs_from; /* by node */
    sm_leaf_class *lists;
    sm_indexes *list_arcs;    /* by list: one arc for each pair of leaders */
    sm_local_demand *demands; /* ascending by role */
    sm_indexes search_tests;  /* on nodes; only a search can run them */
    bool is_complete;         /* nothing is passed over */
    bool is_local;            /* the demands alone leave no false positive */
} sm_prune_model;

sm_rc sm_prune_model_make(sm_arena *arena, const sm_prune_request *request, sm_prune_model *out);

static inline sm_apartness sm_model_apartness(const sm_prune_model *model, uint32_t a, uint32_t b) {
    return model->facts->apartness[sm_node_pair(model->pattern, a, b)];
}

#endif
