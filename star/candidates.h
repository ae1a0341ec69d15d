/* The vertices that pass a pattern node's labels and filters. */
#ifndef SM_CANDIDATES_H
#define SM_CANDIDATES_H

#include "star/facts.h"
#include "star/tester.h"

typedef struct {
    sm_vertex_range range;
    bool is_filtered; /* the node's filters are applied here; if not, the join applies them */
    uint64_t *bits;   /* bit 0 is range.first rounded down to 64; NULL if the range is all that is known */
    double count;     /* exact if there are bits, else an estimate */
} sm_candidates;

static inline sm_vertex sm_candidates_origin(const sm_candidates *candidates) {
    return candidates->range.first & ~(sm_vertex)63;
}
/* The vertex must lie in the range. */
static inline bool sm_is_candidate(const sm_candidates *candidates, sm_vertex vertex) {
    return !candidates->bits || sm_bit(candidates->bits, vertex - sm_candidates_origin(candidates));
}
static inline bool sm_candidates_have(const sm_candidates *candidates, sm_vertex vertex) {
    return vertex >= candidates->range.first && vertex < candidates->range.end &&
           sm_is_candidate(candidates, vertex);
}
/* The first candidate in [vertex, end), which lies in the range; `end` or more if there is none. */
static inline sm_vertex sm_next_candidate(const sm_candidates *candidates, sm_vertex vertex, sm_vertex end) {
    if (!candidates->bits) return vertex;
    sm_vertex origin = sm_candidates_origin(candidates);
    for (uint64_t at = vertex; at < end; at = (at | 63) + 1) {
        uint64_t word = candidates->bits[(at - origin) / 64] >> at % 64;
        if (word) return (sm_vertex)at + (sm_vertex)__builtin_ctzll(word);
    }
    return end;
}

/* The share of its elements that a test is guessed to let through. */
double sm_test_selectivity(const sm_test *test);

/* Fills out[node] from the catalog alone. */
void sm_candidates_estimate(const sm_catalog *catalog, const sm_pattern *pattern, const sm_facts *facts,
                            sm_candidates *out);

/* Whether the node has filters but no seeds. Without `runs_expressions`, none of them may be an expression.
 */
bool sm_candidates_want_bitmap(const sm_pattern *pattern, uint32_t node, bool runs_expressions);

/* Turns the estimates of those nodes into bitmaps, as far as `*memory` goes, and takes what they use from it.
 * Nodes with the same filters share one. */
sm_rc sm_candidates_find(const sm_matching *matching, const sm_facts *facts, bool runs_expressions,
                         size_t *memory, sm_candidates *candidates);
void sm_candidates_release(const sm_pattern *pattern, sm_candidates *candidates);

#endif
