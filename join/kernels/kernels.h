/* Intersection of sorted sets of vertices.
 * 1. Inputs never descend, and may be read for SM_SLACK bytes past their end.
 * 2. The output never descends and holds each common vertex: exactly once if neither input repeats it.
 * 3. The output is no longer than `b`, but SM_SLACK bytes past that may be written. */
#ifndef SM_KERNELS_H
#define SM_KERNELS_H

#include "storage/value/value.h"

typedef struct {
    uint32_t gallop_ratio; /* galloping wins once `b` is this many times longer than `a` */
    bool always_marks;     /* else marks win only for an `a` that is longer than `b` */
    /* Compares each vertex of `a` with every lane of the block of `b` that could hold it. */
    size_t (*all_pairs)(const sm_vertex *a, size_t na, const sm_vertex *b, size_t nb, sm_vertex *out);
    size_t (*count_pairs)(const sm_vertex *a, size_t na, const sm_vertex *b, size_t nb);
    /* For a much smaller `a`: searches for each of its vertices. The output is no longer than either input.
     */
    size_t (*gallop)(const sm_vertex *a, size_t na, const sm_vertex *b, size_t nb, sm_vertex *out);
    /* For a set that is met many times, and has been turned into a bit per vertex. */
    size_t (*probe)(const uint32_t *marks, const sm_vertex *b, size_t nb, sm_vertex *out);
    size_t (*count_marked)(const uint32_t *marks, const sm_vertex *b, size_t nb);
} sm_kernels;

extern const sm_kernels sm_kernels_scalar, sm_kernels_avx2, sm_kernels_avx512;
const sm_kernels *sm_kernels_for(sm_simd simd);

static inline void sm_mark(uint32_t *marks, const sm_vertex *ids, size_t count) {
    for (size_t i = 0; i < count; i++) marks[ids[i] / 32] |= 1U << ids[i] % 32;
}
static inline void sm_unmark(uint32_t *marks, const sm_vertex *ids, size_t count) {
    for (size_t i = 0; i < count; i++) marks[ids[i] / 32] = 0;
}

#endif
