/* sm_batch: records in one block of memory, followed by the room that sorting them needs. */
#ifndef SM_BATCH_H
#define SM_BATCH_H

#include "storage/spill/record.h"

#define SM_BATCH_MOST_BYTES ((size_t)UINT32_MAX)

typedef struct {
    uint8_t *bytes;
    size_t capacity, used, count;
    uint32_t *order; /* once sorted: where each record starts */
} sm_batch;

/* The capacity that the batch needs in order to take one more record. */
static inline size_t sm_batch_needs(const sm_batch *batch, size_t record_bytes) {
    size_t sort_bytes_each = 2 * (sizeof(uint64_t) + sizeof(uint32_t));
    return batch->used + record_bytes + sizeof(uint64_t) + (batch->count + 1) * sort_bytes_each;
}

sm_rc sm_batch_sort(sm_job *job, sm_batch *batch);

/* The record of the given rank in a sorted batch, for a reader that goes through them in order. */
static inline const uint8_t *sm_batch_record(const sm_batch *batch, size_t rank) {
    enum { AHEAD = 12 };
    if (rank + AHEAD < batch->count) {
        const uint8_t *later = batch->bytes + batch->order[rank + AHEAD];
        __builtin_prefetch(later);
        __builtin_prefetch(later + SM_CACHE_LINE / 2);
    }
    return batch->bytes + batch->order[rank];
}

#endif
