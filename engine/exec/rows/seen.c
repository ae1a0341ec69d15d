/* One hash table for all workers, cut into shards by the top bits of the hash. A bucket is one word:
 *   0                 empty
 *   top bit set       the tuple itself, packed, if it is made of nodes and small integers
 *   otherwise         15 bits of the hash above the 48-bit address of the tuple's sort key
 * 1. Looking takes no lock. Inserting takes the shard's lock and looks again.
 * 2. A shard's outgrown buckets stay until the end, as another worker may still be looking at them.
 * 3. Once one tuple has been held back, none is inserted. So none comes out twice, and the order holds. */
#include "engine/exec/rows/seen.h"

#include <sched.h>
#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "engine/exec/rows/hash.h"
#include "engine/exec/rows/operator.h"
#include "engine/exec/rows/row_record.h"
#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

#define PACKED ((uint64_t)1 << 63)
#define ADDRESS_BITS 48
#define ADDRESS_MASK (((uint64_t)1 << ADDRESS_BITS) - 1)
#define SHARDS_PER_WORKER 8
#define FIRST_BUCKET_BITS 4
#define RECENT_BITS 12
#define SPINS_BEFORE_YIELD 256

typedef struct bucket_array bucket_array;
struct bucket_array {
    bucket_array *outgrown;
    unsigned bits;
    _Atomic uint64_t words[];
};

typedef struct {
    _Alignas(SM_CACHE_LINE) _Atomic(bucket_array *) buckets;
    _Alignas(SM_CACHE_LINE) atomic_bool is_locked; /* apart from the line that lookups read */
    size_t count;
} shard;

typedef struct {
    uint64_t hash;
    size_t length;
    uint8_t bytes[];
} stored_key;

typedef struct {
    _Alignas(SM_CACHE_LINE) uint64_t last_packed;
    sm_arena keys;
    uint64_t *recent; /* packed tuples that it held back lately, by hash */
    uint64_t held_back;
} worker_state;

typedef struct {
    uint64_t hash;
    uint64_t packed; /* 0 if it is known by its key */
    sm_bytes key;
} tuple;

struct sm_seen {
    sm_job *job;
    sm_seen_options options;
    unsigned lane_bits, shard_bits;
    shard *shards;
    worker_state *workers;
    sm_sorter *sorter; /* by tuple; after finishing, by arrival if the order is kept */
    bool has_repeats;  /* the sorter may hold a tuple twice */
    sm_kept_key previous;
    _Alignas(SM_CACHE_LINE) atomic_bool is_full;
    _Atomic size_t held;
};

static unsigned bits_for(uint64_t choices) {
    return choices > 1 ? 64 - (unsigned)__builtin_clzll(choices - 1) : 0;
}

static size_t table_memory(const sm_seen *seen) {
    return seen->options.memory / 2;
}

sm_rc sm_seen_create(sm_job *job, const sm_seen_options *options, sm_seen **out) {
    sm_seen *seen = *out = sm_alloc_zeroed(job, sizeof *seen, "DISTINCT");
    if (!seen) return RC_LIMIT;
    seen->job = job;
    seen->options = *options;
    seen->lane_bits = bits_for(options->lanes);
    seen->shard_bits = bits_for((uint64_t)SHARDS_PER_WORKER * sm_workers(job));
    seen->has_repeats = true;
    seen->shards = sm_alloc_zeroed(job, sizeof(shard) << seen->shard_bits, "DISTINCT");
    seen->workers = sm_alloc_zeroed(job, sm_workers(job) * sizeof(worker_state), "DISTINCT");
    if (!seen->shards || !seen->workers) return RC_LIMIT;
    for (unsigned i = 0; i < sm_workers(job); i++) seen->workers[i].keys.job = job;
    return sm_sorter_create(job, options->memory - table_memory(seen), &seen->sorter);
}

static void release_table(sm_seen *seen) {
    for (size_t i = 0; seen->shards && i < (size_t)1 << seen->shard_bits; i++) {
        for (bucket_array *array = seen->shards[i].buckets, *older; array; array = older) {
            older = array->outgrown;
            sm_free(array);
        }
    }
    for (unsigned i = 0; seen->workers && i < sm_workers(seen->job); i++) {
        sm_arena_release(&seen->workers[i].keys);
        sm_free(seen->workers[i].recent);
    }
    sm_free(seen->shards);
    sm_free(seen->workers);
    seen->shards = NULL;
    seen->workers = NULL;
}

void sm_seen_release(sm_seen *seen) {
    if (!seen) return;
    release_table(seen);
    sm_sorter_release(seen->sorter);
    sm_free(seen->previous.data);
    sm_free(seen);
}

/* Below the top bit and the lane, each value has an equal share of the bits; its lowest marks a node. */
static uint64_t pack(const sm_seen *seen, uint32_t lane, const sm_value *values, uint32_t count) {
    unsigned room = 63 - seen->lane_bits, width = count > 1 ? room / count : room;
    uint64_t word = 0;
    if (width == 0) return 0;
    for (uint32_t i = 0; i < count; i++) {
        bool is_node = values[i].kind == VALUE_NODE;
        int64_t number = is_node ? values[i].node : 0;
        if ((!is_node && !sm_as_integer(&values[i], &number)) || (uint64_t)number >> (width - 1)) return 0;
        word = word << width | (uint64_t)number << 1 | is_node;
    }
    return PACKED | (uint64_t)lane << room | word;
}

static sm_rc make_key(const sm_seen *seen, sm_arena *arena, uint32_t lane, const sm_value *values,
                      uint32_t count, sm_bytes *key) {
    SM_CHECK(sm_key_reserve(arena, values, count, key));
    if (seen->lane_bits) sm_key_add_number(key, lane);
    for (uint32_t i = 0; i < count; i++) sm_key_add_value(key, &values[i], false);
    return RC_OK;
}

static const stored_key *key_in(uint64_t word) {
    return (const stored_key *)(uintptr_t)(word & ADDRESS_MASK); /* NOLINT(performance-no-int-to-ptr) */
}

static uint64_t tag_of(uint64_t hash) {
    return (hash << ADDRESS_BITS) & ~PACKED;
}

static inline bool holds(uint64_t word, const tuple *wanted) {
    if (wanted->packed) return word == wanted->packed;
    return (word & ~ADDRESS_MASK) == tag_of(wanted->hash) && key_in(word)->length == wanted->key.length &&
           memcmp(key_in(word)->bytes, wanted->key.data, wanted->key.length) == 0;
}

static size_t home_of(const sm_seen *seen, const bucket_array *array, uint64_t hash) {
    return hash << seen->shard_bits >> (64 - array->bits);
}

static size_t after(const bucket_array *array, size_t at) {
    return (at + 1) & (((size_t)1 << array->bits) - 1);
}

static inline bool contains(const sm_seen *seen, const shard *part, const tuple *wanted) {
    const bucket_array *array = atomic_load_explicit(&part->buckets, memory_order_acquire);
    if (!array) return false;
    for (size_t at = home_of(seen, array, wanted->hash);; at = after(array, at)) {
        uint64_t word = atomic_load_explicit(&array->words[at], memory_order_acquire);
        if (!word) return false;
        if (holds(word, wanted)) return true;
    }
}

static void place(const sm_seen *seen, bucket_array *array, uint64_t hash, uint64_t word) {
    size_t at = home_of(seen, array, hash);
    while (atomic_load_explicit(&array->words[at], memory_order_relaxed)) at = after(array, at);
    atomic_store_explicit(&array->words[at], word, memory_order_release);
}

static bool charge(sm_seen *seen, size_t bytes) {
    return atomic_fetch_add(&seen->held, bytes) + bytes <= table_memory(seen);
}

/* Keeps the shard at most half full. */
static bool make_room(sm_seen *seen, shard *part) {
    bucket_array *old = part->buckets;
    if (old && part->count < (size_t)1 << (old->bits - 1)) return true;
    unsigned bits = old ? old->bits + 1 : FIRST_BUCKET_BITS;
    size_t bytes = sizeof *old + (sizeof(uint64_t) << bits);
    bucket_array *array = charge(seen, bytes) ? sm_try_alloc_zeroed(seen->job, bytes) : NULL;
    if (!array) return false;
    array->outgrown = old;
    array->bits = bits;
    for (size_t at = 0; old && at < (size_t)1 << old->bits; at++) {
        uint64_t word = atomic_load_explicit(&old->words[at], memory_order_relaxed);
        if (word) place(seen, array, word & PACKED ? sm_mix(word) : key_in(word)->hash, word);
    }
    atomic_store_explicit(&part->buckets, array, memory_order_release);
    return true;
}

static sm_rc store_key(sm_seen *seen, sm_arena *keys, const tuple *added, uint64_t *word) {
    size_t held = keys->held;
    stored_key *key = sm_arena_alloc(keys, sizeof *key + added->key.length);
    if (!key) return RC_LIMIT;
    if (keys->held > held && !charge(seen, keys->held - held)) seen->is_full = true;
    *key = (stored_key){added->hash, added->key.length};
    memcpy(key->bytes, added->key.data, key->length);
    *word = tag_of(added->hash) | (uintptr_t)key;
    return RC_OK;
}

static void lock(shard *part) {
    for (unsigned spins = 1; atomic_exchange_explicit(&part->is_locked, true, memory_order_acquire); spins++)
        if (spins % SPINS_BEFORE_YIELD == 0) sched_yield();
}

typedef enum { TUPLE_KNOWN, TUPLE_INSERTED, TUPLE_REFUSED } insertion;

static sm_rc insert(sm_seen *seen, worker_state *worker, shard *part, const tuple *added, insertion *out) {
    sm_rc rc = RC_OK;
    lock(part);
    if (contains(seen, part, added)) {
        *out = TUPLE_KNOWN;
    } else if (seen->is_full || !make_room(seen, part)) {
        if (!seen->is_full) seen->is_full = true;
        *out = TUPLE_REFUSED;
    } else {
        uint64_t word = added->packed;
        if (!word) SM_TRY(store_key(seen, &worker->keys, added, &word));
        place(seen, part->buckets, added->hash, word);
        part->count++;
        *out = TUPLE_INSERTED;
    }
done:
    atomic_store_explicit(&part->is_locked, false, memory_order_release);
    return rc;
}

/* Keeps frequent tuples from being written over and over. */
static bool was_held_back(const sm_seen *seen, worker_state *worker, const tuple *refused) {
    if (!worker->held_back) worker->recent = sm_try_alloc_zeroed(seen->job, sizeof(uint64_t) << RECENT_BITS);
    if (!worker->recent || !refused->packed) return false;
    uint64_t *recent = &worker->recent[refused->hash >> (64 - RECENT_BITS)], before = *recent;
    *recent = refused->packed;
    return before == refused->packed;
}

static shard *shard_of(const sm_seen *seen, uint64_t hash) {
    return &seen->shards[hash >> (64 - seen->shard_bits)];
}

void sm_seen_prefetch(const sm_seen *seen, uint32_t lane, const sm_value *values, uint32_t count) {
    uint64_t packed = pack(seen, lane, values, count), hash = sm_mix(packed);
    const bucket_array *array = atomic_load_explicit(&shard_of(seen, hash)->buckets, memory_order_acquire);
    if (packed && array) __builtin_prefetch((const void *)&array->words[home_of(seen, array, hash)]);
}

sm_rc sm_seen_offer(sm_seen *seen, sm_eval *eval, uint32_t lane, const sm_value *values, uint32_t count,
                    bool *is_new) {
    worker_state *worker = &seen->workers[eval->worker];
    tuple offered = {.packed = pack(seen, lane, values, count)};
    *is_new = false;
    if (offered.packed) {
        if (offered.packed == worker->last_packed) return RC_OK;
        worker->last_packed = offered.packed;
        offered.hash = sm_mix(offered.packed);
    } else {
        SM_CHECK(make_key(seen, &eval->scratch, lane, values, count, &offered.key));
        offered.hash = XXH3_64bits(offered.key.data, offered.key.length);
    }
    shard *part = shard_of(seen, offered.hash);
    if (contains(seen, part, &offered)) return RC_OK;

    insertion outcome;
    SM_CHECK(insert(seen, worker, part, &offered, &outcome));
    *is_new = outcome == TUPLE_INSERTED;
    if (outcome != TUPLE_REFUSED || was_held_back(seen, worker, &offered)) return RC_OK;
    if (offered.packed) SM_CHECK(make_key(seen, &eval->scratch, lane, values, count, &offered.key));
    if (seen->options.keeps_order) sm_key_add_number(&offered.key, worker->held_back);
    worker->held_back++;
    return sm_row_record_add(seen->sorter, eval->worker, &eval->scratch, offered.key, lane, values, count);
}

static sm_rc next_record(sm_seen *seen, sm_sorted *record) {
    SM_CHECK(sm_sorter_next(seen->sorter, record));
    if (!seen->has_repeats) return RC_OK;
    for (size_t skipped = 1; record->key && sm_key_starts_with(record, &seen->previous); skipped++) {
        if (skipped % SM_ROWS_PER_CHECK == 0) SM_CHECK(sm_job_check(seen->job));
        SM_CHECK(sm_sorter_next(seen->sorter, record));
    }
    if (!record->key) return RC_OK;
    size_t tuple_bytes = record->key_bytes - (seen->options.keeps_order ? SM_KEY_NUMBER_BYTES : 0);
    return sm_key_keep(seen->job, &seen->previous, record->key, tuple_bytes);
}

/* Replaces the sorter by one that holds each tuple's first arrival, ordered by that. */
static sm_rc sort_by_arrival(sm_seen *seen, unsigned worker) {
    sm_rc rc = RC_OK;
    sm_sorter *other = NULL;
    SM_TRY(sm_sorter_create(seen->job, table_memory(seen), &other));
    for (size_t count = 0;; count++) {
        sm_sorted record;
        if (count % SM_ROWS_PER_CHECK == 0) SM_TRY(sm_job_check(seen->job));
        SM_TRY(next_record(seen, &record));
        if (!record.key) break;
        SM_TRY(sm_sorter_add(other, worker, record.key + record.key_bytes - SM_KEY_NUMBER_BYTES,
                             SM_KEY_NUMBER_BYTES, record.payload, record.payload_bytes));
    }
    sm_sorter *by_tuple = seen->sorter;
    seen->sorter = other;
    seen->has_repeats = false;
    other = by_tuple;
done:
    sm_sorter_release(other);
    return rc == RC_OK ? sm_sorter_finish(seen->sorter) : rc;
}

sm_rc sm_seen_finish(sm_seen *seen, sm_eval *eval) {
    release_table(seen);
    if (!seen->is_full) return RC_OK;
    SM_CHECK(sm_sorter_finish(seen->sorter));
    return seen->options.keeps_order ? sort_by_arrival(seen, eval->worker) : RC_OK;
}

sm_rc sm_seen_next(sm_seen *seen, sm_arena *arena, uint32_t *lane, const sm_value **values) {
    sm_sorted record = {0};
    *values = NULL;
    if (seen->is_full) SM_CHECK(next_record(seen, &record));
    if (!record.key) return RC_OK;
    uint64_t number;
    sm_value *decoded;
    SM_CHECK(sm_row_record_decode(&record, arena, seen->options.most_values, &number, &decoded));
    *lane = (uint32_t)number;
    *values = decoded;
    return RC_OK;
}
