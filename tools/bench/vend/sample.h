/* What the benchmark takes from a graph: absent pairs to ask about, and a Bloom filter of its edges. */
#ifndef BENCH_VEND_SAMPLE_H
#define BENCH_VEND_SAMPLE_H

#include "storage/store/store.h"

#define SAMPLE_PAIRS 1000000

typedef enum { PAIRS_RANDOM, PAIRS_NEAR, PAIR_KINDS } pair_kind;

typedef struct {
    uint64_t *words, bits;
    unsigned hashes;
} bloom_filter;

typedef struct {
    int64_t pairs[PAIR_KINDS][SAMPLE_PAIRS][2];
    bloom_filter bloom;
} sample;

/* Free `out->bloom.words`. The whole graph is held meanwhile, outside the budget. */
sm_rc draw_sample(sm_job *job, sm_store *store, uint64_t bloom_bytes, sample *out);
bool bloom_may_join(const bloom_filter *bloom, sm_vertex a, sm_vertex b);

#endif
