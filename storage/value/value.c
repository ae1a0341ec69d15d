#include "storage/value/value.h"

#include <math.h>
#include <string.h>
#include <xxhash.h>

/* A bijection in which every input bit reaches every output bit. */
static uint64_t mix(uint64_t bits) {
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB;
    return bits ^ bits >> 31;
}

static uint64_t hash_word(sm_value_kind kind, uint64_t word) {
    return mix(word + (kind + 1) * 0x9E3779B97F4A7C15);
}

static uint64_t hash_float(double real) {
    if (real >= -0x1p63 && real < 0x1p63 && (double)(int64_t)real == real)
        return hash_word(VALUE_INTEGER, (int64_t)real);
    uint64_t bits = 0; /* for every NaN */
    if (!isnan(real)) memcpy(&bits, &real, sizeof bits);
    return hash_word(VALUE_FLOAT, bits);
}

uint64_t sm_value_hash(const sm_value *value) {
    switch (value->kind) {
    case VALUE_BOOLEAN:
        return hash_word(VALUE_BOOLEAN, value->boolean);
    case VALUE_INTEGER:
        return hash_word(VALUE_INTEGER, value->integer);
    case VALUE_FLOAT:
        return hash_float(value->real);
    case VALUE_STRING:
        return XXH3_64bits(value->text, value->length);
    case VALUE_NODE:
        return hash_word(VALUE_NODE, value->node);
    case VALUE_EDGE:
        return hash_word(VALUE_EDGE, value->edge);
    default:
        break;
    }
    size_t count = sm_value_item_count(value);
    uint64_t hash = hash_word(value->kind, count);
    for (size_t i = 0; i < count; i++) hash = mix(hash + sm_value_hash(&value->items[i]));
    return hash;
}

sm_rc sm_value_copy(sm_arena *arena, const sm_value *value, sm_value *out) {
    sm_value copy = *value;
    size_t count = sm_value_item_count(value);
    if (value->kind == VALUE_STRING) {
        copy.text = sm_arena_copy(arena, value->text, value->length);
        if (!copy.text) return RC_LIMIT;
    } else if (count) {
        sm_value *items = sm_arena_alloc(arena, count * sizeof *items);
        if (!items) return RC_LIMIT;
        for (size_t i = 0; i < count; i++) SM_CHECK(sm_value_copy(arena, &value->items[i], &items[i]));
        copy.items = items;
    }
    *out = copy;
    return RC_OK;
}

const char *sm_value_kind_name(sm_value_kind kind) {
    static const char *const names[] = {
        [VALUE_NULL] = "Null",   [VALUE_BOOLEAN] = "Boolean", [VALUE_INTEGER] = "Integer",
        [VALUE_FLOAT] = "Float", [VALUE_STRING] = "String",   [VALUE_LIST] = "List",
        [VALUE_MAP] = "Map",     [VALUE_NODE] = "Node",       [VALUE_EDGE] = "Relationship",
        [VALUE_PATH] = "Path",
    };
    return names[kind];
}
