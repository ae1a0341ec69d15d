#include "engine/exec/rows/groups.h"

#include <string.h>

#include "storage/runtime/memory.h"

#define FIRST_CAPACITY 8
#define MOST_CAPACITY ((uint32_t)1 << 30)

static uint32_t hash_keys(const sm_group_layout *layout, const sm_value *keys) {
    uint64_t hash = layout->salt;
    for (uint32_t i = 0; i < layout->key_count; i++) {
        int64_t word;
        if (keys[i].kind == VALUE_NODE)
            word = keys[i].node;
        else if (!sm_as_integer(&keys[i], &word))
            word = (int64_t)sm_value_hash(&keys[i]);
        hash = sm_mix(hash + (uint64_t)word + 1);
    }
    return (uint32_t)(hash >> 32);
}

static uint32_t hash_in(uint64_t bucket) {
    return (uint32_t)(bucket >> 32);
}

static sm_value *group_in(const sm_groups *groups, uint64_t bucket) {
    return sm_group_at(groups, (uint32_t)bucket - 1);
}

static size_t bucket_count(const sm_groups *groups) {
    return (size_t)2 * groups->capacity;
}

static void place(sm_groups *groups, uint64_t bucket) {
    size_t at = hash_in(bucket) >> groups->bucket_shift;
    while (groups->buckets[at]) at = (at + 1) & (bucket_count(groups) - 1);
    groups->buckets[at] = bucket;
}

static size_t array_bytes(const sm_groups *groups, size_t capacity) {
    return capacity * (groups->layout->bytes + 2 * sizeof *groups->buckets);
}

/* The old buckets are needed while the new ones are filled. */
static bool may_double(const sm_groups *groups) {
    size_t peak = array_bytes(groups, (size_t)2 * groups->capacity) + bucket_count(groups) * sizeof(uint64_t);
    return groups->capacity < MOST_CAPACITY && peak + groups->values.held <= groups->memory;
}

static bool grow(sm_groups *groups) {
    if (groups->capacity && !may_double(groups)) return false;
    sm_job *job = groups->values.job;
    size_t bytes = groups->layout->bytes, old_count = bucket_count(groups);
    uint32_t capacity = groups->capacity ? 2 * groups->capacity : FIRST_CAPACITY;
    uint64_t *old = groups->buckets,
             *buckets = sm_try_alloc_zeroed(job, (size_t)2 * capacity * sizeof *buckets);
    uint8_t *array =
        buckets ? sm_try_extend(job, groups->groups, groups->count * bytes, capacity * bytes) : NULL;
    if (!array) {
        sm_free(buckets);
        return false;
    }
    groups->groups = array;
    groups->buckets = buckets;
    groups->capacity = capacity;
    groups->bucket_shift = (unsigned)__builtin_clz(capacity);
    groups->value_memory = groups->memory - SM_MIN(groups->memory, array_bytes(groups, capacity));
    for (size_t at = 0; at < old_count; at++)
        if (old[at]) place(groups, old[at]);
    sm_free(old);
    return true;
}

static sm_rc add_group(sm_groups *groups, const sm_value *keys, uint32_t hash) {
    const sm_group_layout *layout = groups->layout;
    groups->last = NULL;
    if (groups->count == groups->capacity && !grow(groups))
        return groups->count
                   ? RC_OK
                   : sm_memory_refused(groups->values.job, array_bytes(groups, FIRST_CAPACITY), "grouping");
    sm_value *group = sm_group_at(groups, groups->count);
    memset(group, 0, layout->bytes);
    for (uint32_t i = 0; i < layout->key_count; i++) {
        sm_value_move(&group[i], &keys[i]);
        if (sm_points_to_memory(&keys[i])) SM_CHECK(sm_value_copy(&groups->values, &keys[i], &group[i]));
    }
    place(groups, (uint64_t)hash << 32 | ++groups->count);
    groups->last = group;
    return RC_OK;
}

sm_rc sm_groups_find(sm_groups *groups, const sm_value *keys) {
    uint32_t key_count = groups->layout->key_count, hash = hash_keys(groups->layout, keys);
    if (groups->count == 0) return add_group(groups, keys, hash);
    for (size_t at = hash >> groups->bucket_shift;; at = (at + 1) & (bucket_count(groups) - 1)) {
        uint64_t bucket = groups->buckets[at];
        if (!bucket) return add_group(groups, keys, hash);
        if (hash_in(bucket) == hash && sm_keys_equal(group_in(groups, bucket), keys, key_count)) {
            groups->last = group_in(groups, bucket);
            return RC_OK;
        }
    }
}

void sm_groups_prefetch(const sm_groups *groups, const sm_pending *rows) {
    if (groups->count == 0) return;
    uint32_t hashes[SM_PENDING_ROWS], count = rows->count;
    for (uint32_t i = 0; i < count; i++) {
        hashes[i] = hash_keys(groups->layout, sm_pending_row(rows, i));
        __builtin_prefetch(&groups->buckets[hashes[i] >> groups->bucket_shift]);
    }
    for (uint32_t i = 0; i < count; i++) {
        size_t at = hashes[i] >> groups->bucket_shift;
        while (groups->buckets[at] && hash_in(groups->buckets[at]) != hashes[i])
            at = (at + 1) & (bucket_count(groups) - 1);
        if (!groups->buckets[at]) continue;
        const char *group = (const char *)group_in(groups, groups->buckets[at]);
        __builtin_prefetch(group);
        __builtin_prefetch(group + groups->layout->bytes - 1);
    }
}

void sm_groups_clear(sm_groups *groups) {
    if (groups->buckets) memset(groups->buckets, 0, bucket_count(groups) * sizeof *groups->buckets);
    sm_arena_release(&groups->values);
    groups->count = 0;
    groups->last = NULL;
}

void sm_groups_release(sm_groups *groups) {
    sm_free(groups->buckets);
    sm_free(groups->groups);
    sm_arena_release(&groups->values);
    *groups = (sm_groups){.layout = groups->layout, .memory = groups->memory, .values = groups->values};
}

void sm_group_merge(const sm_group_layout *layout, sm_value *group, sm_value *other) {
    for (uint32_t i = 0; i < layout->accumulator_count; i++) {
        const sm_accumulator *accumulator = &layout->accumulators[i];
        sm_accumulator_merge(accumulator, sm_group_state(group, accumulator),
                             sm_group_state(other, accumulator));
    }
}

/* The groups of all tables whose hashes are from `first` to `last`. Without arrays it only counts them. */
typedef struct {
    uint32_t first, last;
    sm_value **groups;
    uint32_t *hashes;
    size_t count;
} selection;

/* They lie between their first home bucket and the first empty bucket after their last one. */
static void select_groups(const sm_groups *table, selection *out) {
    if (table->count == 0) return;
    size_t start = out->first >> table->bucket_shift, last_home = out->last >> table->bucket_shift;
    for (size_t at = start; at < start + bucket_count(table); at++) {
        uint64_t bucket = table->buckets[at & (bucket_count(table) - 1)];
        if (!bucket && at >= last_home) break;
        if (!bucket || hash_in(bucket) < out->first || hash_in(bucket) > out->last) continue;
        if (out->groups) {
            out->groups[out->count] = group_in(table, bucket);
            out->hashes[out->count] = hash_in(bucket);
            __builtin_prefetch(out->groups[out->count]);
        }
        out->count++;
    }
}

sm_rc sm_groups_merge_part(const sm_groups *tables, unsigned table_count, size_t part, size_t parts,
                           sm_arena *arena, sm_value ***merged, size_t *count) {
    const sm_group_layout *layout = tables->layout;
    selection found = {.first = (uint32_t)(((uint64_t)part << 32) / parts),
                       .last = (uint32_t)(((uint64_t)(part + 1) << 32) / parts - 1)};
    for (unsigned i = 0; i < table_count; i++) select_groups(&tables[i], &found);
    size_t size = 2 * found.count;
    uint32_t *index; /* a small hash table of positions in the result, plus one */
    SM_CHECK(SM_NEW(arena, index, size));
    SM_CHECK(SM_NEW(arena, found.groups, found.count));
    SM_CHECK(SM_NEW(arena, found.hashes, found.count));
    found.count = 0;
    for (unsigned i = 0; i < table_count; i++) select_groups(&tables[i], &found);

    uint32_t kept = 0;
    for (size_t i = 0; i < found.count; i++) {
        size_t at = (sm_mix(found.hashes[i]) >> 32) * size >> 32;
        while (index[at] && !(found.hashes[index[at] - 1] == found.hashes[i] &&
                              sm_keys_equal(found.groups[index[at] - 1], found.groups[i], layout->key_count)))
            at = at + 1 < size ? at + 1 : 0;
        if (index[at]) {
            sm_group_merge(layout, found.groups[index[at] - 1], found.groups[i]);
        } else {
            found.groups[kept] = found.groups[i];
            found.hashes[kept] = found.hashes[i];
            index[at] = ++kept;
        }
    }
    *merged = found.groups;
    *count = kept;
    return RC_OK;
}
