/* sm_packed_tile: consecutive columns of a layer that is a file, in memory. Empty columns take a bit, and
 * equal ones are mostly kept once. Near the sources nearly all are one or the other, so a tile holds many
 * times the columns that it could hold plainly. */
#ifndef SM_PACKED_TILE_H
#define SM_PACKED_TILE_H

#include "join/expand/layer.h"

typedef struct {
    uint32_t first, end;       /* ranks */
    uint64_t *is_filled;       /* a bit for each rank from `first` on */
    uint32_t *filled_before;   /* by word of those */
    uint32_t *places;          /* by filled column: where it is among `columns` */
    sm_lanes *columns;         /* the end of the block that `places` starts */
    uint32_t most_ranks, room; /* the second in columns */
    uint32_t *recent;          /* places, by the hash of their column */
    size_t recent_mask;
} sm_packed_tile;

/* Takes `bytes` in all. Release it even if this fails. */
sm_rc sm_packed_tile_create(sm_job *job, const sm_layer *layer, size_t bytes, sm_packed_tile *out);
void sm_packed_tile_release(sm_packed_tile *tile); /* accepts zeros */

/* Moves on to as many of the next columns as fit, read through views of `view_bytes`. */
sm_rc sm_packed_tile_advance(sm_job *job, const sm_layer *layer, size_t view_bytes, sm_packed_tile *tile);

static inline bool sm_packed_tile_has(const sm_packed_tile *tile, uint32_t rank) {
    uint32_t at = rank - tile->first;
    bool is_inside = at < tile->end - tile->first;
    return is_inside & sm_bit(tile->is_filled, is_inside ? at : 0);
}

/* Replaces ranks that the tile has by the places of their columns. */
static inline void sm_packed_tile_place(const sm_packed_tile *tile, const sm_kernels *kernels,
                                        uint32_t *ranks, size_t count) {
    kernels->rank(tile->is_filled, tile->filled_before, tile->first, ranks, count, ranks);
    for (size_t i = 0; i < count; i++) ranks[i] = tile->places[ranks[i]];
}

#endif
