/* sm_top: one worker's filter in front of a sort of which only the first rows are wanted. It holds the best
 * records so far, and knows a bound that no wanted record reaches. */
#ifndef SM_TOP_H
#define SM_TOP_H

#include "engine/exec/rows/row_record.h"

typedef struct {
    sm_bytes key, payload;
    uint64_t weight;
    sm_value lead; /* the first value of the key, valid only if it is a number */
} sm_top_record;

/* Start zeroed but for `wanted`, which is at least 1, and `arena.job`. */
typedef struct {
    _Alignas(SM_CACHE_LINE) uint64_t wanted;
    sm_value bound_lead; /* of the bound, if there is one and it is a number; else null */
    sm_kept_key bound;
    sm_top_record *records;
    size_t count, capacity, untrimmed;
    sm_arena arena;
} sm_top;

/* The cheap test, which needs only the first value of the key. */
static inline bool sm_top_rejects_lead(const sm_top *top, const sm_value *lead, bool descending) {
    const sm_value *bound = &top->bound_lead;
    if (lead->kind != bound->kind) return false;
    if (lead->kind == VALUE_INTEGER)
        return descending ? lead->integer < bound->integer : lead->integer > bound->integer;
    return lead->kind == VALUE_FLOAT && (descending ? lead->real < bound->real : lead->real > bound->real);
}
bool sm_top_rejects_key(const sm_top *top, sm_bytes key);

/* Copies the record. */
sm_rc sm_top_add(sm_top *top, const sm_top_record *record);

static inline size_t sm_top_bytes(const sm_top *top) {
    return top->arena.held + top->capacity * sizeof *top->records;
}

/* Moves the records to the sorter. The bound stays. */
sm_rc sm_top_unload(sm_top *top, sm_sorter *sorter, unsigned worker);
void sm_top_release(sm_top *top);

#endif
