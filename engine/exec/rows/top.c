#include "engine/exec/rows/top.h"

#include <stdlib.h>
#include <string.h>

#include "storage/runtime/memory.h"

#define LEAST_UNTRIMMED 64

static int compare_keys(sm_bytes a, sm_bytes b) {
    /* No key is the start of another. */
    return memcmp(a.data, b.data, SM_MIN(a.length, b.length));
}

static int compare_records(const void *a, const void *b) {
    return compare_keys(((const sm_top_record *)a)->key, ((const sm_top_record *)b)->key);
}

bool sm_top_rejects_key(const sm_top *top, sm_bytes key) {
    return top->bound.data && compare_keys(key, (sm_bytes){top->bound.data, top->bound.length}) >= 0;
}

static sm_rc move_to(sm_arena *arena, sm_top_record *record) {
    uint8_t *copy = sm_arena_alloc(arena, record->key.length + record->payload.length);
    if (!copy) return RC_LIMIT;
    record->key.data = memcpy(copy, record->key.data, record->key.length);
    record->payload.data = memcpy(copy + record->key.length, record->payload.data, record->payload.length);
    return RC_OK;
}

/* Drops the records that come after the wanted ones, and moves the bound up. */
static sm_rc trim(sm_top *top) {
    top->untrimmed = 0;
    qsort(top->records, top->count, sizeof *top->records, compare_records);
    size_t kept = 0;
    uint64_t missing = top->wanted;
    for (; kept < top->count && missing > 0; kept++) missing -= SM_MIN(missing, top->records[kept].weight);
    if (missing > 0) return RC_OK;

    const sm_top_record *last = &top->records[kept - 1];
    SM_CHECK(sm_key_keep(top->arena.job, &top->bound, last->key.data, last->key.length));
    top->bound_lead =
        last->lead.kind == VALUE_INTEGER || last->lead.kind == VALUE_FLOAT ? last->lead : sm_null();
    sm_rc rc = RC_OK;
    sm_arena old = top->arena;
    top->arena = (sm_arena){.job = old.job};
    for (top->count = 0; top->count < kept; top->count++)
        SM_TRY(move_to(&top->arena, &top->records[top->count]));
done:
    sm_arena_release(&old);
    return rc;
}

sm_rc sm_top_add(sm_top *top, const sm_top_record *record) {
    SM_CHECK(
        sm_grow(top->arena.job, &top->records, &top->capacity, top->count + 1, sizeof *record, "ORDER BY"));
    top->records[top->count] = *record;
    SM_CHECK(move_to(&top->arena, &top->records[top->count]));
    top->count++;
    return ++top->untrimmed >= SM_MAX(top->wanted, LEAST_UNTRIMMED) ? trim(top) : RC_OK;
}

static void drop_records(sm_top *top) {
    sm_arena_release(&top->arena);
    sm_free(top->records);
    top->records = NULL;
    top->count = top->capacity = top->untrimmed = 0;
}

sm_rc sm_top_unload(sm_top *top, sm_sorter *sorter, unsigned worker) {
    for (size_t i = 0; i < top->count; i++) {
        const sm_top_record *record = &top->records[i];
        SM_CHECK(sm_sorter_add(sorter, worker, record->key.data, record->key.length, record->payload.data,
                               record->payload.length));
    }
    drop_records(top);
    return RC_OK;
}

void sm_top_release(sm_top *top) {
    drop_records(top);
    sm_free(top->bound.data);
}
