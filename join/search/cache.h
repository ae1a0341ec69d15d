/* sm_part_cache: the counts of parts of the pattern, by their nodes and those nodes' domains. Keys are
 * compared in full. When it is full, it forgets what was cheapest to count. Thread-safe. */
#ifndef SM_SEARCH_CACHE_H
#define SM_SEARCH_CACHE_H

#include "join/search/sets.h"

/* A key names a block of candidates in 24 bits. */
#define SM_MOST_CANDIDATES ((uint32_t)1 << 30)

typedef struct sm_part_cache sm_part_cache;

typedef struct {
    sm_node_set nodes;
    const sm_domain *domains; /* by node */
    uint64_t hash;
    size_t blocks;
} sm_part_key;

sm_part_key sm_part_key_of(sm_node_set nodes, const sm_domain *domains);

/* It starts small and grows to at most `memory`. */
sm_rc sm_part_cache_create(sm_job *job, size_t memory, sm_part_cache **out);
void sm_part_cache_release(sm_part_cache *cache);

bool sm_part_cache_find(sm_part_cache *cache, const sm_part_key *key, uint64_t *count);
/* `steps` is the work that the count took. */
void sm_part_cache_add(sm_part_cache *cache, const sm_part_key *key, uint64_t count, uint64_t steps);

#endif
