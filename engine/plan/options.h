/* What a user may tell the planner. Only a share that is not merged changes a result. */
#ifndef SM_PLAN_OPTIONS_H
#define SM_PLAN_OPTIONS_H

#include "star/stripe.h"

typedef enum { STRATEGY_AUTO, STRATEGY_STAR, STRATEGY_LOOKUP } sm_plan_strategy;

enum {
    OPTIMIZE_SYMMETRY = 1 << 0,
    OPTIMIZE_FACTORIZE = 1 << 1,
    OPTIMIZE_PRUNE = 1 << 2,
    OPTIMIZE_VEND = 1 << 3,
    OPTIMIZE_VEXPAND = 1 << 4,
};

typedef struct {
    sm_plan_strategy strategy;
    unsigned disabled;  /* OPTIMIZE_ bits */
    sm_stripe share;    /* its count is 0 unless the statement is split */
    bool merges_shares; /* all are run, not only that one */
} sm_plan_options;

#endif
