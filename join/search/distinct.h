/* Counts the ways to pick a different candidate from each of several domains, without listing them. */
#ifndef SM_SEARCH_DISTINCT_H
#define SM_SEARCH_DISTINCT_H

#include "join/search/sets.h"

enum { DISTINCT_MOST_KINDS = 10, DISTINCT_MOST_STATES = 2048 };

/* One worker's. Start with zeros. */
typedef struct {
    uint32_t cells[1 << DISTINCT_MOST_KINDS];
    uint64_t ways[DISTINCT_MOST_STATES], terms[DISTINCT_MOST_STATES];
} sm_distinct_scratch;

/* Overwrites the array. False if too many of them differ for it to pay. */
bool sm_count_distinct(sm_distinct_scratch *scratch, sm_domain *domains, uint32_t count, uint64_t *out);

#endif
