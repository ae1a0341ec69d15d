#include "star/pattern.h"

#include <string.h>

sm_rc sm_indexes_add(sm_arena *arena, sm_indexes *indexes, uint32_t item) {
    if (sm_indexes_have(*indexes, item)) return RC_OK;
    uint32_t count = indexes->count;
    if ((count & (count - 1)) == 0) { /* the capacity is the next power of two */
        uint32_t *items;
        SM_CHECK(SM_NEW(arena, items, count ? 2 * (size_t)count : 1));
        if (count) memcpy(items, indexes->items, count * sizeof *items);
        indexes->items = items;
    }
    indexes->items[indexes->count++] = item;
    return RC_OK;
}

bool sm_indexes_match(sm_indexes a, sm_indexes b) {
    if (a.count != b.count) return false;
    if (a.items == b.items) return true;
    for (uint32_t i = 0; i < a.count; i++)
        if (!sm_indexes_have(b, a.items[i])) return false;
    return true;
}
