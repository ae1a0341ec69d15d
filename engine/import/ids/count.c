/* Finds the nodes of each partition, with their clusters and degrees. */
#include "engine/import/ids/partitions.h"
#include "storage/spill/sort.h"

/* One lane's state. A slot's class is in `dense_classes` or is the value of its entry. */
typedef struct {
    _Alignas(SM_CACHE_LINE) sm_ids *ids;
    uint64_t first_id; /* of a dense partition */
    uint64_t *dense_classes;
    sm_dictionary hashed, classes;
    /* Of the pile being read. */
    sm_pile *slots;
    uint64_t requests;
    sm_bad_id **first_bad;
} counter;

static sm_rc mark_slot(counter *state, uint64_t request, uint32_t slot) {
    uint8_t id[CELL_OVERHEAD];
    sm_pack_integer(id, (int64_t)(state->first_id + slot));
    return sm_ids_mark_bad(state->ids->staging->job, state->first_bad, request, id);
}

static uint64_t new_class(const uint8_t *cluster) {
    return (uint64_t)sm_load32(cluster) << DEGREE_BITS | NO_EDGES;
}

static sm_rc declare_dense(void *context, sm_lane *lane, const uint8_t *at, const uint8_t *end) {
    counter *state = context;
    for (; at < end; at += 2 * sizeof(uint32_t), state->requests++) {
        uint32_t slot = sm_load32(at + sizeof(uint32_t));
        if (state->dense_classes[slot] == NO_NODE) {
            state->dense_classes[slot] = new_class(at);
        } else {
            SM_CHECK(mark_slot(state, state->requests, slot));
            slot = SM_NONE;
        }
        SM_CHECK(sm_pile_put_fixed(lane, state->slots, &slot, sizeof slot));
    }
    return RC_OK;
}

static sm_rc count_dense(void *context, sm_lane *lane, const uint8_t *at, const uint8_t *end) {
    (void)lane;
    counter *state = context;
    uint64_t *classes = state->dense_classes;
    size_t count = (size_t)(end - at) / sizeof(uint32_t);
    for (size_t i = 0; i < count; i++) {
        uint64_t *class = &classes[sm_load32(at + i * sizeof(uint32_t))];
        if (SM_UNLIKELY(*class == NO_NODE))
            SM_CHECK(mark_slot(state, state->requests + i, (uint32_t)(class - classes)));
        else
            --*class;
    }
    state->requests += count;
    return RC_OK;
}

static sm_rc declare_hashed(void *context, sm_lane *lane, const uint8_t *at, const uint8_t *end) {
    counter *state = context;
    for (; at < end; state->requests++) {
        const uint8_t *id = at + sizeof(uint32_t);
        size_t key_bytes = 0, known = state->hashed.count;
        uint64_t hash = sm_id_hash(id, &key_bytes);
        uint32_t slot = 0;
        SM_CHECK(sm_dictionary_add(lane->job, &state->hashed, hash, id, key_bytes, &slot));
        if (slot == known) {
            state->hashed.entries[slot].value = new_class(at);
        } else {
            SM_CHECK(sm_ids_mark_bad(lane->job, state->first_bad, state->requests, id));
            slot = SM_NONE;
        }
        SM_CHECK(sm_pile_put_fixed(lane, state->slots, &slot, sizeof slot));
        at = id + sm_packed_bytes(id);
    }
    return RC_OK;
}

static sm_rc count_hashed(void *context, sm_lane *lane, const uint8_t *at, const uint8_t *end) {
    counter *state = context;
    for (; at < end; at += sm_packed_bytes(at), state->requests++) {
        size_t key_bytes = 0;
        uint64_t hash = sm_id_hash(at, &key_bytes);
        uint32_t slot = sm_dictionary_find(&state->hashed, hash, at, key_bytes);
        if (slot == SM_NONE && state->ids->staging->has_node_files) {
            SM_CHECK(sm_ids_mark_bad(lane->job, state->first_bad, state->requests, at));
            SM_CHECK(sm_pile_put_fixed(lane, state->slots, &slot, sizeof slot));
            continue;
        }
        if (slot == SM_NONE) {
            slot = (uint32_t)state->hashed.count;
            SM_CHECK(sm_dictionary_insert(lane->job, &state->hashed, hash, at, key_bytes));
            state->hashed.entries[slot].value = NO_EDGES;
        }
        state->hashed.entries[slot].value--;
        SM_CHECK(sm_pile_put_fixed(lane, state->slots, &slot, sizeof slot));
    }
    return RC_OK;
}

static sm_rc read_requests(counter *state, sm_lane *lane, size_t partition, sm_side which,
                           sm_records_visitor visit) {
    sm_ids *ids = state->ids;
    sm_id_side *side = &ids->sides[which];
    sm_read_mode mode =
        sm_slots_shelf(ids, which, partition) == side->requests ? READ_KEEPING : READ_CONSUMING;
    for (size_t part = 0; part < ids->parts; part++) {
        state->slots = &sm_shelf_part(side->slots, part)[partition];
        state->first_bad = &side->first_bad[part * ids->partition_count + partition];
        state->requests = 0;
        SM_CHECK(sm_pile_scan(lane, &sm_shelf_part(side->requests, part)[partition], mode, visit, state));
        SM_CHECK(sm_pile_seal(lane, state->slots));
    }
    return RC_OK;
}

static sm_rc add_to_class(sm_job *job, sm_dictionary *classes, uint64_t class, uint64_t nodes) {
    uint32_t entry = 0;
    SM_CHECK(sm_dictionary_add(job, classes, sm_hash_word(class), NULL, 0, &entry));
    classes->entries[entry].value += nodes;
    return RC_OK;
}

static sm_rc enrol(counter *state, sm_lane *lane, sm_pile *roster, uint32_t slot, uint64_t class,
                   const uint8_t *id) {
    uint8_t head[sizeof slot + sizeof class];
    memcpy(mempcpy(head, &slot, sizeof slot), &class, sizeof class);
    SM_CHECK(add_to_class(lane->job, &state->classes, class, 1));
    if (state->ids->staging->has_node_files) return sm_pile_put_fixed(lane, roster, head, sizeof head);
    return sm_pile_put(lane, roster, head, sizeof head, id, sm_packed_bytes(id));
}

static sm_rc count_dense_partition(counter *state, sm_lane *lane, size_t partition, sm_pile *roster) {
    const sm_space_cuts *cuts = sm_partition_cuts(state->ids, partition);
    size_t size = (size_t)1 << cuts->shift;
    uint64_t unused = state->ids->staging->has_node_files ? NO_NODE : NO_EDGES;
    state->ids->partitions[partition].slots = size;
    state->first_id = (uint64_t)cuts->least + ((partition - cuts->first) << cuts->shift);
    SM_CHECK(sm_lane_reserve(lane, size * sizeof(uint64_t)));
    uint64_t *classes = state->dense_classes = (uint64_t *)lane->area.bytes;
    for (size_t slot = 0; slot < size; slot++) classes[slot] = unused;
    SM_CHECK(read_requests(state, lane, partition, SIDE_NODES, declare_dense));
    SM_CHECK(read_requests(state, lane, partition, SIDE_EDGES, count_dense));

    uint8_t id[SM_SLACK] = {0};
    for (uint32_t slot = 0; slot < size; slot++) {
        if (classes[slot] == unused) continue;
        sm_pack_integer(id, (int64_t)(state->first_id + slot));
        SM_CHECK(enrol(state, lane, roster, slot, classes[slot], id));
    }
    return RC_OK;
}

static sm_rc count_hashed_partition(counter *state, sm_lane *lane, size_t partition, sm_pile *roster) {
    sm_dictionary_clear(&state->hashed);
    SM_CHECK(read_requests(state, lane, partition, SIDE_NODES, declare_hashed));
    SM_CHECK(read_requests(state, lane, partition, SIDE_EDGES, count_hashed));
    size_t count = state->ids->partitions[partition].slots = state->hashed.count;
    const sm_entry *entries = state->hashed.entries;
    SM_CHECK(sm_lane_reserve(lane, 2 * count * sizeof(uint64_t)));
    uint64_t *order = (uint64_t *)lane->area.bytes;
    for (size_t slot = 0; slot < count; slot++)
        order[slot] = entries[slot].hash >> (64 - ORDER_BITS) << 32 | slot;
    sm_radix_sort(order, NULL, count, order + count, NULL);
    uint8_t integer[SM_SLACK] = {0};
    for (size_t i = 0; i < count; i++) {
        uint32_t slot = (uint32_t)order[i];
        const uint8_t *id = entries[slot].length ? state->hashed.keys.bytes + entries[slot].offset : integer;
        if (id == integer) sm_pack_integer(integer, (int64_t)sm_unhash_word(entries[slot].hash));
        SM_CHECK(enrol(state, lane, roster, slot, entries[slot].value, id));
    }
    return RC_OK;
}

static sm_rc count_partition(void *context, sm_lane *lane, size_t partition) {
    counter *state = (counter *)context + lane->number;
    sm_ids *ids = state->ids;
    sm_pile *roster = &ids->rosters->piles[partition];

    SM_CHECK((sm_partition_cuts(ids, partition)->dense ? count_dense_partition : count_hashed_partition)(
        state, lane, partition, roster));
    sm_job_advance(lane->job, 1);
    return sm_pile_seal(lane, roster);
}

static sm_rc merge_classes(sm_ids *ids, const sm_dictionary *classes) {
    for (size_t i = 0; i < classes->count; i++)
        SM_CHECK(add_to_class(ids->staging->job, &ids->classes, sm_unhash_word(classes->entries[i].hash),
                              classes->entries[i].value));
    return RC_OK;
}

sm_rc sm_ids_count(sm_ids *ids) {
    sm_job *job = ids->staging->job;
    sm_job_begin_phase(job, "counting degrees", ids->partition_count);
    counter *counters = sm_alloc_zeroed(job, ids->crew.count * sizeof *counters, "the import's threads");
    if (!counters) return RC_LIMIT;
    for (unsigned i = 0; i < ids->crew.count; i++) counters[i].ids = ids;
    sm_rc rc = sm_crew_run(ids->crew, ids->partition_count, count_partition, counters);
    for (unsigned i = 0; i < ids->crew.count; i++) {
        sm_dictionary_release(&counters[i].hashed);
        if (rc == RC_OK) rc = merge_classes(ids, &counters[i].classes);
        sm_dictionary_release(&counters[i].classes);
    }
    sm_free(counters);
    return rc;
}
