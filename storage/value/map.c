#include "storage/value/map.h"

#include <stdlib.h>
#include <string.h>

static int compare_keys(const void *left, const void *right) {
    const sm_value *a = left;
    const sm_value *b = right;
    uint32_t shared = SM_MIN(a->length, b->length);
    int order = shared ? memcmp(a->text, b->text, shared) : 0;
    return order ? order : (a->length > b->length) - (a->length < b->length);
}

/* qsort need not be stable, so during the sort a key holds its entry's position in place of its kind. */
static int compare_entries(const void *left, const void *right) {
    const sm_value *a = left;
    const sm_value *b = right;
    int order = compare_keys(a, b);
    return order ? order : (a->kind > b->kind) - (a->kind < b->kind);
}

sm_value sm_map_of(sm_value *items, uint32_t count) {
    for (size_t i = 0; i < count; i++) items[2 * i].kind = (sm_value_kind)i;
    if (count > 1) qsort(items, count, 2 * sizeof *items, compare_entries);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (i + 1 < count && compare_keys(&items[2 * i], &items[2 * i + 2]) == 0) continue;
        items[2 * kept] = sm_string(items[2 * i].text, items[2 * i].length);
        items[2 * kept++ + 1] = items[2 * i + 1];
    }
    return (sm_value){.kind = VALUE_MAP, .length = (uint32_t)kept, .items = items};
}

sm_value sm_map_get(const sm_value *map, const sm_value *key) {
    if (map->length == 0) return sm_null();
    const sm_value *entry = bsearch(key, map->items, map->length, 2 * sizeof *map->items, compare_keys);
    return entry ? entry[1] : sm_null();
}
