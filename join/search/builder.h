/* What the steps that build a space share. Any of them returns RC_STOP if the memory runs out. */
#ifndef SM_SEARCH_BUILDER_H
#define SM_SEARCH_BUILDER_H

#include "join/search/space.h"
#include "star/sorted.h"
#include "storage/runtime/memory.h"

enum { ROOT, LEAF };

/* The entries of one class, ascending by root and then by leaf. */
typedef struct {
    uint32_t (*pairs)[2];
    size_t count, capacity;
    const sm_neighbour_table *tables[2]; /* by the end that has the rows */
} sm_edge_list;

typedef struct {
    const sm_matching *matching;
    const sm_join_problem *problem;
    sm_space *space;
    sm_arena scratch;
    size_t held_apart; /* outside both arenas */
    sm_candidates *candidates;
    sm_stars stars;
    sm_edge_list *lists; /* by class */
    sm_edge_list banned; /* the latest that sm_space_read_ban has read */
    uint64_t **allowed;  /* by node: a bit for each candidate */
} sm_space_builder;

static inline bool sm_has_room(const sm_space_builder *b, size_t bytes) {
    size_t held = b->space->arena.held + b->scratch.held + b->held_apart;
    return held + bytes <= b->space->memory && bytes + SM_MIB <= sm_memory_available(b->matching->job);
}

/* SM_NEW for what grows with the graph. */
#define SM_NEW_IF_ROOM(b, arena, target, count)                                                              \
    (sm_has_room(b, (size_t)(count) * sizeof *(target)) ? SM_NEW(arena, target, count) : RC_STOP)

static inline size_t sm_words_for(uint64_t bits) {
    return (bits + 63) / 64;
}

static inline uint32_t sm_degree_of(const sm_pattern *pattern, uint32_t node) {
    uint32_t degree = 0;
    for (uint32_t r = 0; r < pattern->rel_count; r++)
        degree += pattern->rels[r].from == node || pattern->rels[r].to == node;
    return degree;
}

/* The numbers of the candidates in the node's range of vertices. */
static inline sm_vertex_range sm_numbers_of(const sm_space_builder *b, uint32_t node) {
    const sm_space *space = b->space;
    sm_vertex_range range = b->candidates[node].range;
    if (!space->candidate_count) return (sm_vertex_range){0, 0};
    return (sm_vertex_range){(uint32_t)sm_count_below(space->vertices, space->candidate_count, range.first),
                             (uint32_t)sm_count_below(space->vertices, space->candidate_count, range.end)};
}

/* Reads the lists, numbers the candidates, and allows each node those that pass its filters and loops. */
sm_rc sm_space_read(sm_space_builder *b);
/* Numbers them again, without those that no node is allowed. */
sm_rc sm_space_compact(sm_space_builder *b);
/* Reads the edges between candidates that a probe asks about. */
sm_rc sm_space_read_ban(sm_space_builder *b, const sm_test *probe);

/* Takes from `allowed` the candidates whose neighbours cannot serve the node's, until none is left to take.
 */
sm_rc sm_space_filter(const sm_space *space, uint64_t *const *allowed);

#endif
