/* Estimates of how a pattern's matches grow as its nodes are bound. They treat the edges as random, apart
 * from the skew of the degrees and what a sample has shown. */
#ifndef SM_ESTIMATE_H
#define SM_ESTIMATE_H

#include "star/candidates.h"

typedef struct {
    const sm_pattern *pattern;
    const sm_facts *facts;
    sm_indexes *incident; /* by node: its relationships */
    double *sizes;        /* by node: its candidates */
    double *densities;    /* by relationship: the chance of an edge between two candidates */
    double (
        *skews)[2];    /* by relationship and end: how much busier a vertex is for being reached by an edge */
    uint64_t *colours; /* by node: a hash of all this around it, to break ties whatever the spelling */
} sm_estimates;

/* `sampled` has, by relationship, the number of edges between candidates, or a negative number; or is NULL.
 */
sm_rc sm_estimates_make(sm_arena *arena, const sm_catalog *catalog, const sm_pattern *pattern,
                        const sm_facts *facts, const sm_candidates *candidates, const double *sampled,
                        sm_estimates *e);

/* How many walks a variable-length relationship is expected to have from one vertex. */
double sm_estimate_walks(const sm_catalog *catalog, const sm_pattern_rel *rel);

#define SM_HUGE_ESTIMATE 1e100

#endif
