/* Writes the staged rows to the loader. */
#ifndef SM_IMPORT_WRITE_H
#define SM_IMPORT_WRITE_H

#include "engine/import/ids/ids.h"

#define SM_ROWS_AT_ONCE 256

/* Consecutive rows of one batch, with their ids resolved. The readers are at the first row. */
typedef struct {
    const sm_staging *staging;
    sm_lane *lane;
    size_t part;
    const sm_batch *batch;
    bool has_fields;
    size_t count;
    sm_vertex vertices[2 * SM_ROWS_AT_ONCE];
    sm_pile_reader tags, rows;
} sm_resolved_rows;

/* The tag and the packed row of the next one. */
static inline sm_rc sm_next_resolved(sm_resolved_rows *rows, sm_tag *tag, const uint8_t **row) {
    static const uint8_t no_fields[SM_SLACK];
    *row = no_fields;
    if (rows->has_fields) {
        SM_CHECK(sm_pile_need(rows->lane, &rows->rows));
        *row = rows->rows.at;
        rows->rows.at += sm_row_bytes(*row);
    }
    return sm_next_tag(rows->staging, rows->lane, rows->batch, &rows->tags, tag);
}

/* Visits the side's rows, the parts side by side and each in order, and then releases its batches. */
typedef sm_rc (*sm_rows_visitor)(void *context, sm_resolved_rows *rows);
sm_rc sm_visit_resolved(sm_staging *staging, sm_ids *ids, sm_side side, sm_rows_visitor visit, void *context);

/* Numbers the nodes first. */
sm_rc sm_write_nodes(sm_staging *staging, sm_ids *ids, uint32_t *vertex_count);
/* Releases the ids, and clears the pointer, as soon as it has read them. */
sm_rc sm_write_edges(sm_staging *staging, sm_ids **ids, uint32_t vertex_count, sm_import_totals *totals);

/* An edge's key is its source above its target, each in `vertex_bits`. */
typedef struct {
    sm_staging *staging;
    uint32_t vertex_count;
    unsigned vertex_bits;
} sm_edge_keys;

static inline uint64_t sm_edge_key(unsigned vertex_bits, sm_vertex source, sm_vertex target) {
    return (uint64_t)source << vertex_bits | target;
}
static inline sm_vertex sm_key_source(unsigned vertex_bits, uint64_t key) {
    return (sm_vertex)(key >> vertex_bits);
}
static inline sm_vertex sm_key_target(unsigned vertex_bits, uint64_t key) {
    return (sm_vertex)(key & (((uint64_t)1 << vertex_bits) - 1));
}
static inline uint64_t sm_key_reversed(unsigned vertex_bits, uint64_t key) {
    return sm_edge_key(vertex_bits, sm_key_target(vertex_bits, key), sm_key_source(vertex_bits, key));
}
static inline uint64_t sm_highest_key(const sm_edge_keys *keys) {
    return sm_edge_key(keys->vertex_bits, keys->vertex_count - 1, keys->vertex_count - 1);
}

static inline sm_layout sm_type_layout(const sm_staging *staging, uint32_t type) {
    return (sm_layout){.has_row = staging->type_has_rows[type]};
}

/* Writes both streams of a type, with their columns, from a group of records in file order. */
sm_rc sm_write_type(const sm_edge_keys *keys, sm_crew crew, uint32_t type, sm_shelf *shelf, size_t group);

#endif
