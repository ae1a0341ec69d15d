/* Rows as records of an sm_sorter. The key is built from sort keys and numbers. The payload is one number,
 * such as a weight, followed by encoded values. */
#ifndef SM_ROW_RECORD_H
#define SM_ROW_RECORD_H

#include "storage/spill/sort.h"
#include "storage/value/codec.h"

typedef struct {
    uint8_t *data;
    size_t length;
} sm_bytes;

#define SM_KEY_NUMBER_BYTES sizeof(uint64_t)

/* Makes an empty key with room for the sort keys of `values` and for two numbers. */
sm_rc sm_key_reserve(sm_arena *arena, const sm_value *values, uint32_t count, sm_bytes *out);
void sm_key_add_number(sm_bytes *key, uint64_t number);
uint64_t sm_key_number(const uint8_t *at);

static inline void sm_key_add_value(sm_bytes *key, const sm_value *value, bool descending) {
    key->length = (size_t)(sm_sort_key_encode(value, descending, key->data + key->length) - key->data);
}

/* The key of `values`, all ascending, with room for two numbers. */
sm_rc sm_key_of(sm_arena *arena, const sm_value *values, uint32_t count, sm_bytes *out);

sm_rc sm_payload_encode(sm_arena *arena, uint64_t number, const sm_value *values, uint32_t count,
                        sm_bytes *out);

/* Takes its buffer from the arena, and leaves rewinding to the caller. */
sm_rc sm_row_record_add(sm_sorter *sorter, unsigned worker, sm_arena *arena, sm_bytes key, uint64_t number,
                        const sm_value *values, uint32_t count);
/* Decodes all values of the payload, which are at most `most`, into the arena. They outlast the record. */
sm_rc sm_row_record_decode(const sm_sorted *record, sm_arena *arena, uint32_t most, uint64_t *number,
                           sm_value **values);

/* A copy of a key, to compare later records with. Start zeroed; end with sm_free(key.data). */
typedef struct {
    uint8_t *data;
    size_t length, capacity;
} sm_kept_key;

sm_rc sm_key_keep(sm_job *job, sm_kept_key *kept, const uint8_t *key, size_t length);
/* Sort keys delimit themselves, so this tells whether a key starts with the same values. */
bool sm_key_starts_with(const sm_sorted *record, const sm_kept_key *start);

#endif
