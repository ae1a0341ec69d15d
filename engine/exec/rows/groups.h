/* sm_groups: one worker's hash table of groups. A group is its key values followed by the accumulators'
 * states. Groups lie in one array, in order of arrival. A bucket holds 32 bits of the hash above the group's
 * index plus one, and is found from the hash's top bits, so a range of hashes is a range of buckets in every
 * table. */
#ifndef SM_GROUPS_H
#define SM_GROUPS_H

#include "engine/exec/rows/accumulator.h"
#include "engine/exec/rows/hash.h"
#include "engine/exec/rows/pending.h"

typedef struct {
    uint32_t key_count, accumulator_count;
    sm_accumulator *accumulators;
    size_t bytes; /* of a group */
    uint64_t
        salt; /* groups leave in the order of their hashes, and would pile up in a table that hashes alike */
} sm_group_layout;

/* Start zeroed but for `layout`, `memory` and `values.job`. */
typedef struct {
    _Alignas(SM_CACHE_LINE) const sm_group_layout *layout;
    sm_value *last; /* the group that was found last, or NULL */
    uint64_t *buckets;
    uint8_t *groups;
    uint32_t count, capacity;    /* there are twice as many buckets */
    unsigned bucket_shift;       /* from 32 bits of hash to a bucket */
    sm_arena values;             /* what the keys and states point to */
    size_t memory, value_memory; /* in all, and what of it the arrays leave */
} sm_groups;

static inline sm_value *sm_group_at(const sm_groups *groups, size_t index) {
    return (sm_value *)(groups->groups + index * groups->layout->bytes);
}

static inline void *sm_group_state(sm_value *group, const sm_accumulator *accumulator) {
    return (uint8_t *)group + accumulator->offset;
}

static inline bool sm_keys_equal(const sm_value *a, const sm_value *b, uint32_t count) {
    for (uint32_t i = 0; i < count; i++) {
        if (a[i].kind == VALUE_INTEGER && b[i].kind == VALUE_INTEGER) {
            if (a[i].integer != b[i].integer) return false;
        } else if (a[i].kind == VALUE_NODE && b[i].kind == VALUE_NODE) {
            if (a[i].node != b[i].node) return false;
        } else if (sm_value_order(&a[i], &b[i]) != 0) {
            return false;
        }
    }
    return true;
}

/* Sets `last` to the group with these keys, which is added if it is new; to NULL if there is no room for it.
 * An empty table always has room. */
sm_rc sm_groups_find(sm_groups *groups, const sm_value *keys);

/* A hint that the groups of these rows, which start with their keys, will be looked for soon. */
void sm_groups_prefetch(const sm_groups *groups, const sm_pending *rows);

static inline bool sm_groups_are_overfull(const sm_groups *groups) {
    return groups->values.held > groups->value_memory;
}

void sm_groups_clear(sm_groups *groups);
/* Leaves the table empty and usable. */
void sm_groups_release(sm_groups *groups);

void sm_group_merge(const sm_group_layout *layout, sm_value *group, sm_value *other);

/* Merges the groups of all tables whose hashes lie in part `part` of `parts`, and lists the results in the
 * arena. Different parts may be merged at the same time. */
sm_rc sm_groups_merge_part(const sm_groups *tables, unsigned table_count, size_t part, size_t parts,
                           sm_arena *arena, sm_value ***merged, size_t *count);

#endif
