/* sm_vertex_set: a bit per vertex, and a bit per word of those, so that a sparse set is listed, in order, and
 * cleared at little more than the cost of its members. */
#ifndef SM_VERTEX_SET_H
#define SM_VERTEX_SET_H

#include "join/expand/arrivals.h"

typedef struct {
    sm_paged bits;
    uint64_t *summary;
    size_t summary_words;
} sm_vertex_set;

static inline void sm_vertex_set_release(sm_vertex_set *set) {
    sm_paged_release(&set->bits);
    sm_free(set->summary);
    set->summary = NULL;
}

static inline uint64_t sm_vertex_set_word(const sm_vertex_set *set, size_t word) {
    return *(const uint64_t *)sm_paged_read(&set->bits, word * sizeof(uint64_t));
}

static inline void sm_vertex_set_add_word(sm_vertex_set *set, size_t word, uint64_t bits) {
    *(uint64_t *)sm_paged_write(&set->bits, word * sizeof(uint64_t)) |= bits;
    sm_bit_set(set->summary, word);
}

static inline void sm_vertex_set_add(sm_vertex_set *set, sm_vertex vertex) {
    sm_vertex_set_add_word(set, vertex / 64, (uint64_t)1 << vertex % 64);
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
    if (set->bits.frames) sm_paged_clear(&set->bits);
    SM_EACH_WORD(word, set) {
        if (set->bits.memory) ((uint64_t *)set->bits.memory)[word] = 0;
        set->summary[word / 64] &= ~((uint64_t)1 << word % 64);
    }
}

/* Empties a set, or makes one of zeros. */
static inline sm_rc sm_vertex_set_start(sm_vertex_set *set, sm_job *job, uint32_t vertex_count) {
    if (set->summary) {
        sm_vertex_set_clear(set);
        return RC_OK;
    }
    sm_vertex_set_release(set);
    set->summary_words = vertex_count / 4096 + 1;
    size_t bytes = set->summary_words * sizeof *set->summary;
    SM_CHECK(sm_paged_create(job, 64 * bytes, sm_search_memory(job), SM_SEARCH_PURPOSE, &set->bits));
    return (set->summary = sm_alloc_zeroed(job, bytes, SM_SEARCH_PURPOSE)) ? RC_OK : RC_LIMIT;
}

#endif
