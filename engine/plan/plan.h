/* sm_plan: a checked query as a read-only list of steps. One empty row enters the first step, each step's
 * rows enter the next, and the last step's rows are the result. */
#ifndef SM_PLAN_H
#define SM_PLAN_H

#include "engine/plan/match_request.h"

typedef enum {
    STEP_MATCH,     /* `match` */
    STEP_OPTIONAL,  /* `match`, or else nulls in `slots`; a match puts true in those that it does not need */
    STEP_UNWIND,    /* binds items[0].slot to each element of items[0].expr */
    STEP_FILTER,    /* keeps the rows for which items[0] holds */
    STEP_PROJECT,   /* computes `items` */
    STEP_SEPARATE,  /* turns a row of weight n into n rows, ahead of an expression such as rand() */
    STEP_AGGREGATE, /* groups by `items` and computes `aggregates` */
    STEP_DISTINCT,  /* keeps one row for each combination of `slots`, which are those of `items` */
    STEP_SORT,      /* orders by `items`, carrying `slots`, then applies `skip` and `limit` */
    STEP_SLICE,     /* `skip` and `limit`; if shares are merged, `slots` are what later steps read */
    STEP_UNION,     /* runs `parts` in turn, and copies their columns to `slots` */
    STEP_WRITE,     /* gathers `input_slots` of all rows, applies `clause` to each, and carries `slots` on */
    STEP_KINDS,
} sm_step_kind;

typedef struct {
    const sm_ast_expr *expr;
    uint32_t slot; /* SM_NONE if the value is not stored in the row */
    sm_ast_name name;
    bool descending;
} sm_plan_item;

typedef struct {
    const sm_ast_expr *call;
    uint32_t arg_count; /* 0 also for the count of a variable that is never null */
} sm_plan_aggregate;

/* What the later steps want of a step's rows. */
typedef struct {
    bool order_matters;   /* another order of the rows could be seen in the result */
    bool ignores_repeats; /* as in sm_match_request */
    bool feeds_match;     /* the rows stream into a MATCH, so each may cause much work */
    bool may_wait;        /* nothing comes of any row until all have been made */
    uint64_t row_goal;    /* as in sm_match_request */
} sm_demand;

typedef struct sm_plan sm_plan;
typedef struct sm_step sm_step;
struct sm_step {
    sm_step_kind kind;
    sm_step *next;
    sm_demand demand;
    bool input_is_ordered; /* the rows come one at a time, in the order of a sort or a list */
    sm_plan_item *items;
    uint32_t item_count;
    sm_plan_aggregate *aggregates;
    uint32_t aggregate_count;
    bool gives_states, takes_states; /* of its aggregates, in place of results and of arguments */
    uint32_t *slots;
    uint32_t slot_count;
    const sm_ast_expr *skip, *limit; /* each may be NULL */
    sm_match_request match;
    const sm_ast_clause *clause;
    uint32_t *input_slots;
    uint32_t input_slot_count;
    sm_plan *parts;
    uint32_t part_count;
    bool runs_once; /* a UNION of the statement, not of a subquery */
};

struct sm_plan {
    sm_step *steps; /* NULL if the empty row is the result */
    const sm_ast_item *columns;
    uint32_t column_count;
    bool reads_properties; /* or labels; it may be true needlessly */
};

/* RC_UNSUPPORTED names the first clause that cannot be run yet. */
sm_rc sm_plan_create(sm_arena *arena, const sm_catalog *catalog, const sm_ast_statement *statement,
                     const sm_ast_query *query, const sm_plan_options *options, sm_plan *out);

/* What a subquery makes of its rows. The last two take the one column of each. */
typedef enum { YIELD_EXISTENCE, YIELD_COUNT, YIELD_FIRST, YIELD_LIST } sm_subquery_yield;
sm_subquery_yield sm_subquery_yield_of(const sm_ast_expr *subquery);

/* For the kinds from EXPR_PATTERN to EXPR_COUNT, once each. The row that enters is one of many, and the steps
 * write only to the expression's own slots. */
sm_rc sm_plan_subquery(sm_arena *arena, const sm_catalog *catalog, const sm_ast_statement *statement,
                       const sm_ast_expr *subquery, const sm_plan_options *options, sm_plan *out);

/* The first step from `step` on that writes, or NULL. */
static inline const sm_step *sm_next_write(const sm_step *step) {
    while (step && step->kind != STEP_WRITE) step = step->next;
    return step;
}

static inline bool sm_step_keeps_order(const sm_step *step) {
    return step->input_is_ordered && step->demand.order_matters;
}

/* `skip` + `limit`, or 0 unless there is a limit and both are literals. */
uint64_t sm_step_literal_bound(const sm_step *step);

#endif
