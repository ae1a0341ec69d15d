#include "storage/store/names.h"

#include <string.h>
#include <xxhash.h>

#include "storage/runtime/memory.h"

static const char purpose[] = "the names of labels, types and properties";

/* The slot that holds the text, or the free one where it belongs. */
static uint32_t *slot_of(const sm_name_table *table, const char *text, size_t length) {
    for (uint64_t hash = XXH3_64bits(text, length);; hash++) {
        uint32_t *slot = &table->slots[hash & (table->slot_count - 1)];
        if (!*slot) return slot;
        const sm_value *known = &table->texts[*slot - 1];
        if (known->length == length && (length == 0 || memcmp(known->text, text, length) == 0)) return slot;
    }
}

uint32_t sm_name_table_find(const sm_name_table *table, const char *text, size_t length) {
    uint32_t slot = table->count ? *slot_of(table, text, length) : 0;
    return slot ? slot - 1 : SM_NONE;
}

static sm_rc double_slots(sm_name_table *table, sm_job *job) {
    uint32_t slot_count = SM_MAX(2 * table->slot_count, 16);
    uint32_t *slots = sm_alloc_zeroed(job, slot_count * sizeof *slots, purpose);
    if (!slots) return RC_LIMIT;
    sm_free(table->slots);
    table->slots = slots;
    table->slot_count = slot_count;
    for (uint32_t id = 0; id < table->count; id++)
        *slot_of(table, table->texts[id].text, table->texts[id].length) = id + 1;
    return RC_OK;
}

sm_rc sm_name_table_add(sm_name_table *table, sm_arena *arena, const char *text, size_t length) {
    SM_CHECK(
        sm_grow(arena->job, &table->texts, &table->capacity, table->count + 1, sizeof(sm_value), purpose));
    if (2 * table->count >= table->slot_count) SM_CHECK(double_slots(table, arena->job));
    const char *copy = sm_arena_copy(arena, length ? text : "", length);
    if (!copy) return RC_LIMIT;
    table->texts[table->count++] = sm_string(copy, (uint32_t)length);
    *slot_of(table, copy, length) = table->count;
    return RC_OK;
}

void sm_name_table_release(sm_name_table *table) {
    sm_free(table->texts);
    sm_free(table->slots);
}
