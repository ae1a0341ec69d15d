/* A search's state has an entry for each vertex, and is paged if it does not fit. The vertices that the
 * search arrives at are then collected in an sm_arrivals and sorted, so that each page is fetched once for
 * many. */
#ifndef SM_ARRIVALS_H
#define SM_ARRIVALS_H

#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"
#include "storage/spill/paged.h"
#include "storage/spill/sort.h"
#include "storage/value/value.h"

#define SM_SEARCH_PURPOSE "the nodes that a search has reached"

/* For one part of one worker's search. */
static inline size_t sm_search_memory(const sm_job *job) {
    return sm_memory_available(job) / 3 / sm_workers(job);
}

/* Start with zeros, and sm_free(vertices). */
typedef struct {
    uint64_t *vertices;
    size_t count, capacity;
} sm_arrivals;

static inline sm_rc sm_arrivals_start(sm_arrivals *arrivals, sm_job *job) {
    enum { LEAST = 256, MOST = 1024 * 1024 };
    arrivals->count = 0;
    if (arrivals->vertices) return RC_OK;
    arrivals->capacity = SM_MIN(sm_search_memory(job) / 2 / sizeof(uint64_t) + LEAST, (size_t)MOST);
    arrivals->vertices = sm_alloc(job, 2 * arrivals->capacity * sizeof(uint64_t), SM_SEARCH_PURPOSE);
    return arrivals->vertices ? RC_OK : RC_LIMIT;
}

/* Returns whether it is full. */
static inline bool sm_arrivals_add(sm_arrivals *arrivals, sm_vertex vertex) {
    arrivals->vertices[arrivals->count++] = vertex;
    return arrivals->count == arrivals->capacity;
}

/* Sorts and empties it. Returns how many vertices there are to read. */
static inline size_t sm_arrivals_take(sm_arrivals *arrivals) {
    size_t count = arrivals->count;
    if (count) sm_radix_sort(arrivals->vertices, NULL, count, arrivals->vertices + arrivals->capacity, NULL);
    arrivals->count = 0;
    return count;
}

#endif
