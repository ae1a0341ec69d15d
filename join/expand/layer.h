/* sm_layer: a bit matrix of 512 sources by a set of vertices, as a column for each vertex, and one hop from a
 * layer to the next. A layer that does not fit in memory is a mapped file, and is used a tile at a time. */
#ifndef SM_LAYER_H
#define SM_LAYER_H

#include "join/expand/ranking.h"
#include "join/kernels/kernels.h"
#include "star/superrows.h"
#include "storage/spill/mapped.h"

typedef struct {
    const sm_ranking *ranking;
    sm_lanes *columns; /* NULL if it is in `file` */
    sm_mapped *file;
} sm_layer;

typedef struct {
    uint32_t first, end; /* ranks */
    sm_lanes *columns;   /* of rank `first` on */
    sm_view view;
} sm_tile;

/* From rank `first` up to `end`; of a file, no more than `bytes`. Start with zeros; the tile before is
 * closed. */
sm_rc sm_tile_open(const sm_layer *layer, uint32_t first, uint32_t end, size_t bytes, bool is_writable,
                   sm_tile *tile);
void sm_tile_close(sm_tile *tile);

typedef struct {
    sm_job *job;
    sm_superrows *superrows; /* with one table */
    const sm_layer *from, *to;
    bool keeps;          /* each vertex keeps the bits that it had */
    size_t tile_bytes;   /* for the two open tiles together */
    uint64_t *bit_count; /* if not NULL, receives the number of bits in `to` */
} sm_layer_hop;

/* The table's roots are vertices of `to`, and each takes the bits of its leaves, which are vertices of
 * `from`. For each tile of `from`, the table and `to` pass by in order, so the disk never seeks. Parallel. */
sm_rc sm_layer_pull(const sm_layer_hop *hop);
/* Once for each table, before its first pull: replaces the leaves that are in memory by their ranks. */
sm_rc sm_layer_prepare_pull(sm_job *job, sm_superrows *superrows, const sm_ranking *from);
/* For a sparse frontier, and layers in memory: the roots are vertices of `from`, and give to their leaves. */
sm_rc sm_layer_push(const sm_layer_hop *hop);

#endif
