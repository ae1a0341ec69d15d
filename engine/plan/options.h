/* What a user may tell the planner. None of it changes a result. */
#ifndef SM_PLAN_OPTIONS_H
#define SM_PLAN_OPTIONS_H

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
    unsigned disabled; /* OPTIMIZE_ bits */
} sm_plan_options;

#endif
