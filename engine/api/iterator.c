#include "engine/api/iterator.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "engine/api/stmt.h"
#include "index/iterators.h"
#include "storage/runtime/memory.h"

#define PROPERTY_CACHE_SHARE 8 /* of the memory available, since iterators nest */

struct sm_iterator {
    sm_vertex centre; /* whose neighbours; SM_NONE for a scan of vertices */
    sm_direction direction;
    char *type, *label;

    sm_job *job;
    sm_store *store;
    sm_vertex_scan *vertices;
    sm_neighbour_scan *neighbours;
    sm_column_cache *cache;
    sm_reader *reader;
    sm_value row[2];
};

static sm_status create(sm_db *db, sm_vertex centre, sm_direction direction, const char *type,
                        const char *label, sm_stmt **out) {
    sm_iterator *iterator = malloc(sizeof *iterator);
    if (!iterator) return sm_db_out_of_memory(db);
    *iterator =
        (sm_iterator){centre, direction, type ? strdup(type) : NULL, .label = label ? strdup(label) : NULL};
    if (!type == !iterator->type && !label == !iterator->label)
        return sm_stmt_create(db, NULL, iterator, out);
    sm_iterator_release(iterator);
    return sm_db_out_of_memory(db);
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
    sm_db_refresh(db);
    if (vertex < 0 || vertex >= sm_store_catalog(db->store)->vertex_count)
        return sm_db_fail(db, SM_USAGE, NULL, "no node has the id %" PRId64, vertex);
    if (orientation != SM_OUTGOING && orientation != SM_INCOMING)
        return sm_db_fail(db, SM_USAGE, NULL, "there is no orientation %d", (int)orientation);
    sm_direction direction = orientation == SM_OUTGOING ? DIRECTION_OUT : DIRECTION_IN;
    return create(db, (sm_vertex)vertex, direction, type, label, out);
}

void sm_iterator_release(sm_iterator *iterator) {
    if (!iterator) return;
    free(iterator->type);
    free(iterator->label);
    free(iterator);
}

size_t sm_iterator_column_count(const sm_iterator *iterator) {
    return iterator->centre == SM_NONE ? 1 : 2;
}

const char *sm_iterator_column_name(const sm_iterator *iterator, size_t column) {
    if (iterator->centre == SM_NONE) return "vertex";
    return column == 0 ? "neighbour" : "relationship";
}

/* False if the graph lacks the name. */
static bool find_name(const sm_store *store, sm_name_kind kind, const char *name, uint32_t *out) {
    *out = name ? sm_catalog_find_name(sm_store_catalog(store), kind, name, strlen(name)) : SM_NONE;
    return !name || *out != SM_NONE;
}

sm_rc sm_iterator_start(sm_iterator *iterator, sm_job *job, sm_store *store) {
    iterator->job = job;
    iterator->store = store;
    uint32_t type, label;
    if (!find_name(store, NAME_TYPE, iterator->type, &type) ||
        !find_name(store, NAME_LABEL, iterator->label, &label))
        return RC_OK;
    if (iterator->centre == SM_NONE) return sm_vertex_scan_open(job, store, label, &iterator->vertices);
    return sm_neighbour_scan_open(job, store, iterator->centre, type, iterator->direction, label,
                                  &iterator->neighbours);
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
