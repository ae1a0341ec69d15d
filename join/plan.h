/* sm_join_plan: the order, the symmetries and the stars for matching a pattern by one strategy. Read-only. */
#ifndef SM_JOIN_PLAN_H
#define SM_JOIN_PLAN_H

#include "join/symmetry.h"

typedef enum {
    JOIN_AUTO,
    JOIN_STAR,   /* sets come from SuperRows, after one scan */
    JOIN_LOOKUP, /* sets come from the store as they are needed */
} sm_join_strategy;

typedef struct {
    sm_join_strategy strategy;
    bool breaks_symmetry, counts_in_bulk, prunes, uses_matrices, uses_codes;
    bool single_input; /* it runs once, outside any parallel task */
    bool is_part;      /* of a factorised count */
    uint64_t row_goal; /* about how many rows the consumer wants; 0: all */
} sm_join_options;

typedef struct sm_division sm_division;

/* What is known before a strategy is chosen. */
typedef struct {
    const sm_catalog *catalog;
    const sm_pattern *pattern;
    sm_facts facts;
    sm_join_options options;
    const sm_division *division; /* NULL unless the join deals out its roots */
} sm_join_problem;

/* How a variable-length relationship gives its leaf the vertices to choose from. */
typedef enum {
    LEAVES_OTHERWISE, /* it does not: the path is searched for once both ends are bound */
    LEAVES_BY_WALK,   /* each path from the root offers its end */
    LEAVES_BY_BFS,
    LEAVES_BY_MATRIX,
} sm_leaf_source;

/* What a plan is made for. */
typedef struct {
    sm_join_strategy strategy;
    const sm_candidates *candidates;
    const double *sampled_edges; /* as sm_sample_edges gives them, or NULL */
    sm_test_place expressions;   /* the earliest place for a test that is an expression */
    bool compares_late;          /* as in sm_star_request */
} sm_join_request;

typedef struct {
    const sm_join_problem *problem;
    sm_join_strategy strategy;
    const sm_candidates *candidates;
    sm_order order;
    sm_symmetry symmetry;
    sm_stars stars;
    sm_leaf_source *leaf_sources; /* by relationship */
} sm_join_plan;

/* Whether a relationship's BFS or matrix also gives the length that the consumer reads. */
static inline bool sm_reach_binds_length(const sm_join_plan *plan, uint32_t rel) {
    return plan->problem->pattern->rels[rel].is_needed &&
           plan->problem->facts.paths[rel].search <= FIND_IF_NEAR;
}

/* The first step of planning: all of the plan up to its order. */
sm_rc sm_join_order(sm_arena *arena, const sm_join_problem *problem, const sm_join_request *request,
                    sm_join_plan *out);
sm_rc sm_join_plan_make(sm_arena *arena, const sm_join_problem *problem, const sm_join_request *request,
                        sm_join_plan *out);

/* How many lookups take as long as the scan that would replace them. */
double sm_lookups_worth_a_scan(const sm_job *job, const sm_join_problem *problem);
/* Given the order for lookups. */
bool sm_join_prefers_lookups(const sm_job *job, const sm_join_plan *plan);

#endif
