/* Places grow up from the start of one block and columns down from its end, until they meet. */
#include "join/expand/packed_tile.h"

#include "storage/runtime/memory.h"

enum { PLACES_PER_COLUMN = sizeof(sm_lanes) / sizeof(uint32_t), LEAST_ROOM = 4, MOST_RECENT = 1 << 18 };
static const char PURPOSE[] = "a tile of a bit matrix";

sm_rc sm_packed_tile_create(sm_job *job, const sm_layer *layer, size_t bytes, sm_packed_tile *out) {
    size_t word_bytes = sizeof *out->is_filled + sizeof *out->filled_before, recent = 1;
    size_t words = SM_MIN(layer->ranking->size / 64, bytes / 4 / word_bytes) + 1;
    while (recent < MOST_RECENT && recent * sizeof *out->recent < bytes / 64) recent *= 2;
    bytes -= SM_MIN(bytes, words * word_bytes + recent * sizeof *out->recent);
    *out =
        (sm_packed_tile){.most_ranks = (uint32_t)SM_MIN(words * 64, UINT32_MAX),
                         .room = (uint32_t)SM_MIN(SM_MAX(bytes / sizeof(sm_lanes), LEAST_ROOM), UINT32_MAX),
                         .recent_mask = recent - 1};
    out->is_filled = sm_alloc(job, words * sizeof *out->is_filled, PURPOSE);
    out->filled_before = sm_alloc(job, words * sizeof *out->filled_before, PURPOSE);
    out->recent = sm_alloc(job, recent * sizeof *out->recent, PURPOSE);
    out->columns = sm_alloc(job, out->room * sizeof(sm_lanes), PURPOSE);
    out->places = (uint32_t *)out->columns;
    return out->is_filled && out->filled_before && out->recent && out->columns ? RC_OK : RC_LIMIT;
}

void sm_packed_tile_release(sm_packed_tile *tile) {
    sm_free(tile->is_filled);
    sm_free(tile->filled_before);
    sm_free(tile->recent);
    sm_free(tile->columns);
}

typedef struct {
    sm_packed_tile *tile;
    uint32_t filled, lowest; /* places that are used, and the place of the newest column */
} packing;

static uint32_t place_column(packing *p, const sm_lanes *column) {
    uint64_t hash = 0;
    for (int w = 0; w < SM_COLUMN_WORDS; w++)
        hash = (hash ^ hash >> 32 ^ column->words[w]) * 0x9e3779b97f4a7c15U;
    uint32_t *recent = &p->tile->recent[hash >> 40 & p->tile->recent_mask];
    if (!*recent || memcmp(&p->tile->columns[*recent], column, sizeof *column) != 0) {
        *recent = --p->lowest;
        p->tile->columns[*recent] = *column;
    }
    return *recent;
}

/* False if there is no room. */
static bool add_column(packing *p, const sm_lanes *column) {
    sm_packed_tile *tile = p->tile;
    uint32_t at = tile->end - tile->first;
    if (p->filled / PLACES_PER_COLUMN + 1 >= p->lowest) return false;
    if (at % 64 == 0) {
        tile->is_filled[at / 64] = 0;
        tile->filled_before[at / 64] = p->filled;
    }
    tile->end++;
    if (sm_lanes_are_empty(column)) return true;
    sm_bit_set(tile->is_filled, at);
    uint32_t place = place_column(p, column);
    tile->places[p->filled++] = place;
    return true;
}

sm_rc sm_packed_tile_advance(sm_job *job, const sm_layer *layer, size_t view_bytes, sm_packed_tile *tile) {
    sm_rc rc = RC_OK;
    packing p = {tile, 0, tile->room};
    sm_tile view = {0};
    tile->first = tile->end;
    memset(tile->recent, 0, (tile->recent_mask + 1) * sizeof *tile->recent);
    uint32_t end = tile->first + SM_MIN(tile->most_ranks, layer->ranking->size - tile->first);
    do {
        SM_TRY(sm_job_check(job));
        SM_TRY(sm_tile_open(layer, tile->end, end, view_bytes, false, &view));
        while (tile->end < view.end && add_column(&p, &view.columns[tile->end - view.first])) continue;
    } while (tile->end == view.end && tile->end < end);
done:
    sm_tile_close(&view);
    return rc;
}
