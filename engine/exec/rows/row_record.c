#include "engine/exec/rows/row_record.h"

#include <endian.h>
#include <string.h>

#include "storage/runtime/memory.h"

sm_rc sm_key_reserve(sm_arena *arena, const sm_value *values, uint32_t count, sm_bytes *out) {
    size_t most = 2 * SM_KEY_NUMBER_BYTES;
    for (uint32_t i = 0; i < count; i++) most += sm_sort_key_most_bytes(&values[i]);
    *out = (sm_bytes){sm_arena_alloc(arena, most), 0};
    return out->data ? RC_OK : RC_LIMIT;
}

void sm_key_add_number(sm_bytes *key, uint64_t number) {
    uint64_t ordered = htobe64(number);
    memcpy(key->data + key->length, &ordered, sizeof ordered);
    key->length += sizeof ordered;
}

uint64_t sm_key_number(const uint8_t *at) {
    uint64_t ordered;
    memcpy(&ordered, at, sizeof ordered);
    return be64toh(ordered);
}

sm_rc sm_key_of(sm_arena *arena, const sm_value *values, uint32_t count, sm_bytes *out) {
    SM_CHECK(sm_key_reserve(arena, values, count, out));
    for (uint32_t i = 0; i < count; i++) sm_key_add_value(out, &values[i], false);
    return RC_OK;
}

sm_rc sm_payload_encode(sm_arena *arena, uint64_t number, const sm_value *values, uint32_t count,
                        sm_bytes *out) {
    sm_value head = sm_integer((int64_t)number);
    size_t bytes = sm_value_encoded_bytes(&head);
    for (uint32_t i = 0; i < count; i++) bytes += sm_value_encoded_bytes(&values[i]);
    *out = (sm_bytes){sm_arena_alloc(arena, bytes), bytes};
    if (!out->data) return RC_LIMIT;
    uint8_t *at = sm_value_encode(&head, out->data);
    for (uint32_t i = 0; i < count; i++) at = sm_value_encode(&values[i], at);
    return RC_OK;
}

sm_rc sm_row_record_add(sm_sorter *sorter, unsigned worker, sm_arena *arena, sm_bytes key, uint64_t number,
                        const sm_value *values, uint32_t count) {
    sm_bytes payload;
    SM_CHECK(sm_payload_encode(arena, number, values, count, &payload));
    return sm_sorter_add(sorter, worker, key.data, key.length, payload.data, payload.length);
}

sm_rc sm_row_record_decode(const sm_sorted *record, sm_arena *arena, uint32_t most, uint64_t *number,
                           sm_value **values) {
    *values = sm_arena_alloc(arena, most * sizeof(sm_value) + record->payload_bytes);
    if (!*values) return RC_LIMIT;
    const uint8_t *at = memcpy(*values + most, record->payload, record->payload_bytes);
    const uint8_t *end = at + record->payload_bytes;
    sm_value head;
    SM_CHECK(sm_value_decode(&at, end, arena, &head));
    *number = (uint64_t)head.integer;
    for (uint32_t i = 0; i < most && at < end; i++) SM_CHECK(sm_value_decode(&at, end, arena, &(*values)[i]));
    return RC_OK;
}

sm_rc sm_key_keep(sm_job *job, sm_kept_key *kept, const uint8_t *key, size_t length) {
    if (length >= kept->capacity)
        SM_CHECK(sm_grow(job, &kept->data, &kept->capacity, length + 1, 1, "a sort key"));
    memcpy(kept->data, key, length);
    kept->length = length;
    return RC_OK;
}

bool sm_key_starts_with(const sm_sorted *record, const sm_kept_key *start) {
    return start->data && record->key_bytes >= start->length &&
           memcmp(record->key, start->data, start->length) == 0;
}
