#include "engine/exec/rows/pending.h"

#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

#define MOST_VALUES 512 /* of a worker, unless one row has more */

sm_rc sm_pending_create(sm_job *job, uint32_t width, sm_pending **out) {
    unsigned workers = sm_workers(job);
    uint32_t capacity = SM_MIN(SM_MAX(MOST_VALUES / (width + 1), 1), SM_PENDING_ROWS);
    size_t stride = sm_padded_value_count((size_t)capacity * width);
    sm_pending *all = *out =
        sm_alloc(job, workers * (sizeof *all + stride * sizeof(sm_value)), "the workers' rows");
    if (!all) return RC_LIMIT;
    sm_value *values = (sm_value *)(all + workers);
    for (unsigned i = 0; i < workers; i++)
        all[i] = (sm_pending){.width = width, .capacity = capacity, .values = values + i * stride};
    return RC_OK;
}
