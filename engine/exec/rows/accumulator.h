/* sm_accumulator: one aggregate function, and how it updates its state in each group. A state starts as
 * zeroed bytes, aligned to 8. */
#ifndef SM_ACCUMULATOR_H
#define SM_ACCUMULATOR_H

#include "engine/exec/rows/operator.h"

typedef struct {
    const sm_ast_statement *statement;
    const sm_ast_expr *call;
    sm_ast_aggregate function;
    bool is_distinct;               /* and it makes a difference */
    bool gives_state, takes_states; /* as strings, in place of its result and of its arguments */
    uint32_t arg_count;
    sm_operand *args;
    uint32_t input; /* where the arguments lie in a row of inputs */
    size_t offset;  /* of the state in a group */
} sm_accumulator;

/* One argument of collect or of a percentile. */
typedef struct sm_gathered sm_gathered;
struct sm_gathered {
    sm_gathered *next;
    uint64_t weight;
    sm_value value;
};

/* The state of min and max is an sm_value. */
static inline bool sm_is_extreme(sm_ast_aggregate function) {
    return function == AGGREGATE_MIN || function == AGGREGATE_MAX;
}
static inline bool sm_is_percentile(sm_ast_aggregate function) {
    return function == AGGREGATE_PERCENTILE_CONT || function == AGGREGATE_PERCENTILE_DISC;
}
static inline bool sm_gathers(sm_ast_aggregate function) {
    return function == AGGREGATE_COLLECT || sm_is_percentile(function);
}

/* The state of count. It sticks at the largest number, which no result may reach. */
static inline void sm_count_rows(uint64_t *count, uint64_t weight) {
    if (__builtin_add_overflow(*count, weight, count)) *count = UINT64_MAX;
}

size_t sm_accumulator_bytes(sm_ast_aggregate function);
/* The first argument is not null. What the state keeps of it is copied to the arena. */
sm_rc sm_accumulator_add(const sm_accumulator *accumulator, void *state, const sm_value *args,
                         uint64_t weight, sm_arena *arena);
/* `state` may come to point at what `other` points at. */
void sm_accumulator_merge(const sm_accumulator *accumulator, void *state, const void *other);

/* Takes the gathered values out of the state, in order of arrival. It remembers how many there were. */
const sm_gathered *sm_accumulator_detach(void *state);
/* Gives detached values back, after all merging: for collect in order of arrival, for a percentile ascending.
 * A percentile has a result only if its values went this way. */
sm_rc sm_accumulator_restore(const sm_accumulator *accumulator, void *state, const sm_value *value,
                             uint64_t weight, sm_arena *arena);

sm_rc sm_accumulator_result(const sm_accumulator *accumulator, void *state, sm_arena *arena, sm_value *out);

#endif
