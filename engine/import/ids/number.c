/* Hands out the vertex numbers, and answers the requests with them. */
#include <inttypes.h>

#include "engine/import/ids/partitions.h"
#include "storage/spill/sort.h"

typedef struct {
    sm_ids *ids;
    sm_shelf *created;
    uint32_t no_labels; /* the label set */
    sm_turn turn;       /* by partition */
    sm_buffer row;      /* used in turn */
} numbering;

typedef struct {
    numbering *all;
    uint32_t table;
    sm_vertex *vertices; /* by slot plus one, so that SM_NONE has the first */
    sm_pile *answers;
} partition_numbering;

static sm_entry *class_entry(sm_dictionary *classes, uint64_t class) {
    return &classes->entries[sm_dictionary_find(classes, sm_hash_word(class), NULL, 0)];
}

/* Replaces the size of each class by its first vertex. */
static sm_rc place_classes(sm_ids *ids, uint32_t *vertex_count) {
    sm_lane *lane = ids->crew.lanes;
    size_t count = ids->classes.count;
    SM_CHECK(sm_lane_reserve(lane, 2 * count * sizeof(uint64_t)));
    uint64_t *order = (uint64_t *)lane->area.bytes, vertices = 0;
    for (size_t i = 0; i < count; i++) order[i] = sm_unhash_word(ids->classes.entries[i].hash);
    sm_radix_sort(order, NULL, count, order + count, NULL);
    for (size_t i = 0; i < count; i++) {
        sm_entry *entry = class_entry(&ids->classes, order[i]);
        uint64_t size = entry->value;
        entry->value = vertices;
        vertices += size;
    }
    *vertex_count = (uint32_t)vertices;
    if (vertices < SM_NONE) return RC_OK;
    return sm_fail(lane->job, RC_LIMIT, NULL,
                   "the graph has %" PRIu64 " nodes, and a database holds at most %u", vertices, SM_NONE - 1);
}

static sm_rc create_node(const partition_numbering *mine, sm_lane *lane, sm_vertex vertex,
                         const uint8_t *id) {
    numbering *all = mine->all;
    size_t bytes = sm_packed_bytes(id);
    SM_CHECK(sm_buffer_reserve(lane->job, &all->row, ROW_OVERHEAD + CELL_OVERHEAD + bytes));
    uint8_t *cells = all->row.bytes + ROW_OVERHEAD;
    const uint8_t *row = sm_row_close(cells, mempcpy(sm_pack_integer(cells, mine->table), id, bytes));
    return sm_record_put(lane, sm_shelf_part(all->created, lane->number), NODE_LAYOUT, vertex, all->no_labels,
                         row);
}

static sm_rc number_roster(void *context, sm_lane *lane, const uint8_t *at, const uint8_t *end) {
    const partition_numbering *mine = context;
    sm_ids *ids = mine->all->ids;
    while (at < end) {
        sm_vertex vertex = (sm_vertex)class_entry(&ids->classes, sm_load64(at + sizeof(uint32_t)))->value++;
        mine->vertices[sm_load32(at) + 1] = vertex;
        at += sizeof(uint32_t) + sizeof(uint64_t);
        if (ids->staging->has_node_files) continue;
        SM_CHECK(create_node(mine, lane, vertex, at));
        at += sm_packed_bytes(at);
    }
    return RC_OK;
}

static sm_rc answer_slots(void *context, sm_lane *lane, const uint8_t *at, const uint8_t *end) {
    const partition_numbering *mine = context;
    size_t bytes = (size_t)(end - at);
    SM_CHECK(sm_pile_room(lane, mine->answers, bytes));
    const uint32_t *slots = (const uint32_t *)at;
    sm_vertex *answers = (sm_vertex *)mine->answers->at;
    for (size_t i = 0; i < bytes / sizeof *slots; i++) answers[i] = mine->vertices[(uint32_t)(slots[i] + 1)];
    mine->answers->at += bytes;
    return RC_OK;
}

static sm_rc number_partition(void *context, sm_lane *lane, size_t partition) {
    numbering *all = context;
    sm_ids *ids = all->ids;
    size_t bytes = (ids->partitions[partition].slots + 1) * sizeof(sm_vertex);
    SM_CHECK(sm_lane_reserve(lane, bytes));
    memset(lane->area.bytes, UINT8_MAX, bytes);
    partition_numbering mine = {all, ids->staging->spaces[ids->partitions[partition].space].table,
                                .vertices = (sm_vertex *)lane->area.bytes};
    SM_CHECK(sm_turn_await(lane, &all->turn, partition));
    SM_CHECK(sm_pile_scan(lane, &ids->rosters->piles[partition], READ_CONSUMING, number_roster, &mine));
    sm_turn_pass(lane, &all->turn, partition + 1);
    for (int side = 0; side < SIDES; side++) {
        for (size_t part = 0; part < ids->parts; part++) {
            sm_pile *slots = &sm_shelf_part(sm_slots_shelf(ids, side, partition), part)[partition];
            mine.answers = &sm_shelf_part(ids->sides[side].answers, part)[partition];
            SM_CHECK(sm_pile_scan(lane, slots, READ_CONSUMING, answer_slots, &mine));
            SM_CHECK(sm_pile_seal(lane, mine.answers));
        }
    }
    sm_job_advance(lane->job, 1);
    return RC_OK;
}

sm_rc sm_ids_number(sm_ids *ids, sm_shelf *created, uint32_t *vertex_count) {
    sm_staging *staging = ids->staging;
    numbering all = {.ids = ids, .created = created};
    sm_job_begin_phase(staging->job, "numbering nodes", ids->partition_count);
    SM_CHECK(place_classes(ids, vertex_count));
    if (!staging->has_node_files)
        SM_CHECK(sm_loader_label_set(staging->loader, &(uint32_t){0}, 0, &all.no_labels));
    sm_rc rc = sm_crew_run(ids->crew, ids->partition_count, number_partition, &all);
    sm_buffer_release(&all.row);
    for (int side = 0; side < SIDES; side++) {
        sm_shelf_release(&ids->sides[side].requests);
        sm_shelf_release(&ids->sides[side].slots);
    }
    sm_shelf_release(&ids->rosters);
    return rc;
}
