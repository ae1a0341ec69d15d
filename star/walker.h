/* sm_walker: reads one root's neighbours from the store and selects the entries of some leaf classes. Classes
 * that use the same stream share its pages. A long list comes in pieces of bounded size, in ascending order.
 * One worker's. */
#ifndef SM_WALKER_H
#define SM_WALKER_H

#include "star/stars.h"

typedef struct sm_walker sm_walker;

/* Parallel arrays, with SM_SLACK bytes to spare. */
typedef struct {
    sm_vertex *ids;
    uint64_t *payloads[SM_MOST_PAYLOADS];
    size_t count;
} sm_entries;

/* Rows, as the scan collects them and as a block is read back. */
typedef struct {
    sm_entries entries;
    sm_vertex *roots;
    uint32_t *ends;
    uint32_t rows;
} sm_rows;

static inline size_t sm_entry_bytes(const sm_leaf_class *class) {
    return sizeof(sm_vertex) + class->payloads.count * sizeof(uint64_t);
}

typedef struct {
    const sm_matching *matching;
    const sm_candidates *candidates; /* by node */
    const sm_leaf_class *classes;
    sm_indexes chosen;      /* the classes to serve */
    uint32_t scan_cursors;  /* how many of its cursors may read ahead; 0 for lookups */
    uint32_t piece_entries; /* at least the number of streams */
} sm_walker_request;

/* The tester's binding is overwritten at the classes' own elements, and only if they have tests. */
sm_rc sm_walker_create(const sm_walker_request *request, sm_tester *tester, sm_walker **out);
void sm_walker_release(sm_walker *walker);

/* Moves to `root`. `*next` is the first vertex from there on that has entries, or SM_NONE. */
sm_rc sm_walker_start(sm_walker *walker, sm_vertex root, sm_vertex *next);
/* Moves to the root's next piece, which has `*entries` before selection: 0 after the last. */
sm_rc sm_walker_next_piece(sm_walker *walker, size_t *entries);
bool sm_walker_is_last_piece(const sm_walker *walker);
/* Appends what chosen class number `which` selects of the piece. There must be room for the whole piece. */
sm_rc sm_walker_select(sm_walker *walker, uint32_t which, sm_entries *out);

/* The quick way through many short lists, if all classes read one stream and test nothing but their leaves:
 * the whole lists of the current page, from the root's up to the vertex `end`. Returns how many there are,
 * with their entries before selection and the vertex after the last; 0 if this way is closed. */
uint32_t sm_walker_page_rows(const sm_walker *walker, sm_vertex end, size_t *entries, sm_vertex *after);
/* Appends a row for each of the first `count` of them that has a set in the class. Returns the longest. */
uint32_t sm_walker_select_rows(const sm_walker *walker, uint32_t which, uint32_t count, sm_rows *out);

#endif
