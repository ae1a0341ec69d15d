#include "join/expand/claims.h"

#include "storage/runtime/memory.h"

/* Where the edge is, or would go. */
static uint64_t *slot_of(const sm_claims *claims, sm_edge edge) {
    size_t at = (edge * 0x9e3779b97f4a7c15U >> 24) & claims->mask;
    while (claims->table[at] && claims->table[at] != edge + 1) at = (at + 1) & claims->mask;
    return &claims->table[at];
}

bool sm_claims_table_has(const sm_claims *claims, sm_edge edge) {
    return *slot_of(claims, edge) != 0;
}

static sm_rc grow_table(sm_claims *claims, sm_job *job) {
    size_t slots = claims->table ? 2 * (claims->mask + 1) : 64;
    uint64_t *table = sm_alloc_zeroed(job, slots * sizeof *table, "a long path");
    if (!table) return RC_LIMIT;
    sm_free(claims->table);
    claims->table = table;
    claims->mask = slots - 1;
    for (size_t i = SM_FEW_CLAIMS; i < claims->count; i++)
        *slot_of(claims, claims->stack[i]) = claims->stack[i] + 1;
    return RC_OK;
}

sm_rc sm_claim(sm_claims *claims, sm_job *job, sm_edge edge) {
    if (claims->count == claims->capacity)
        SM_CHECK(
            sm_grow(job, &claims->stack, &claims->capacity, claims->count + 1, sizeof edge, "a long path"));
    if (claims->count >= SM_FEW_CLAIMS) {
        if (2 * claims->count > claims->mask) SM_CHECK(grow_table(claims, job));
        *slot_of(claims, edge) = edge + 1;
    }
    claims->stack[claims->count++] = edge;
    return RC_OK;
}

/* Nothing has probed past the newest entry, so it can simply be erased. */
void sm_unclaim(sm_claims *claims) {
    if (--claims->count >= SM_FEW_CLAIMS) *slot_of(claims, claims->stack[claims->count]) = 0;
}

void sm_claims_release(sm_claims *claims) {
    sm_free(claims->stack);
    sm_free(claims->table);
}
