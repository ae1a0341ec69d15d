/* The sorter's record, in memory and on disk: the key's length, the payload's length, the key, the payload.
 * A length is one byte, or the byte LONG_LENGTH and then four. Records always lie in blocks of the budget, so
 * a few bytes past their end can be read. */
#ifndef SM_RECORD_H
#define SM_RECORD_H

#include <endian.h>
#include <string.h>

#include "storage/spill/sort.h"

enum { LONG_LENGTH = 255 };

static inline size_t sm_record_bytes(size_t key_bytes, size_t payload_bytes) {
    return (key_bytes < LONG_LENGTH ? 1 : 5) + (payload_bytes < LONG_LENGTH ? 1 : 5) + key_bytes +
           payload_bytes;
}

static inline uint8_t *sm_record_put_length(uint8_t *out, uint32_t length) {
    *out++ = (uint8_t)SM_MIN(length, LONG_LENGTH);
    return length < LONG_LENGTH ? out : mempcpy(out, &length, sizeof length);
}

static inline const uint8_t *sm_record_get_length(const uint8_t *at, uint32_t *length) {
    *length = *at++;
    if (SM_LIKELY(*length < LONG_LENGTH)) return at;
    memcpy(length, at, sizeof *length);
    return at + sizeof *length;
}

static inline void sm_record_write(uint8_t *out, sm_sorted parts) {
    out = sm_record_put_length(sm_record_put_length(out, parts.key_bytes), parts.payload_bytes);
    if (parts.key_bytes) memcpy(out, parts.key, parts.key_bytes);
    if (parts.payload_bytes) memcpy(out + parts.key_bytes, parts.payload, parts.payload_bytes);
}

static inline sm_sorted sm_record_parts(const uint8_t *record) {
    sm_sorted parts;
    parts.key = sm_record_get_length(sm_record_get_length(record, &parts.key_bytes), &parts.payload_bytes);
    parts.payload = parts.key + parts.key_bytes;
    return parts;
}

static inline size_t sm_record_size(const uint8_t *record) {
    sm_sorted parts = sm_record_parts(record);
    return (size_t)(parts.payload - record) + parts.payload_bytes;
}

static inline int sm_record_compare(const uint8_t *a, const uint8_t *b) {
    sm_sorted left = sm_record_parts(a), right = sm_record_parts(b);
    int order = memcmp(left.key, right.key, SM_MIN(left.key_bytes, right.key_bytes));
    return order ? order : (left.key_bytes > right.key_bytes) - (left.key_bytes < right.key_bytes);
}

/* The next 8 of `length` bytes as a number that orders like them, with zeros for those that are missing. */
static inline uint64_t sm_key_word(const uint8_t *bytes, size_t length) {
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return be64toh(word) & (length < sizeof word ? ~(UINT64_MAX >> 8 * length) : UINT64_MAX);
}

#endif
