/* Each time a group leaves a table, it becomes one record, and one more for each value that it has gathered:
 *   key                                          payload
 *   group's keys                                 0, the keys, each min and max, the states' bytes as a string
 *   group's keys, accumulator, arrival or value  weight, the value
 * So all parts of a group are merged before its gathered values come back, in the order that their
 * accumulator needs. The file lives only within this process, which is why the states can be written as they
 * are. */
#include "engine/exec/rows/group_spill.h"

#include <string.h>

#include "engine/exec/rows/row_record.h"
#include "storage/runtime/memory.h"

struct sm_group_spill {
    sm_job *job;
    const sm_group_layout *layout;
    uint32_t value_count; /* in the payload of a group */
    sm_sorter *sorter;
    atomic_bool has_groups;
    _Atomic uint64_t arrivals;
    /* For reading. */
    sm_sorted record; /* the next one */
    uint64_t records_read;
    sm_kept_key group_key;
    sm_value *part; /* room for one group */
};

static size_t state_bytes(const sm_group_layout *layout) {
    return layout->bytes - layout->key_count * sizeof(sm_value);
}

sm_rc sm_group_spill_create(sm_job *job, const sm_group_layout *layout, size_t memory, sm_group_spill **out) {
    sm_group_spill *spill = *out = sm_alloc_zeroed(job, sizeof *spill + layout->bytes, "grouping");
    if (!spill) return RC_LIMIT;
    spill->job = job;
    spill->layout = layout;
    spill->part = (sm_value *)(spill + 1);
    spill->value_count = layout->key_count + 1;
    for (uint32_t i = 0; i < layout->accumulator_count; i++)
        spill->value_count += sm_is_extreme(layout->accumulators[i].function);
    return sm_sorter_create(job, memory, &spill->sorter);
}

void sm_group_spill_release(sm_group_spill *spill) {
    if (!spill) return;
    sm_sorter_release(spill->sorter);
    sm_free(spill->group_key.data);
    sm_free(spill);
}

static sm_rc add_gathered(sm_group_spill *spill, sm_eval *eval, sm_bytes group_key, uint32_t accumulator,
                          const sm_gathered *item, uint64_t *arrival) {
    bool by_value = sm_is_percentile(spill->layout->accumulators[accumulator].function);
    for (; item; item = item->next) {
        sm_arena_mark mark = sm_arena_here(&eval->scratch);
        size_t last_bytes = by_value ? sm_sort_key_most_bytes(&item->value) : SM_KEY_NUMBER_BYTES;
        sm_bytes key = {sm_arena_alloc(&eval->scratch, group_key.length + SM_KEY_NUMBER_BYTES + last_bytes),
                        group_key.length};
        if (!key.data) return RC_LIMIT;
        memcpy(key.data, group_key.data, group_key.length);
        sm_key_add_number(&key, accumulator);
        if (by_value)
            sm_key_add_value(&key, &item->value, false);
        else
            sm_key_add_number(&key, (*arrival)++);
        SM_CHECK(sm_row_record_add(spill->sorter, eval->worker, &eval->scratch, key, item->weight,
                                   &item->value, 1));
        sm_arena_rewind(&eval->scratch, mark);
    }
    return RC_OK;
}

static sm_rc add_group(sm_group_spill *spill, sm_eval *eval, sm_value *group, sm_value *values,
                       uint64_t *arrival) {
    const sm_group_layout *layout = spill->layout;
    sm_bytes key;
    SM_CHECK(sm_key_of(&eval->scratch, group, layout->key_count, &key));
    uint32_t count = 0;
    for (; count < layout->key_count; count++) values[count] = group[count];
    for (uint32_t i = 0; i < layout->accumulator_count; i++) {
        const sm_accumulator *accumulator = &layout->accumulators[i];
        void *state = sm_group_state(group, accumulator);
        if (sm_is_extreme(accumulator->function)) values[count++] = *(sm_value *)state;
        if (sm_gathers(accumulator->function))
            SM_CHECK(add_gathered(spill, eval, key, i, sm_accumulator_detach(state), arrival));
    }
    values[count++] = sm_string((const char *)(group + layout->key_count), (uint32_t)state_bytes(layout));
    return sm_row_record_add(spill->sorter, eval->worker, &eval->scratch, key, 0, values, count);
}

sm_rc sm_group_spill_add(sm_group_spill *spill, sm_eval *eval, sm_groups *groups) {
    sm_value *values;
    SM_CHECK(SM_NEW(&eval->scratch, values, spill->value_count));
    /* Takes a number for each byte, which is enough for all gathered values. */
    uint64_t arrival = atomic_fetch_add(&spill->arrivals, groups->values.held);
    sm_arena_mark mark = sm_arena_here(&eval->scratch);
    for (size_t i = 0; i < groups->count; i++) {
        if (i % SM_ROWS_PER_CHECK == 0) SM_CHECK(sm_job_check(eval->job));
        SM_CHECK(add_group(spill, eval, sm_group_at(groups, i), values, &arrival));
        sm_arena_rewind(&eval->scratch, mark);
    }
    if (groups->count) spill->has_groups = true;
    sm_groups_clear(groups);
    return RC_OK;
}

bool sm_group_spill_is_empty(const sm_group_spill *spill) {
    return !spill->has_groups;
}

static sm_rc advance(sm_group_spill *spill) {
    if (spill->records_read++ % SM_ROWS_PER_CHECK == 0) SM_CHECK(sm_job_check(spill->job));
    return sm_sorter_next(spill->sorter, &spill->record);
}

sm_rc sm_group_spill_finish(sm_group_spill *spill) {
    SM_CHECK(sm_sorter_finish(spill->sorter));
    return advance(spill);
}

static sm_rc read_group(const sm_group_spill *spill, sm_arena *arena, sm_value *group) {
    const sm_group_layout *layout = spill->layout;
    uint64_t unused;
    sm_value *values;
    SM_CHECK(sm_row_record_decode(&spill->record, arena, spill->value_count, &unused, &values));
    memcpy(group + layout->key_count, values[spill->value_count - 1].text, state_bytes(layout));
    for (uint32_t i = 0; i < layout->key_count; i++) group[i] = *values++;
    for (uint32_t i = 0; i < layout->accumulator_count; i++)
        if (sm_is_extreme(layout->accumulators[i].function))
            *(sm_value *)sm_group_state(group, &layout->accumulators[i]) = *values++;
    return RC_OK;
}

/* Whether the group has taken a min or max from `part` that lies in the arena. */
static bool refers_to_part(const sm_group_layout *layout, sm_value *group, sm_value *part) {
    for (uint32_t i = 0; i < layout->accumulator_count; i++) {
        if (!sm_is_extreme(layout->accumulators[i].function)) continue;
        const sm_value *best = sm_group_state(group, &layout->accumulators[i]);
        const sm_value *offered = sm_group_state(part, &layout->accumulators[i]);
        if (sm_points_to_memory(best) && best->kind == offered->kind && best->items == offered->items)
            return true;
    }
    return false;
}

/* A group may have any number of records, so the arena keeps only those that the group points into. */
static sm_rc absorb_record(sm_group_spill *spill, sm_arena *arena, sm_value *group) {
    const sm_group_layout *layout = spill->layout;
    sm_arena_mark mark = sm_arena_here(arena);
    if (spill->record.key_bytes == spill->group_key.length) {
        SM_CHECK(read_group(spill, arena, spill->part));
        sm_group_merge(layout, group, spill->part);
        if (!refers_to_part(layout, group, spill->part)) sm_arena_rewind(arena, mark);
        return RC_OK;
    }
    uint64_t weight;
    sm_value *values;
    SM_CHECK(sm_row_record_decode(&spill->record, arena, 1, &weight, &values));
    sm_value value = values[0];
    if (!sm_points_to_memory(&value)) sm_arena_rewind(arena, mark);
    const sm_accumulator *accumulator =
        &layout->accumulators[sm_key_number(spill->record.key + spill->group_key.length)];
    return sm_accumulator_restore(accumulator, sm_group_state(group, accumulator), &value, weight, arena);
}

sm_rc sm_group_spill_next(sm_group_spill *spill, sm_arena *arena, sm_value **out) {
    *out = NULL;
    if (!spill->record.key) return RC_OK;
    sm_value *group = sm_arena_alloc(arena, spill->layout->bytes);
    if (!group) return RC_LIMIT;
    SM_CHECK(read_group(spill, arena, group));
    SM_CHECK(sm_key_keep(spill->job, &spill->group_key, spill->record.key, spill->record.key_bytes));
    SM_CHECK(advance(spill));
    while (spill->record.key && sm_key_starts_with(&spill->record, &spill->group_key)) {
        SM_CHECK(absorb_record(spill, arena, group));
        SM_CHECK(advance(spill));
    }
    *out = group;
    return RC_OK;
}
