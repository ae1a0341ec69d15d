/* What the files of the pruner share. Every bitmap of vertices starts at vertex 0 and has `words` words.
 * Workers read and change the bits at the same time; a stale bit only puts off a removal. */
#ifndef SM_PRUNE_STATE_H
#define SM_PRUNE_STATE_H

#include "star/prune/model.h"
#include "star/sorted.h"
#include "star/walker.h"

#define SM_MOST_PRUNE_CHUNKS (SM_STREAM_SPLITS + 1)

/* How far one vertex has come in meeting a demand. */
typedef struct {
    uint32_t missing;
    sm_vertex last;
} sm_progress;

/* One worker's. */
typedef struct {
    _Alignas(SM_CACHE_LINE) sm_tester tester;
    sm_progress *progress;    /* by demand */
    const uint64_t **targets; /* room for a bitmap for each arc */
    uint64_t removed;         /* bits of roles */
    sm_walker *walker;        /* while it reads the store */
    sm_vertex *piece;
    bool is_bare; /* the root has no entries, and the walker has not been moved to it */
} sm_prune_lane;

typedef struct {
    uint32_t start, count;
} sm_resident_row;

/* The lists in memory. Each vertex of `live`, which no longer changes, has a row in each. */
typedef struct {
    uint32_t *ranks; /* by word of `live`: the bits before it */
    sm_resident_row *rows;
    sm_vertex *entries;
    uint64_t entry_count;
    uint64_t *dirty;     /* vertices whose demands have to be checked again */
    uint64_t *confirmed; /* by entry, in the row of the lesser vertex: its edges are in a match */
    uint64_t removed_when_compacted;
} sm_resident;

struct sm_pruner {
    sm_job *job;
    sm_matching matching;
    sm_prune_model model;
    const bool *is_echo;
    sm_arena arena;
    size_t memory; /* what is left */
    size_t words;
    uint64_t **roles; /* by node; those with one leader have the same */
    uint64_t *live;   /* the union of the roles, as of the last pass */
    uint64_t live_count;
    sm_vertex_range *ranges; /* by list: holds the neighbours that matter */
    sm_prune_lane *lanes;
    uint32_t piece_entries, scan_cursors;
    sm_vertex cuts[SM_MOST_PRUNE_CHUNKS + 1];
    uint32_t chunk_count;
    sm_resident resident; /* zeros until the lists are loaded */
    _Atomic bool is_empty;
};

static inline bool sm_shared_bit(const uint64_t *bits, uint64_t at) {
    return __atomic_load_n(&bits[at / 64], __ATOMIC_RELAXED) >> at % 64 & 1;
}
static inline void sm_shared_set(uint64_t *bits, uint64_t at) {
    if (!sm_shared_bit(bits, at)) __atomic_fetch_or(&bits[at / 64], (uint64_t)1 << at % 64, __ATOMIC_RELAXED);
}
/* Returns whether this call cleared it. */
static inline bool sm_shared_clear(uint64_t *bits, uint64_t at) {
    return __atomic_fetch_and(&bits[at / 64], ~((uint64_t)1 << at % 64), __ATOMIC_RELAXED) >> at % 64 & 1;
}

static inline bool sm_is_resident(const sm_pruner *pruner) {
    return pruner->resident.entries;
}

/* The vertex is live. */
static inline sm_resident_row *sm_rows_of(const sm_pruner *pruner, sm_vertex vertex) {
    uint64_t below = pruner->live[vertex / 64] & (((uint64_t)1 << vertex % 64) - 1);
    size_t rank = pruner->resident.ranks[vertex / 64] + (size_t)__builtin_popcountll(below);
    return pruner->resident.rows + rank * pruner->model.list_count;
}
static inline sm_slice sm_neighbours_in(const sm_pruner *pruner, uint32_t list, sm_vertex vertex) {
    sm_resident_row row = sm_rows_of(pruner, vertex)[list];
    return (sm_slice){pruner->resident.entries + row.start, row.count};
}

/* For a loop over live vertices that reads their rows in `list`: called at each index, it keeps ahead of the
 * loop. GCC drops a call to a function that only prefetches, hence the attribute. */
static inline __attribute__((always_inline)) void sm_prefetch_ahead(const sm_pruner *pruner, uint32_t list,
                                                                    sm_slice vertices, size_t index) {
    enum { FAR = 12, NEAR = 4 };
    for (size_t i = index ? index + FAR : 0; i <= index + FAR && i < vertices.count; i++)
        __builtin_prefetch(sm_rows_of(pruner, vertices.ids[i]) + list);
    for (size_t i = index ? index + NEAR : 0; i <= index + NEAR && i < vertices.count; i++) {
        sm_slice row = sm_neighbours_in(pruner, list, vertices.ids[i]);
        __builtin_prefetch(row.ids);
        __builtin_prefetch(row.ids + row.count / 2);
        __builtin_prefetch(row.ids + row.count);
    }
}

/* ---- prune.c ---- */

/* From the pruner's memory, zeroed; NULL if it does not fit. */
void *sm_prune_take(sm_pruner *pruner, size_t bytes);
uint64_t sm_prune_count(const sm_pruner *pruner, const uint64_t *bits);
uint64_t sm_prune_removed(const sm_pruner *pruner);
/* Not once the lists are resident. */
void sm_prune_gather_live(sm_pruner *pruner);
/* Sets `is_empty` if a role has no vertex left. */
void sm_prune_notice_empty(sm_pruner *pruner);

/* ---- lanes.c ---- */

sm_rc sm_prune_lanes_create(sm_pruner *pruner);
void sm_prune_lanes_release(sm_pruner *pruner);

typedef sm_rc (*sm_vertex_task)(void *context, sm_prune_lane *lane, sm_vertex vertex);
/* In parallel, for each vertex whose bit is set when its turn comes near. */
sm_rc sm_prune_each(sm_pruner *pruner, const uint64_t *bits, sm_vertex_task task, void *context);

/* The roles that a neighbour in the list may have, given the root's. They last until the lane's next call. */
typedef struct {
    const uint64_t **roles;
    uint32_t count;
    sm_vertex barred; /* the root, or SM_NONE if it may be its own neighbour */
} sm_support;

sm_support sm_support_of(const sm_pruner *pruner, sm_prune_lane *lane, uint32_t list, sm_vertex root);
/* Edge elimination: keeps the ids that have one of those roles, and returns how many. */
size_t sm_keep_supported(sm_support support, sm_vertex *ids, size_t count);

/* Local constraint checking of one root: begin, show its lists in any number of pieces, and end, which takes
 * away the roles with unmet demands and returns whether there were any. */
void sm_check_begin(const sm_pruner *pruner, sm_prune_lane *lane, sm_vertex root);
void sm_check_piece(const sm_pruner *pruner, sm_prune_lane *lane, sm_vertex root, uint32_t list,
                    sm_slice piece);
bool sm_check_end(const sm_pruner *pruner, sm_prune_lane *lane, sm_vertex root);

/* ---- stream.c ---- */

/* `lists` are the model's, or made from them one for one. */

sm_rc sm_prune_walker_request(sm_pruner *pruner, const sm_leaf_class *lists, sm_walker_request *out);
sm_rc sm_prune_open_walker(sm_prune_lane *lane, const sm_walker_request *request);
void sm_prune_close_walkers(sm_pruner *pruner);

/* A parallel pass over the store. The task is called for each live vertex, with the walker there. */
typedef sm_rc (*sm_root_task)(void *context, sm_prune_lane *lane, uint32_t chunk, sm_vertex root);
sm_rc sm_prune_pass(sm_pruner *pruner, const sm_walker_request *request, sm_root_task task, void *context);
/* Checks the demands pass by pass, until the lists are in memory, or nothing changes (`*is_settled`), or
 * `patience` passes have changed little. */
sm_rc sm_prune_stream(sm_pruner *pruner, bool wants_lists, unsigned patience, bool *is_settled);

/* ---- resident.c ---- */

/* Makes room for that many entries, if there is any. */
bool sm_resident_create(sm_pruner *pruner, uint64_t entries);
void sm_resident_release(sm_resident *resident);
/* Takes a role away, and has the vertex's neighbours checked again. */
void sm_resident_remove(sm_pruner *pruner, sm_prune_lane *lane, uint32_t role, sm_vertex vertex);
/* Checks the dirty vertices up to the fixed point, and drops the entries of those that are gone. */
sm_rc sm_resident_settle(sm_pruner *pruner);
/* The index of an edge's bit in `confirmed`, or SM_NONE if it has been dropped. Both ends are live. */
uint32_t sm_resident_find(const sm_pruner *pruner, const sm_arc *arc, sm_vertex from, sm_vertex to);

/* ---- nonlocal.c: each leaves `*is_done` or `*is_found` false if it lacks the memory ---- */

/* A short search for one match, in the store or in the resident lists. */
sm_rc sm_prune_probe(sm_pruner *pruner, bool *is_found);
/* Checks cycles and paths, except one that is the whole pattern if that is to be searched anyway. */
sm_rc sm_prune_parts(sm_pruner *pruner, bool spares_whole);
/* Template-driven search, which leaves no false positive. */
sm_rc sm_prune_whole(sm_pruner *pruner, sm_prune_goal goal, bool *is_done);

#endif
