#include "join/search/distinct.h"

#include <string.h>

enum { MOST_FOR_PARTITIONS = 7 };

/* Gathers the lowest block that any domain has left: words[i] is domain i's part of it. */
static inline bool next_words(const sm_domain *domains, uint32_t count, uint32_t *cursors, uint64_t *words) {
    uint64_t index = UINT64_MAX;
    for (uint32_t i = 0; i < count; i++)
        if (cursors[i] < domains[i].length) index = SM_MIN(index, domains[i].blocks[cursors[i]].index);
    if (index == UINT64_MAX) return false;
    for (uint32_t i = 0; i < count; i++) {
        bool is_here = cursors[i] < domains[i].length && domains[i].blocks[cursors[i]].index == index;
        words[i] = is_here ? domains[i].blocks[cursors[i]++].bits : 0;
    }
    return true;
}

static uint64_t count_pair(sm_domain a, sm_domain b) {
    uint64_t shared = 0;
    for (uint32_t i = 0, j = 0; i < a.length && j < b.length;) {
        uint64_t x = a.blocks[i].index, y = b.blocks[j].index;
        shared += x == y ? sm_ones(a.blocks[i].bits & b.blocks[j].bits) : 0;
        i += x <= y;
        j += y <= x;
    }
    return (uint64_t)a.size * b.size - shared;
}

/* shared[subset] becomes the size of the subset's intersection. Empty ones are not visited. */
static void measure_intersections(const sm_domain *domains, uint32_t count, uint64_t *shared) {
    uint32_t cursors[MOST_FOR_PARTITIONS] = {0}, subsets[1 << MOST_FOR_PARTITIONS];
    uint64_t words[MOST_FOR_PARTITIONS], common[1 << MOST_FOR_PARTITIONS];
    memset(shared, 0, sizeof *shared << count);
    while (next_words(domains, count, cursors, words)) {
        uint32_t found = 1;
        subsets[0] = 0;
        common[0] = UINT64_MAX;
        for (uint32_t i = 0; i < count; i++) {
            for (uint32_t j = 0, before = words[i] ? found : 0; j < before; j++) {
                subsets[found] = subsets[j] | 1U << i;
                common[found] = common[j] & words[i];
                found += common[found] != 0;
            }
        }
        for (uint32_t j = 1; j < found; j++) shared[subsets[j]] += sm_ones(common[j]);
    }
}

/* Inclusion and exclusion over the ways in which picks can coincide: k of them that fall together have the
 * weight (-1)^(k-1) (k-1)!. The sums wrap around, which is harmless if the result fits. */
static uint64_t count_by_partitions(const sm_domain *domains, uint32_t count) {
    static const int64_t weights[MOST_FOR_PARTITIONS + 1] = {0, 1, -1, 2, -6, 24, -120, 720};
    uint64_t shared[1 << MOST_FOR_PARTITIONS], ways[1 << MOST_FOR_PARTITIONS];
    measure_intersections(domains, count, shared);
    ways[0] = 1;
    uint32_t last = 1U << (count - 1);
    for (uint32_t top = 1; top <= last; top *= 2) {
        /* Of the subsets with the last domain, only the whole is wanted. */
        uint32_t all = top - 1;
        for (uint32_t rest = top == last ? all : 0; rest <= all; rest++) ways[top | rest] = 0;
        for (uint32_t with = 0; with <= all; with++) {
            if (!shared[top | with]) continue;
            uint64_t weight = shared[top | with] * (uint64_t)weights[sm_ones(with) + 1];
            uint32_t others = all & ~with, rest = others;
            do {
                ways[top | with | rest] += weight * ways[rest];
                rest = (rest - 1) & others;
            } while (rest != others && top != last);
        }
    }
    return ways[2 * last - 1];
}

/* Equal domains are one kind. A state says how many of each kind have picked, as digits of one number. */
typedef struct {
    sm_distinct_scratch *scratch;
    uint32_t count, states;
    uint32_t members[DISTINCT_MOST_KINDS], strides[DISTINCT_MOST_KINDS];
} kinds;

static bool find_kinds(sm_domain *domains, uint32_t count, kinds *out) {
    for (uint32_t i = 0; i < count; i++) {
        uint32_t k = 0;
        while (k < out->count && !sm_domains_equal(domains[k], domains[i])) k++;
        if (k == DISTINCT_MOST_KINDS) return false;
        if (k == out->count) domains[out->count++] = domains[i];
        out->members[k]++;
    }
    for (uint32_t k = 0; k < out->count; k++) {
        out->strides[k] = out->states;
        out->states *= out->members[k] + 1;
        if (out->states > DISTINCT_MOST_STATES) return false;
    }
    return true;
}

/* A cell is the candidates that exactly the kinds of `subset` have. */
static void measure_cells(const kinds *all, const uint64_t *words, uint32_t k, uint32_t subset,
                          uint64_t bits) {
    if (!bits) return;
    if (k == all->count) {
        all->scratch->cells[subset] += sm_ones(bits);
        return;
    }
    measure_cells(all, words, k + 1, subset | 1U << k, bits & words[k]);
    measure_cells(all, words, k + 1, subset, bits & ~words[k]);
}

static uint64_t binomial(uint32_t n, uint32_t k) {
    unsigned __int128 value = 1;
    for (uint32_t i = 0; i < SM_MIN(k, n - k) && value < SM_TOO_MANY; i++) value = value * (n - i) / (i + 1);
    return (uint64_t)SM_MIN(value, SM_TOO_MANY);
}

/* Hands one more candidate to a node of one of the kinds. False if no node is left to take it. */
static bool hand_out(const kinds *all, uint32_t subset, uint64_t *terms) {
    uint32_t waiting[DISTINCT_MOST_KINDS] = {0};
    bool is_taken = false;
    for (uint32_t state = all->states; state--;) {
        uint64_t ways = terms[state];
        terms[state] = 0;
        for (uint32_t left = ways ? subset : 0; left; left &= left - 1) {
            int k = __builtin_ctz(left);
            if (!waiting[k]) continue;
            uint64_t *next = &terms[state + all->strides[k]];
            *next = sm_capped_sum(*next, sm_weight_product(ways, waiting[k]));
            is_taken = true;
        }
        for (uint32_t k = 0; k < all->count && ++waiting[k] > all->members[k]; k++) waiting[k] = 0;
    }
    return is_taken;
}

/* Goes through the cells, and for each through the number of its candidates that are picked. */
static uint64_t count_by_cells(const kinds *all, const sm_domain *domains) {
    sm_distinct_scratch *scratch = all->scratch;
    uint32_t cursors[DISTINCT_MOST_KINDS] = {0};
    uint64_t words[DISTINCT_MOST_KINDS], *ways = scratch->ways, *terms = scratch->terms;
    while (next_words(domains, all->count, cursors, words)) measure_cells(all, words, 0, 0, UINT64_MAX);
    memset(ways, 0, all->states * sizeof *ways);
    ways[0] = 1;
    for (uint32_t subset = 0; subset < 1U << all->count; subset++) {
        uint32_t size = scratch->cells[subset];
        scratch->cells[subset] = 0;
        if (!size || !subset) continue;
        memcpy(terms, ways, all->states * sizeof *ways);
        for (uint32_t picked = 1; picked <= size && hand_out(all, subset, terms); picked++) {
            uint64_t choices = binomial(size, picked);
            for (uint32_t state = 0; state < all->states; state++)
                ways[state] = sm_capped_sum(ways[state], sm_weight_product(terms[state], choices));
        }
    }
    return ways[all->states - 1];
}

bool sm_count_distinct(sm_distinct_scratch *scratch, sm_domain *domains, uint32_t count, uint64_t *out) {
    uint64_t bound = 1;
    for (uint32_t i = 0; i < count; i++) bound = sm_weight_product(bound, domains[i].size);
    if (count <= MOST_FOR_PARTITIONS && bound < SM_TOO_MANY) {
        *out = count < 2    ? bound
               : count == 2 ? count_pair(domains[0], domains[1])
                            : count_by_partitions(domains, count);
        return true;
    }
    kinds all = {scratch, .states = 1};
    if (!find_kinds(domains, count, &all)) return false;
    *out = count_by_cells(&all, domains);
    return true;
}
