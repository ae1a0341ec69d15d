/* sm_pending: a few rows that a worker puts aside before it looks them up in a large table. Fetching all
 * their buckets at once hides most of the time that each cache miss would take. */
#ifndef SM_PENDING_H
#define SM_PENDING_H

#include "engine/exec/rows/operator.h"

#define SM_PENDING_ROWS 32

typedef struct {
    _Alignas(SM_CACHE_LINE) uint32_t count;
    uint32_t width, capacity;
    sm_value *values;
    uint64_t weights[SM_PENDING_ROWS];
} sm_pending;

/* Makes one for each worker, in one block for sm_free. */
sm_rc sm_pending_create(sm_job *job, uint32_t width, sm_pending **out);

static inline sm_value *sm_pending_row(const sm_pending *pending, uint32_t index) {
    return pending->values + (size_t)index * pending->width;
}

/* Takes the row that was written at index `count`. False if the rows cannot wait any longer: there is no more
 * room, or this one points to memory that lasts only as long as its push. */
static inline bool sm_pending_add(sm_pending *pending, uint64_t weight) {
    const sm_value *row = sm_pending_row(pending, pending->count);
    pending->weights[pending->count++] = weight;
    if (pending->count == pending->capacity) return false;
    for (uint32_t i = 0; i < pending->width; i++)
        if (sm_points_to_memory(&row[i])) return false;
    return true;
}

#endif
