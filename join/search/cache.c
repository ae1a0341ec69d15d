/* Each shard has one block: a log of entries, then a hash table with linear probing that points into it.
 * An entry is followed by its key: the bits of every block of every domain, then for each block its node and
 * its index in one half word. */
#include "join/search/cache.h"

#include <pthread.h>
#include <string.h>

#include "storage/runtime/memory.h"

enum { SHARDS = 16, FIRST_LOG_BYTES = 16 * 1024, LOG_BYTES_PER_SLOT = 32, GROWTH = 4 };

typedef struct {
    uint64_t hash, count;
    uint32_t blocks, worth;
    uint64_t words[];
} entry;

typedef struct {
    uint32_t check, position; /* in words, plus one; 0: empty */
} slot;

typedef struct {
    _Alignas(SM_CACHE_LINE) pthread_mutex_t lock;
    char *log;
    slot *slots;
    size_t used, capacity; /* bytes of the log; the capacity is a power of two */
} shard;

struct sm_part_cache {
    sm_job *job;
    size_t most_capacity;
    shard shards[SHARDS];
};

sm_part_key sm_part_key_of(sm_node_set nodes, const sm_domain *domains) {
    sm_part_key key = {nodes, domains, 0, 0};
    for (uint32_t n; (n = sm_nodes_take(&nodes)) != SM_NONE;) {
        uint64_t hash = n;
        for (const sm_bit_block *b = domains[n].blocks; b < domains[n].blocks + domains[n].length; b++)
            hash = sm_stir(hash + (b->index << 8), b->bits);
        key.hash += sm_stir(hash, n);
        key.blocks += domains[n].length;
    }
    return key;
}

static uint32_t place_of(uint32_t node, const sm_bit_block *block) {
    return (uint32_t)block->index * SM_MOST_PATTERN_NODES + node;
}

static size_t entry_bytes(size_t blocks) {
    return sizeof(entry) + (blocks + (blocks + 1) / 2) * sizeof(uint64_t);
}

static size_t shard_bytes(size_t capacity) {
    return capacity + capacity / LOG_BYTES_PER_SLOT * sizeof(slot);
}

sm_rc sm_part_cache_create(sm_job *job, size_t memory, sm_part_cache **out) {
    sm_part_cache *cache = *out = sm_alloc_zeroed(job, sizeof *cache, "the search's cache");
    if (!cache) return RC_LIMIT;
    cache->job = job;
    /* A growing shard is there twice for a moment. */
    for (size_t capacity = 256; capacity <= UINT32_MAX && shard_bytes(capacity) <= memory / SHARDS * 2 / 3;
         capacity *= 2)
        cache->most_capacity = capacity;
    for (shard *s = cache->shards; s < cache->shards + SHARDS; s++) pthread_mutex_init(&s->lock, NULL);
    return RC_OK;
}

void sm_part_cache_release(sm_part_cache *cache) {
    if (!cache) return;
    for (shard *s = cache->shards; s < cache->shards + SHARDS; s++) {
        pthread_mutex_destroy(&s->lock);
        sm_free(s->log);
    }
    sm_free(cache);
}

static bool has_key(const entry *e, const sm_part_key *key) {
    if (e->hash != key->hash || e->blocks != key->blocks) return false;
    const uint64_t *bits = e->words;
    const uint32_t *places = (const uint32_t *)(bits + e->blocks);
    sm_node_set nodes = key->nodes;
    for (uint32_t n; (n = sm_nodes_take(&nodes)) != SM_NONE;) {
        sm_domain domain = key->domains[n];
        for (const sm_bit_block *b = domain.blocks; b < domain.blocks + domain.length; b++)
            if (*bits++ != b->bits || *places++ != place_of(n, b)) return false;
    }
    return true;
}

static void write_key(entry *e, const sm_part_key *key) {
    uint64_t *bits = e->words;
    uint32_t *places = (uint32_t *)(bits + e->blocks);
    sm_node_set nodes = key->nodes;
    for (uint32_t n; (n = sm_nodes_take(&nodes)) != SM_NONE;) {
        sm_domain domain = key->domains[n];
        for (const sm_bit_block *b = domain.blocks; b < domain.blocks + domain.length; b++) {
            *bits++ = b->bits;
            *places++ = place_of(n, b);
        }
    }
}

static shard *shard_of(sm_part_cache *cache, uint64_t hash) {
    return &cache->shards[hash % SHARDS];
}

static size_t first_slot(uint64_t hash) {
    return hash / SHARDS;
}

static slot *slot_at(const shard *s, size_t index) {
    return &s->slots[index & (s->capacity / LOG_BYTES_PER_SLOT - 1)];
}

static entry *entry_at(const shard *s, size_t offset) {
    return (entry *)(s->log + offset);
}

bool sm_part_cache_find(sm_part_cache *cache, const sm_part_key *key, uint64_t *count) {
    shard *s = shard_of(cache, key->hash);
    bool found = false;
    pthread_mutex_lock(&s->lock);
    for (size_t i = first_slot(key->hash); s->log && !found && slot_at(s, i)->position; i++) {
        entry *e = entry_at(s, (slot_at(s, i)->position - 1) * sizeof(uint64_t));
        if (slot_at(s, i)->check != key->hash >> 32 || !has_key(e, key)) continue;
        found = true;
        *count = e->count;
        e->worth += e->worth < UINT32_MAX / 2 ? e->worth / 2 + 1 : 0;
    }
    pthread_mutex_unlock(&s->lock);
    return found;
}

/* Takes in the entry at the end of the log. An entry outweighs a slot's share, so the table never fills. */
static void commit(shard *s) {
    const entry *e = entry_at(s, s->used);
    size_t i = first_slot(e->hash);
    while (slot_at(s, i)->position) i++;
    *slot_at(s, i) = (slot){(uint32_t)(e->hash >> 32), (uint32_t)(s->used / sizeof(uint64_t) + 1)};
    s->used += entry_bytes(e->blocks);
}

/* Moves the entries that are worth enough to `log`, which may be where they are. */
static void rebuild(shard *s, char *log, size_t capacity, uint64_t least_worth) {
    const char *old = s->log;
    size_t old_used = s->used;
    s->log = log;
    s->slots = (slot *)(log + capacity);
    s->capacity = capacity;
    s->used = 0;
    memset(s->slots, 0, shard_bytes(capacity) - capacity);
    for (size_t offset = 0, bytes; offset < old_used; offset += bytes) {
        const entry *e = (const entry *)(old + offset);
        bytes = entry_bytes(e->blocks);
        if (e->worth < least_worth) continue;
        memmove(log + s->used, e, bytes);
        if (least_worth) entry_at(s, s->used)->worth /= 2;
        commit(s);
    }
}

/* The least power of two such that the entries worth as much fill no more than half of the log. */
static uint64_t worth_keeping(const shard *s) {
    size_t bytes_by_log[32] = {0}, left = s->used;
    for (size_t offset = 0; offset < s->used; offset += entry_bytes(entry_at(s, offset)->blocks))
        bytes_by_log[31 - __builtin_clz(entry_at(s, offset)->worth | 1)] +=
            entry_bytes(entry_at(s, offset)->blocks);
    int log = 0;
    while (left > s->capacity / 2) left -= bytes_by_log[log++];
    return (uint64_t)1 << log;
}

static void make_room(const sm_part_cache *cache, shard *s, size_t bytes) {
    size_t capacity = SM_MAX(s->capacity * GROWTH, (size_t)FIRST_LOG_BYTES);
    while (capacity < 2 * bytes) capacity *= 2;
    capacity = SM_MIN(capacity, cache->most_capacity);
    char *old = s->log,
         *larger = capacity > s->capacity ? sm_try_alloc(cache->job, shard_bytes(capacity)) : NULL;
    if (larger) {
        rebuild(s, larger, capacity, 0);
        sm_free(old);
    } else if (old && bytes <= s->capacity / 2) {
        rebuild(s, old, s->capacity, worth_keeping(s));
    }
}

void sm_part_cache_add(sm_part_cache *cache, const sm_part_key *key, uint64_t count, uint64_t steps) {
    shard *s = shard_of(cache, key->hash);
    size_t bytes = entry_bytes(key->blocks);
    if (bytes > cache->most_capacity / 2) return;
    pthread_mutex_lock(&s->lock);
    if (s->used + bytes > s->capacity) make_room(cache, s, bytes);
    if (s->used + bytes <= s->capacity) {
        entry *e = entry_at(s, s->used);
        *e = (entry){key->hash, count, (uint32_t)key->blocks, (uint32_t)SM_MIN(steps, UINT32_MAX)};
        write_key(e, key);
        commit(s);
    }
    pthread_mutex_unlock(&s->lock);
}
