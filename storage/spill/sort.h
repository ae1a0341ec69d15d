/* sm_sorter: an external sort of any number of records in a fixed amount of memory.
 * A record is a key and a payload of bytes. Keys compare as memcmp does, a prefix first; equal keys come out
 * in no particular order. Workers add at the same time, each under its own number; one thread reads. */
#ifndef SM_SORT_H
#define SM_SORT_H

#include "storage/runtime/job.h"

typedef struct sm_sorter sm_sorter;

typedef struct {
    const uint8_t *key, *payload; /* key is NULL after the last record; neither is aligned */
    uint32_t key_bytes, payload_bytes;
} sm_sorted;

/* Takes memory as it needs it, up to `memory` in all, spill buffers included; below a few MiB it takes that
 * much anyway. A key or a payload may be of any size below 2 GiB, as long as the budget can hold two records.
 */
sm_rc sm_sorter_create(sm_job *job, size_t memory, sm_sorter **out);
void sm_sorter_release(sm_sorter *sorter);

sm_rc sm_sorter_add(sm_sorter *sorter, unsigned worker, const void *key, size_t key_bytes,
                    const void *payload, size_t payload_bytes);
/* Ends the adding; sorts in parallel. */
sm_rc sm_sorter_finish(sm_sorter *sorter);
/* The record lasts until the next call. */
sm_rc sm_sorter_next(sm_sorter *sorter, sm_sorted *out);

/* Sorts in memory by a 64-bit key, stably. `values` may be NULL, and then `spare_values` too; the spares
 * hold `count` items each. */
void sm_radix_sort(uint64_t *keys, uint32_t *values, size_t count, uint64_t *spare_keys,
                   uint32_t *spare_values);

#endif
