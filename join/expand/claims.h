/* sm_claims: the edges that the relationships of one scope have bound, as a stack that can be searched. One
 * worker's; start with zeros. */
#ifndef SM_CLAIMS_H
#define SM_CLAIMS_H

#include "storage/value/value.h"

/* So many are searched one by one. The rest are in a hash table too. */
#define SM_FEW_CLAIMS 12

typedef struct {
    sm_edge *stack;
    size_t count, capacity;
    uint64_t *table; /* an edge plus one, or 0 */
    size_t mask;
} sm_claims;

bool sm_claims_table_has(const sm_claims *claims, sm_edge edge);

static inline bool sm_is_claimed(const sm_claims *claims, sm_edge edge) {
    bool is_claimed = false;
    for (size_t i = 0; i < SM_MIN(claims->count, (size_t)SM_FEW_CLAIMS); i++)
        is_claimed |= claims->stack[i] == edge;
    return is_claimed || (claims->count > SM_FEW_CLAIMS && sm_claims_table_has(claims, edge));
}

sm_rc sm_claim(sm_claims *claims, sm_job *job, sm_edge edge);
/* Gives up the newest claim. */
void sm_unclaim(sm_claims *claims);
void sm_claims_release(sm_claims *claims);

#endif
