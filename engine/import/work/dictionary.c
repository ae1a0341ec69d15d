#include "engine/import/work/dictionary.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#define PURPOSE "the ids and names of the import"
#define FIRST_SLOTS 64

uint64_t sm_hash_bytes(const void *bytes, size_t length) {
    return XXH3_64bits(bytes, length);
}

static void place(sm_dictionary *dictionary, size_t entry) {
    size_t mask = dictionary->slot_count - 1, at = dictionary->entries[entry].hash & mask;
    while (dictionary->slots[at]) at = (at + 1) & mask;
    dictionary->slots[at] = (uint32_t)entry + 1;
}

static sm_rc double_slots(sm_job *job, sm_dictionary *dictionary) {
    size_t count = SM_MAX(FIRST_SLOTS, 2 * dictionary->slot_count);
    uint32_t *slots = sm_alloc_zeroed(job, count * sizeof *slots, PURPOSE);
    if (!slots) return RC_LIMIT;
    sm_free(dictionary->slots);
    dictionary->slots = slots;
    dictionary->slot_count = count;
    for (size_t entry = 0; entry < dictionary->count; entry++) place(dictionary, entry);
    return RC_OK;
}

sm_rc sm_dictionary_insert(sm_job *job, sm_dictionary *dictionary, uint64_t hash, const void *key,
                           size_t length) {
    if (dictionary->key_bytes + length > UINT32_MAX)
        return sm_fail(job, RC_LIMIT, NULL, "one partition of the ids or names is larger than 4 GiB");
    if (3 * dictionary->count >= dictionary->slot_count) SM_CHECK(double_slots(job, dictionary));
    if (dictionary->count == dictionary->capacity)
        SM_CHECK(sm_grow(job, &dictionary->entries, &dictionary->capacity, dictionary->count + 1,
                         sizeof(sm_entry), PURPOSE));
    if (length) {
        SM_CHECK(sm_grow(job, &dictionary->keys.bytes, &dictionary->keys.capacity,
                         dictionary->key_bytes + length, 1, PURPOSE));
        memcpy(dictionary->keys.bytes + dictionary->key_bytes, key, length);
    }
    dictionary->entries[dictionary->count] =
        (sm_entry){.hash = hash, .offset = (uint32_t)dictionary->key_bytes, .length = (uint32_t)length};
    dictionary->key_bytes += length;
    place(dictionary, dictionary->count++);
    return RC_OK;
}

void sm_dictionary_clear(sm_dictionary *dictionary) {
    if (dictionary->count) memset(dictionary->slots, 0, dictionary->slot_count * sizeof *dictionary->slots);
    dictionary->count = dictionary->key_bytes = 0;
}

void sm_dictionary_release(sm_dictionary *dictionary) {
    sm_free(dictionary->entries);
    sm_free(dictionary->slots);
    sm_buffer_release(&dictionary->keys);
    *dictionary = (sm_dictionary){0};
}
