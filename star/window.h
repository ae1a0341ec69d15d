/* sm_window: consecutive blocks of a table, unpacked into flat arrays in which a root's set is found in a
 * step or two. If the table fits, that is all of it. */
#ifndef SM_WINDOW_H
#define SM_WINDOW_H

#include "star/sorted.h"
#include "star/superrows.h"

typedef struct {
    size_t first, end;
} sm_block_range;

typedef struct {
    sm_vertex first_root;
    uint32_t span;     /* of the roots */
    uint32_t *starts;  /* by root less first_root, or by row if there are `roots`; and one more */
    sm_vertex *roots;  /* only where few vertices of the span have a row */
    uint32_t *buckets; /* with roots: the first row of each 2^shift vertices, and one more */
    unsigned shift;
    bool is_part;       /* of its table */
    sm_entries entries; /* the ids are followed by SM_WINDOW_LOOKAHEAD zeros */
    sm_block_range blocks;
    void *memory;
    size_t capacity;
    sm_spill_supply *supply; /* NULL until blocks are announced */
} sm_window;

#define SM_WINDOW_LOOKAHEAD 16

static inline sm_vertex_range sm_block_roots(const sm_table *table, sm_block_range blocks) {
    if (blocks.first == blocks.end) return (sm_vertex_range){0, 0};
    return (sm_vertex_range){table->blocks[blocks.first].first_root,
                             table->blocks[blocks.end - 1].last_root + 1};
}

/* The least memory that a window over these blocks needs; SIZE_MAX if they are too many for one. */
size_t sm_window_bytes(const sm_table *table, sm_block_range blocks);

/* In parallel. Start with zeros; a window keeps its memory for the next load. It allocates `reserve` bytes at
 * least, and up to `spare` more than it needs for a faster index. */
sm_rc sm_window_load(sm_job *job, sm_superrows *superrows, const sm_table *table, sm_block_range blocks,
                     size_t reserve, size_t spare, sm_window *window);
/* Starts reading the blocks of its next load in the background, into `bytes` of memory that it then keeps. */
sm_rc sm_window_announce(sm_job *job, sm_superrows *superrows, const sm_table *table, sm_block_range blocks,
                         size_t bytes, sm_window *window);
void sm_window_release(sm_window *window);

/* Returns the size of the root's set, which starts at entry `*start`. */
static inline uint32_t sm_window_find(const sm_window *window, sm_vertex root, uint32_t *start) {
    uint32_t row = root - window->first_root, end = row + 1;
    *start = 0;
    if (row >= window->span) return 0;
    if (window->roots) {
        const uint32_t *bucket = &window->buckets[(uint64_t)row >> window->shift];
        row = bucket[0] + (uint32_t)sm_count_below(window->roots + bucket[0], bucket[1] - bucket[0], root);
        for (end = row; end < bucket[1] && window->roots[end] == root;) end++;
    }
    *start = window->starts[row];
    return window->starts[end] - *start;
}

/* For a loop over roots, at `ids`, with a direct index. Past the end of a list lie the next root's entries,
 * which are just what will be wanted then. GCC drops a call to a function that only prefetches, hence the
 * attribute. */
static inline __attribute__((always_inline)) void sm_prefetch_rows(const sm_window *window,
                                                                   const sm_vertex *ids) {
    enum { FAR_AHEAD = SM_WINDOW_LOOKAHEAD - 2, NEAR_AHEAD = FAR_AHEAD / 2 };
    uint32_t far = ids[FAR_AHEAD] - window->first_root, near = ids[NEAR_AHEAD] - window->first_root;
    __builtin_prefetch(window->starts + (far < window->span ? far : 0));
    const sm_vertex *row = window->entries.ids + window->starts[near < window->span ? near : 0];
    __builtin_prefetch(row);
    __builtin_prefetch(row + SM_CACHE_LINE / sizeof *row);
    __builtin_prefetch(row + 2 * SM_CACHE_LINE / sizeof *row);
}

/* Prefetches the rows in `window` of the leaves that `roots` have in `above`. Both have a direct index. It is
 * for a window that holds the rows of few of those leaves, which looking ahead in one list would miss. */
void sm_window_scout(const sm_window *window, const sm_window *above, sm_vertex_range roots);

#endif
