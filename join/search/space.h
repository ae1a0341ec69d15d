/* sm_space: all that the search needs of the graph, in memory. The vertices that may take part in a match,
 * the candidates, are numbered from 0 in the order of their ids. Read-only once built.
 * 1. A node's domain passes its filters and its loops.
 * 2. An arc has a row for each candidate in its node's domain. Rows may hold candidates that the other node
 *    cannot bind, so that relationships of one kind share them.
 * 3. Equal tables of rows are one object. */
#ifndef SM_SEARCH_SPACE_H
#define SM_SEARCH_SPACE_H

#include "join/plan.h"
#include "join/search/sets.h"

typedef struct {
    uint32_t first, count; /* the candidates that have a row */
    uint32_t *starts;
    sm_bit_block *blocks;
} sm_neighbour_table;

typedef struct {
    const sm_bit_block *at, *end;
} sm_neighbours;

static inline sm_neighbours sm_neighbours_of(const sm_neighbour_table *table, uint32_t candidate) {
    const uint32_t *start = table->starts + (candidate - table->first);
    return (sm_neighbours){table->blocks + start[0], table->blocks + start[1]};
}

/* Moves the row on to the block with that index, and returns its bits. */
static inline uint64_t sm_neighbours_in(sm_neighbours *row, uint64_t index) {
    row->at = sm_blocks_seek(row->at, row->end, index);
    return row->at < row->end && row->at->index == index ? row->at->bits : 0;
}

/* A relationship between two nodes, seen from one of them. */
typedef struct {
    uint32_t to;
    const sm_neighbour_table *forth, *back;
} sm_arc;

typedef struct {
    uint32_t count;
    sm_arc *items;
} sm_arcs;

typedef struct {
    sm_domain domain;
    sm_arcs arcs;
    sm_arcs bans;       /* negated probes: the other node must not bind a neighbour */
    sm_indexes tests;   /* those left to the search that read it */
    sm_node_set linked; /* by an arc or such a test */
    sm_node_set rivals; /* they must bind another vertex, and could want the same */
} sm_space_node;

typedef struct {
    sm_arena arena;
    size_t memory; /* most that it may hold */
    uint32_t node_count, candidate_count;
    sm_space_node *nodes;
    sm_vertex *vertices; /* by candidate */
    sm_node_set tested;  /* the nodes that have tests */
    uint64_t loaded_candidates, loaded_edges;
} sm_space;

/* RC_STOP if it does not fit in `memory`. The caller releases the arena in any case. */
sm_rc sm_space_build(const sm_matching *matching, const sm_join_problem *problem, size_t memory,
                     sm_space *out);

#endif
