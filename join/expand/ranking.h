/* sm_ranking: numbers a set of vertices in order, for the rows and bits of a matrix. A sparse set is numbered
 * without gaps; a dense one by its range, in which some numbers then belong to no member. */
#ifndef SM_RANKING_H
#define SM_RANKING_H

#include "star/candidates.h"

typedef struct {
    sm_candidates set; /* its bits are borrowed */
    sm_vertex origin;
    uint32_t size;
    uint32_t *word_ranks; /* these two are NULL if it is numbered by its range */
    sm_vertex *members;
} sm_ranking;

/* Takes what it uses from `*memory`. */
void sm_ranking_init(sm_ranking *ranking, sm_job *job, const sm_candidates *set, size_t *memory);
void sm_ranking_release(sm_ranking *ranking); /* accepts zeros */

static inline bool sm_ranking_has(const sm_ranking *ranking, sm_vertex vertex) {
    return sm_candidates_have(&ranking->set, vertex);
}

/* A member's number; for any other vertex, that of the next one. */
static inline uint32_t sm_rank_of(const sm_ranking *ranking, sm_vertex vertex) {
    if (vertex >= ranking->set.range.end) return ranking->size;
    uint32_t at = vertex - SM_MIN(vertex, ranking->origin);
    if (!ranking->members) return at;
    uint64_t below = ranking->set.bits[at / 64] & (((uint64_t)1 << at % 64) - 1);
    return ranking->word_ranks[at / 64] + (uint32_t)__builtin_popcountll(below);
}

static inline sm_vertex sm_ranked_vertex(const sm_ranking *ranking, uint32_t rank) {
    return ranking->members ? ranking->members[rank] : ranking->origin + rank;
}

/* The vertices with numbers in [first, end), which is not empty. */
static inline sm_vertex_range sm_ranked_range(const sm_ranking *ranking, uint32_t first, uint32_t end) {
    return (sm_vertex_range){sm_ranked_vertex(ranking, first), sm_ranked_vertex(ranking, end - 1) + 1};
}

#endif
