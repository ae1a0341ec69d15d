/* The inner loops, once for each instruction set. For the intersections of sorted sets of vertices:
 * 1. Inputs never descend, and may be read for SM_SLACK bytes past their end.
 * 2. The output never descends and holds each common vertex: exactly once if neither input repeats it.
 * 3. The output is no longer than `b`, but SM_SLACK bytes past that may be written. */
#ifndef SM_KERNELS_H
#define SM_KERNELS_H

#include "storage/value/value.h"

/* One vertex's part of a bit matrix: a bit for each of 512 sources. */
#define SM_LANES 512
#define SM_COLUMN_WORDS (SM_LANES / 64)
typedef struct {
    _Alignas(SM_CACHE_LINE) uint64_t words[SM_COLUMN_WORDS];
} sm_lanes;

static inline bool sm_lanes_are_empty(const sm_lanes *column) {
    uint64_t any = 0;
    for (int w = 0; w < SM_COLUMN_WORDS; w++) any |= column->words[w];
    return !any;
}

/* Rows of entries: row i ORs from[entries[j] - base], for j in [starts[i], ends[i]), into to[targets[i]]. */
typedef struct {
    sm_lanes *to;
    const sm_lanes *from;
    const uint32_t *entries; /* with SM_SLACK bytes to spare */
    uint32_t base;
    const uint32_t *targets, *starts, *ends;
    size_t rows;
} sm_pull_rows;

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
    bool (*has_repeats)(const sm_vertex *ids, size_t count);

    void (*pull)(const sm_pull_rows *rows);
    uint64_t (*count_bits)(const uint64_t *words, size_t count);
    /* Returns whether any bit is left. */
    bool (*and_words)(const uint64_t *a, const uint64_t *b, size_t count, uint64_t *out);
    /* For each id, how many bits are set below its own, given that number for each word. Bit 0 is `origin`.
     */
    void (*rank)(const uint64_t *bits, const uint32_t *word_ranks, sm_vertex origin, const sm_vertex *ids,
                 size_t count, uint32_t *out);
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
