/* Ids are resolved a partition at a time, so that neither the id map nor the degrees are ever whole in
 * memory.
 *
 *   route    deals each id, as a request, to its partition, and leaves a trail of the partitions it chose
 *   count    gives each id of a partition a slot, and lists the nodes with their classes in a roster
 *   number   hands out the vertices of each class in roster order, and answers each request
 *
 * Piles keep their order, so following the trail puts the answers back in the order of the rows.
 * A dense space is cut into ranges of ids, and an id's slot is its offset. Any other is cut by hash, and
 * finds slots in a dictionary. Either way the rosters, joined, are in an order that the cuts do not change.
 */
#ifndef SM_IMPORT_PARTITIONS_H
#define SM_IMPORT_PARTITIONS_H

#include "engine/import/ids/ids.h"

/* A class is a cluster above a degree that counts down, so classes ascend as vertices do. */
#define DEGREE_BITS 40
#define NO_EDGES (((uint64_t)1 << DEGREE_BITS) - 1)
#define NO_NODE UINT64_MAX

#define ORDER_BITS 16 /* of a hash, that choose the partition and order the roster */

typedef struct {
    bool dense, reads_respelled;
    int64_t least;
    uint64_t extent; /* from `least` to the highest id, plus one; ids outside get this offset */
    unsigned shift;  /* from an offset to its partition */
    uint32_t first, count;
} sm_space_cuts;

typedef struct {
    uint32_t space;
    size_t slots;
} sm_partition;

typedef struct {
    uint64_t request; /* its number in its pile */
    sm_shown id;
} sm_bad_id;

/* The shelves have a part for each part of the batches and a group for each partition. */
typedef struct {
    size_t *starts;     /* of the parts in the batches, and the end */
    sm_shelf *trails;   /* 16 bits each; one group */
    sm_shelf *requests; /* a slot, or a packed id; for a node its cluster comes first */
    sm_shelf *slots;    /* for the requests that are not just slots already; SM_NONE for a bad one */
    sm_shelf *answers;
    sm_bad_id **first_bad; /* by part and partition; NULL for none */
} sm_id_side;

struct sm_ids {
    sm_staging *staging;
    sm_arena arena;
    size_t parts;
    sm_crew crew; /* as many lanes as can hold a partition at once */
    sm_space_cuts *cuts;
    sm_partition *partitions;
    size_t partition_count;
    sm_id_side sides[SIDES];
    sm_shelf *rosters;     /* one part: a node's slot and class, then its packed id if edges create it */
    sm_dictionary classes; /* the values count nodes, and later are the next vertex */
};

/* An integer needs no bytes beside its hash. */
static inline uint64_t sm_id_hash(const uint8_t *id, size_t *key_bytes) {
    *key_bytes = sm_packed_is_integer(id) ? 0 : sm_packed_bytes(id);
    return *key_bytes ? sm_hash_bytes(id, *key_bytes) : sm_hash_word((uint64_t)sm_unpack_integer(id));
}

static inline const sm_space_cuts *sm_partition_cuts(const sm_ids *ids, size_t partition) {
    return &ids->cuts[ids->partitions[partition].space];
}

static inline sm_shelf *sm_slots_shelf(const sm_ids *ids, sm_side side, size_t partition) {
    bool dense = sm_partition_cuts(ids, partition)->dense;
    return dense && side == SIDE_EDGES ? ids->sides[side].requests : ids->sides[side].slots;
}

sm_rc sm_ids_route(sm_ids *ids);
sm_rc sm_ids_count(sm_ids *ids);
/* Notes a repeated or missing id, unless the pile has an earlier one. */
sm_rc sm_ids_mark_bad(sm_job *job, sm_bad_id **first, uint64_t request, const uint8_t *id);
/* Fails with the first row that is marked, if there is one. */
sm_rc sm_ids_report_bad(sm_ids *ids);

#endif
