/* Spreads the rows that an operator makes over the workers. Few rows are pushed from the calling thread,
 * where a following MATCH can use all workers for each of them; so are rows whose order must be kept. */
#ifndef SM_SPREAD_H
#define SM_SPREAD_H

#include "engine/exec/rows/operator.h"

/* How many tasks should share `rows` rows: 1 if they are few, or if `in_order`. */
size_t sm_spread_task_count(const sm_operator *op, uint64_t rows, bool in_order);

/* The first row of task `index`; for `index` equal to `tasks`, the end. */
static inline uint64_t sm_spread_first_row(uint64_t rows, size_t tasks, size_t index) {
    return rows / tasks * index + SM_MIN(index, rows % tasks);
}

/* Runs the tasks, each with its worker's eval, which starts with the row of `eval`. The scratch arena is
 * rewound after each. */
typedef sm_rc (*sm_spread_task)(void *context, sm_eval *eval, size_t index);
sm_rc sm_spread(const sm_operator *op, sm_eval *eval, size_t tasks, sm_spread_task task, void *context);

/* Makes the next row's values in the arena; `*out` is NULL at the end. Called by one thread at a time. */
typedef sm_rc (*sm_row_source)(void *context, sm_arena *arena, const sm_value **out);
/* Passes on each row of the source, with its values in `slots`. */
sm_rc sm_spread_source(const sm_operator *op, sm_eval *eval, const uint32_t *slots, uint32_t slot_count,
                       sm_row_source source, void *context);

#endif
