/* sm_dictionary: numbers keys in the order in which they first come, and holds a value for each.
 * A key is a hash and some bytes. A key that is one word needs no bytes, as sm_hash_word loses nothing.
 * Start with all zero. */
#ifndef SM_IMPORT_DICTIONARY_H
#define SM_IMPORT_DICTIONARY_H

#include <string.h>

#include "engine/import/work/workspace.h"

typedef struct {
    uint64_t hash;
    uint64_t value; /* 0 at first */
    uint32_t offset, length;
} sm_entry;

typedef struct {
    sm_entry *entries;
    size_t count, capacity;
    uint32_t *slots; /* an entry's number plus one, by linear probing */
    size_t slot_count;
    sm_buffer keys;
    size_t key_bytes;
} sm_dictionary;

static inline uint64_t sm_mix_word(uint64_t word, uint64_t factor) {
    word = (word ^ word >> 32) * factor;
    word = (word ^ word >> 32) * factor;
    return word ^ word >> 32;
}
static inline uint64_t sm_hash_word(uint64_t word) {
    return sm_mix_word(word, 0x9e3779b97f4a7c15U);
}
/* The two factors are each other's inverse. */
static inline uint64_t sm_unhash_word(uint64_t hash) {
    return sm_mix_word(hash, 0xf1de83e19937733dU);
}
uint64_t sm_hash_bytes(const void *bytes, size_t length);

/* SM_NONE if the key is not there. */
static inline uint32_t sm_dictionary_find(const sm_dictionary *dictionary, uint64_t hash, const void *key,
                                          size_t length) {
    if (dictionary->count == 0) return SM_NONE;
    for (size_t at = hash;; at++) {
        uint32_t slot = dictionary->slots[at & (dictionary->slot_count - 1)];
        if (slot == 0) return SM_NONE;
        const sm_entry *entry = &dictionary->entries[slot - 1];
        if (entry->hash == hash && entry->length == length &&
            (length == 0 || memcmp(dictionary->keys.bytes + entry->offset, key, length) == 0))
            return slot - 1;
    }
}

sm_rc sm_dictionary_insert(sm_job *job, sm_dictionary *dictionary, uint64_t hash, const void *key,
                           size_t length);

/* Finds the key, or inserts it. */
static inline sm_rc sm_dictionary_add(sm_job *job, sm_dictionary *dictionary, uint64_t hash, const void *key,
                                      size_t length, uint32_t *out) {
    *out = sm_dictionary_find(dictionary, hash, key, length);
    if (*out != SM_NONE) return RC_OK;
    *out = (uint32_t)dictionary->count;
    return sm_dictionary_insert(job, dictionary, hash, key, length);
}

/* Forgets the keys and keeps the memory. */
void sm_dictionary_clear(sm_dictionary *dictionary);
void sm_dictionary_release(sm_dictionary *dictionary);

#endif
