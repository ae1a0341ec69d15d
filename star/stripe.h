/* sm_stripe: the vertices of one share of a job; one of `count` disjoint sets that together hold them all. */
#ifndef SM_STRIPE_H
#define SM_STRIPE_H

#include "storage/value/value.h"

typedef struct {
    uint32_t index, count; /* the index counts from 0; the count is below 2^31 */
} sm_stripe;

/* Ids descend by degree. They are dealt out forth and back, so that no share always gets the busier one. */
static inline bool sm_stripe_has(const sm_stripe *share, sm_vertex vertex) {
    uint32_t turn = vertex % (2 * share->count);
    return turn == share->index || turn == 2 * share->count - 1 - share->index;
}

#endif
