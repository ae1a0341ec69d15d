/* What the hash tables of the row operators share. */
#ifndef SM_ROWS_HASH_H
#define SM_ROWS_HASH_H

#include "storage/value/value.h"

/* The high half of the result depends on every bit of the word. */
static inline uint64_t sm_mix(uint64_t word) {
    unsigned __int128 product = (unsigned __int128)word * 0x9E3779B97F4A7C15U;
    return ((uint64_t)product ^ (uint64_t)(product >> 64)) * 0xD6E8FEB86659FD93U;
}

/* Whether the value is an integer, or a float that is grouped with one. */
static inline bool sm_as_integer(const sm_value *value, int64_t *out) {
    if (SM_LIKELY(value->kind == VALUE_INTEGER)) {
        *out = value->integer;
        return true;
    }
    if (value->kind != VALUE_FLOAT || !(value->real >= -0x1p63 && value->real < 0x1p63)) return false;
    *out = (int64_t)value->real;
    return (double)*out == value->real;
}

#endif
