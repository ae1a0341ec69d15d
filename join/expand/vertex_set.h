/* sm_vertex_set: a bit per vertex, and a bit per word of those, so that a sparse set is listed, in order, and
 * cleared at little more than the cost of its members. */
#ifndef SM_VERTEX_SET_H
#define SM_VERTEX_SET_H

#include "storage/runtime/memory.h"
#include "storage/value/value.h"

typedef struct {
    uint64_t *bits, *summary; /* one block: sm_free(bits) */
    size_t summary_words;
} sm_vertex_set;

static inline sm_rc sm_vertex_set_init(sm_vertex_set *set, sm_job *job, uint32_t vertex_count) {
    size_t summary_words = vertex_count / 4096 + 1;
    uint64_t *bits =
        sm_alloc_zeroed(job, summary_words * 65 * sizeof *bits, "the nodes that a search has reached");
    *set = (sm_vertex_set){bits, bits ? bits + summary_words * 64 : NULL, summary_words};
    return bits ? RC_OK : RC_LIMIT;
}

static inline void sm_vertex_set_add(sm_vertex_set *set, sm_vertex vertex) {
    sm_bit_set(set->bits, vertex);
    sm_bit_set(set->summary, vertex / 64);
}

/* The first word from `word` on that may have a member, or SIZE_MAX. */
static inline size_t sm_vertex_set_next_word(const sm_vertex_set *set, size_t word) {
    for (; word / 64 < set->summary_words; word = (word | 63) + 1) {
        uint64_t rest = set->summary[word / 64] >> word % 64;
        if (rest) return word + (size_t)__builtin_ctzll(rest);
    }
    return SIZE_MAX;
}

/* The vertex of the lowest of `bits`, which lie in that word. */
static inline sm_vertex sm_first_of_word(size_t word, uint64_t bits) {
    return (sm_vertex)(word * 64) + (sm_vertex)__builtin_ctzll(bits);
}

#define SM_EACH_WORD(word, set)                                                                              \
    for (size_t word = sm_vertex_set_next_word(set, 0); (word) != SIZE_MAX;                                  \
         (word) = sm_vertex_set_next_word(set, (word) + 1))

static inline void sm_vertex_set_clear(sm_vertex_set *set) {
    SM_EACH_WORD(word, set) {
        set->bits[word] = 0;
        set->summary[word / 64] &= ~((uint64_t)1 << word % 64);
    }
}

#endif
