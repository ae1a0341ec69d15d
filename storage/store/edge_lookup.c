#include "storage/store/edge_lookup.h"

void sm_edge_finder_release(sm_edge_finder *finder) {
    sm_adjacency_close(finder->cursor);
    finder->cursor = NULL;
}

static sm_rc turn_to(sm_edge_finder *finder, uint32_t type) {
    if (finder->cursor && finder->cursor_type == type) return RC_OK;
    sm_edge_finder_release(finder);
    finder->cursor_type = type;
    return sm_adjacency_open(finder->job, sm_store_pages(finder->store), type, DIRECTION_OUT, ACCESS_LOOKUP,
                             &finder->cursor);
}

/* The pages hold the edges at the positions from `*first` to `*end`. */
static sm_rc find_stored(sm_edge_finder *finder, uint32_t type, sm_vertex source, sm_vertex target,
                         uint64_t *first, uint64_t *end) {
    const sm_stream_info *streams = sm_stored_type(finder->store, type)->streams;
    *first = *end = UINT64_MAX;
    if (source >= streams[DIRECTION_OUT].range.end || target >= streams[DIRECTION_IN].range.end) return RC_OK;
    SM_CHECK(turn_to(finder, type));
    SM_CHECK(sm_adjacency_find(finder->cursor, source, target, first));
    *end = *first;
    for (bool goes_on = *first != UINT64_MAX; goes_on;) {
        sm_adjacency_page page;
        SM_CHECK(sm_adjacency_seek_entry(finder->cursor, source, *end, &page));
        uint32_t row_end = page.starts[sm_first_not_below(page.vertices, 0, page.rows, source) + 1];
        uint32_t at =
            sm_first_not_below(page.neighbours, (uint32_t)(*end - page.first_position), row_end, target + 1);
        *end = page.first_position + at;
        goes_on = page.continues && at == page.starts[page.rows];
    }
    return RC_OK;
}

sm_rc sm_edges_between(sm_edge_finder *finder, uint32_t type, sm_vertex source, sm_vertex target,
                       sm_edge_visitor visit, void *context) {
    uint64_t position, end, pair = (uint64_t)source << 32 | target;
    SM_CHECK(find_stored(finder, type, source, target, &position, &end));
    sm_delta_cursor changes = sm_overlay_seek(sm_store_overlay(finder->store),
                                              sm_stream_space(SPACE_EDGES, type, DIRECTION_OUT), pair, 0);
    for (; position < end; position++) {
        bool is_deleted = changes.at && changes.at->row == pair && changes.at->word == position;
        if (is_deleted)
            sm_overlay_next(&changes);
        else
            SM_CHECK(visit(context, sm_edge_at(type, position)));
    }
    for (; changes.at && changes.at->row == pair; sm_overlay_next(&changes))
        if (changes.at->tag) SM_CHECK(visit(context, sm_edge_at(type, changes.at->word)));
    return RC_OK;
}
