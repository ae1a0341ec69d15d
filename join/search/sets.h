/* The sets and numbers that the search works with. */
#ifndef SM_SEARCH_SETS_H
#define SM_SEARCH_SETS_H

#include "join/count/weights.h"

static inline uint64_t sm_capped_sum(uint64_t a, uint64_t b) {
    uint64_t sum;
    return __builtin_add_overflow(a, b, &sum) ? SM_TOO_MANY : sum;
}

/* The baseline instruction set has no POPCNT, and the compiler's substitute is a call. */
static inline uint32_t sm_ones(uint64_t word) {
    word -= word >> 1 & 0x5555555555555555;
    word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333);
    return (uint32_t)(((word + (word >> 4)) & 0x0f0f0f0f0f0f0f0f) * 0x0101010101010101 >> 56);
}

static inline uint64_t sm_stir(uint64_t hash, uint64_t word) {
    unsigned __int128 product = (unsigned __int128)(hash ^ word ^ 0xa0761d6478bd642f) * 0x9e3779b97f4a7c15;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

enum { NODE_SET_WORDS = SM_MOST_PATTERN_NODES / 64 };

typedef struct {
    uint64_t words[NODE_SET_WORDS];
} sm_node_set;

static inline bool sm_nodes_have(const sm_node_set *set, uint32_t node) {
    return sm_bit(set->words, node);
}
static inline void sm_nodes_add(sm_node_set *set, uint32_t node) {
    sm_bit_set(set->words, node);
}
static inline void sm_nodes_remove(sm_node_set *set, uint32_t node) {
    set->words[node / 64] &= ~((uint64_t)1 << node % 64);
}
static inline sm_node_set sm_nodes_both(sm_node_set a, sm_node_set b) {
    for (int i = 0; i < NODE_SET_WORDS; i++) a.words[i] &= b.words[i];
    return a;
}
static inline sm_node_set sm_nodes_either(sm_node_set a, sm_node_set b) {
    for (int i = 0; i < NODE_SET_WORDS; i++) a.words[i] |= b.words[i];
    return a;
}
static inline sm_node_set sm_nodes_without(sm_node_set a, sm_node_set b) {
    for (int i = 0; i < NODE_SET_WORDS; i++) a.words[i] &= ~b.words[i];
    return a;
}
static inline bool sm_nodes_any(sm_node_set set) {
    uint64_t any = 0;
    for (int i = 0; i < NODE_SET_WORDS; i++) any |= set.words[i];
    return any;
}
static inline uint32_t sm_nodes_count(sm_node_set set) {
    uint32_t count = 0;
    for (int i = 0; i < NODE_SET_WORDS; i++)
        if (set.words[i]) count += sm_ones(set.words[i]);
    return count;
}
/* Removes the lowest node and returns it, or SM_NONE. */
static inline uint32_t sm_nodes_take(sm_node_set *set) {
#pragma GCC unroll 4
    for (uint32_t i = 0; i < NODE_SET_WORDS; i++) {
        uint64_t word = set->words[i];
        if (!word) continue;
        set->words[i] = word & (word - 1);
        return i * 64 + (uint32_t)__builtin_ctzll(word);
    }
    return SM_NONE;
}

/* The candidates numbered from 64 * index on. A set of candidates is its non-empty blocks, ascending, so it
 * is as quick as a bitmap where they crowd and as small as a list where they do not. */
typedef struct {
    uint64_t bits, index;
} sm_bit_block;

/* The candidates that a node may still bind. */
typedef struct {
    sm_bit_block *blocks;
    uint32_t length, size; /* in blocks, in candidates */
} sm_domain;

static inline uint32_t sm_lowest_candidate(uint64_t index, uint64_t bits) {
    return (uint32_t)index * 64 + (uint32_t)__builtin_ctzll(bits);
}

/* The first block with at least that index, or `end`. */
static inline const sm_bit_block *sm_blocks_seek(const sm_bit_block *at, const sm_bit_block *end,
                                                 uint64_t index) {
    for (ptrdiff_t half; (half = (end - at) / 2) > 4;) {
        if (at[half].index < index)
            at += half;
        else
            end = at + half;
    }
    while (at < end && at->index < index) at++;
    return at;
}

static inline bool sm_domain_has(sm_domain domain, uint32_t candidate) {
    const sm_bit_block *end = domain.blocks + domain.length;
    const sm_bit_block *block = sm_blocks_seek(domain.blocks, end, candidate / 64);
    return block < end && block->index == candidate / 64 && block->bits >> candidate % 64 & 1;
}

static inline bool sm_domains_overlap(sm_domain a, sm_domain b) {
    for (uint32_t i = 0, j = 0; i < a.length && j < b.length;) {
        uint64_t x = a.blocks[i].index, y = b.blocks[j].index;
        if (x == y && a.blocks[i].bits & b.blocks[j].bits) return true;
        i += x <= y;
        j += y <= x;
    }
    return false;
}

static inline bool sm_domains_equal(sm_domain a, sm_domain b) {
    if (a.size != b.size || a.length != b.length) return false;
    for (uint32_t i = 0; i < a.length; i++)
        if (a.blocks[i].bits != b.blocks[i].bits || a.blocks[i].index != b.blocks[i].index) return false;
    return true;
}

#endif
