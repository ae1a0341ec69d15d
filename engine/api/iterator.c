#include "engine/api/iterator.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "engine/api/stmt.h"
#include "index/iterators.h"
#include "storage/runtime/memory.h"

#define PROPERTY_CACHE_SHARE 8 /* of the memory available, since iterators nest */

struct sm_iterator {
    sm_store *store;
    sm_vertex centre; /* whose neighbours; SM_NONE for a scan of vertices */
    sm_direction direction;
    uint32_t type, label;
    bool empty; /* the graph lacks the type or the label */

    sm_job *job;
    sm_vertex_scan *vertices;
    sm_neighbour_scan *neighbours;
    sm_column_cache *cache;
    sm_reader *reader;
    sm_value row[2];
};

static uint32_t find_name(sm_iterator *iterator, sm_name_kind kind, const char *name) {
    if (!name) return SM_NONE;
    uint32_t id = sm_catalog_find_name(sm_store_catalog(iterator->store), kind, name, strlen(name));
    iterator->empty |= id == SM_NONE;
    return id;
}

static sm_status create(sm_db *db, sm_vertex centre, sm_direction direction, const char *type,
                        const char *label, sm_stmt **out) {
    sm_iterator *iterator = malloc(sizeof *iterator);
    if (!iterator) return sm_db_out_of_memory(db);
    *iterator = (sm_iterator){.store = db->store, .centre = centre, .direction = direction};
    iterator->type = find_name(iterator, NAME_TYPE, type);
    iterator->label = find_name(iterator, NAME_LABEL, label);
    return sm_stmt_create(db, NULL, iterator, out);
}

sm_status sm_iterate_vertices(sm_db *db, const char *label, sm_stmt **out) {
    *out = NULL;
    if (sm_db_require_open(db) != SM_OK) return SM_USAGE;
    return create(db, SM_NONE, DIRECTION_OUT, NULL, label, out);
}

sm_status sm_iterate_neighbours(sm_db *db, int64_t vertex, sm_orientation orientation, const char *type,
                                const char *label, sm_stmt **out) {
    *out = NULL;
    if (sm_db_require_open(db) != SM_OK) return SM_USAGE;
    if (vertex < 0 || (uint64_t)vertex >= sm_graph_nodes(db))
        return sm_db_fail(db, SM_USAGE, NULL, "no node has the id %" PRId64, vertex);
    if (orientation != SM_OUTGOING && orientation != SM_INCOMING)
        return sm_db_fail(db, SM_USAGE, NULL, "there is no orientation %d", (int)orientation);
    sm_direction direction = orientation == SM_OUTGOING ? DIRECTION_OUT : DIRECTION_IN;
    return create(db, (sm_vertex)vertex, direction, type, label, out);
}

void sm_iterator_release(sm_iterator *iterator) {
    free(iterator);
}

size_t sm_iterator_column_count(const sm_iterator *iterator) {
    return iterator->centre == SM_NONE ? 1 : 2;
}

const char *sm_iterator_column_name(const sm_iterator *iterator, size_t column) {
    if (iterator->centre == SM_NONE) return "vertex";
    return column == 0 ? "neighbour" : "relationship";
}

sm_rc sm_iterator_start(sm_iterator *iterator, sm_job *job) {
    iterator->job = job;
    if (iterator->empty) return RC_OK;
    if (iterator->centre == SM_NONE)
        return sm_vertex_scan_open(job, iterator->store, iterator->label, &iterator->vertices);
    return sm_neighbour_scan_open(job, iterator->store, iterator->centre, iterator->type, iterator->direction,
                                  iterator->label, &iterator->neighbours);
}

sm_rc sm_iterator_next(sm_iterator *iterator, sm_pull *outcome, const sm_value **row) {
    sm_vertex vertex = SM_NONE;
    sm_edge edge = 0;
    if (iterator->vertices) SM_CHECK(sm_vertex_scan_next(iterator->vertices, &vertex));
    if (iterator->neighbours) SM_CHECK(sm_neighbour_scan_next(iterator->neighbours, &vertex, &edge));
    iterator->row[0] = sm_node(vertex);
    iterator->row[1] =
        sm_relationship(edge, iterator->direction == DIRECTION_OUT ? iterator->centre : vertex);
    *row = iterator->row;
    *outcome = vertex == SM_NONE ? PULL_END : PULL_ROW;
    return RC_OK;
}

sm_rc sm_iterator_reader(sm_iterator *iterator, sm_reader **out) {
    if (!iterator->reader) {
        size_t memory = sm_memory_available(iterator->job) / PROPERTY_CACHE_SHARE;
        SM_CHECK(sm_column_cache_create(iterator->job, iterator->store, memory, &iterator->cache));
        SM_CHECK(sm_reader_create(iterator->cache, &iterator->reader));
    }
    *out = iterator->reader;
    return RC_OK;
}

void sm_iterator_stop(sm_iterator *iterator) {
    sm_reader_release(iterator->reader);
    sm_column_cache_release(iterator->cache);
    sm_vertex_scan_close(iterator->vertices);
    sm_neighbour_scan_close(iterator->neighbours);
    iterator->reader = NULL;
    iterator->cache = NULL;
    iterator->vertices = NULL;
    iterator->neighbours = NULL;
}
