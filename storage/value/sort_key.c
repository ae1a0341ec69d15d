/* A sort key is the value's rank in one byte, followed by (numbers big-endian):
 *   number       the nearest double in 8 ordered bytes, then in 2 what an integer differs from it by
 *   string       the bytes, with 0 and 1 written as 1 1 and 1 2, then 0
 *   list, path   the items, then 0
 *   map          the size, all keys, all values
 * No key is a prefix of another, so keys can be concatenated, and inverting the bytes reverses the order. */
#include <endian.h>
#include <math.h>
#include <string.h>

#include "storage/value/codec.h"

enum { END = 0, ESCAPE = 1, LONGEST_FIXED_KEY = 11 };

size_t sm_sort_key_most_bytes(const sm_value *value) {
    if (value->kind == VALUE_STRING) return 2 + 2 * (size_t)value->length;
    size_t bytes = LONGEST_FIXED_KEY, count = sm_value_item_count(value);
    for (size_t i = 0; i < count; i++) bytes += sm_sort_key_most_bytes(&value->items[i]);
    return bytes;
}

static uint8_t *put_big_endian(uint8_t *out, uint64_t number, size_t bytes) {
    uint64_t word = htobe64(number << (64 - 8 * bytes));
    return mempcpy(out, &word, bytes);
}

static uint8_t *put_number(uint8_t *out, double nearest, int remainder) {
    uint64_t bits = 0, sign = (uint64_t)1 << 63;
    if (nearest != 0) memcpy(&bits, &nearest, sizeof bits); /* -0.0 is 0.0 */
    out = put_big_endian(out, bits & sign ? ~bits : bits | sign, 8);
    return put_big_endian(out, remainder + 0x8000, 2);
}

static uint8_t *put_integer(uint8_t *out, int64_t integer) {
    double nearest = (double)integer;
    int64_t remainder = nearest >= 0x1p63 ? integer - INT64_MAX - 1 : integer - (int64_t)nearest;
    return put_number(out, nearest, (int)remainder);
}

static uint8_t *put_string(uint8_t *out, const sm_value *value) {
    for (uint32_t i = 0; i < value->length; i++) {
        uint8_t byte = (uint8_t)value->text[i];
        if (SM_UNLIKELY(byte <= ESCAPE)) {
            *out++ = ESCAPE;
            byte++;
        }
        *out++ = byte;
    }
    *out++ = END;
    return out;
}

static uint8_t *put_key(uint8_t *out, const sm_value *value) {
    *out++ = sm_value_rank(value);
    switch (value->kind) {
    case VALUE_NULL:
        break;
    case VALUE_BOOLEAN:
        return put_big_endian(out, value->boolean, 1);
    case VALUE_INTEGER:
        return put_integer(out, value->integer);
    case VALUE_FLOAT:
        return isnan(value->real) ? out : put_number(out, value->real, 0);
    case VALUE_STRING:
        return put_string(out, value);
    case VALUE_NODE:
        return put_big_endian(out, value->node, 4);
    case VALUE_EDGE:
        return put_big_endian(out, value->edge, 8);
    case VALUE_LIST:
    case VALUE_PATH:
        for (uint32_t i = 0; i < value->length; i++) out = put_key(out, &value->items[i]);
        *out++ = END;
        break;
    case VALUE_MAP:
        out = put_big_endian(out, value->length, 4);
        for (size_t first = 0; first < 2; first++)
            for (size_t i = first; i < sm_value_item_count(value); i += 2)
                out = put_key(out, &value->items[i]);
        break;
    }
    return out;
}

uint8_t *sm_sort_key_encode(const sm_value *value, bool descending, uint8_t *out) {
    uint8_t *end = put_key(out, value);
    if (descending)
        for (; out < end; out++) *out = (uint8_t) ~*out;
    return end;
}
