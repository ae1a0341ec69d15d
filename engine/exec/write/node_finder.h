/* sm_node_finder: the nodes that one node of a MERGE may be, while the clause goes on changing the graph.
 * It uses an index if a key has one. Otherwise it scans for the first row, and builds a hash table of the
 * keys' values for the later ones, or scans for those too if that does not fit. */
#ifndef SM_NODE_FINDER_H
#define SM_NODE_FINDER_H

#include "engine/exec/write/creation.h"
#include "storage/store/id_lookup.h"

typedef struct sm_node_table sm_node_table;

/* Start with the first two fields. */
typedef struct {
    sm_writer *writer;
    const sm_created_element *element;
    bool has_scanned, is_too_large;
    sm_node_table *table;
} sm_node_finder;

void sm_node_finder_release(sm_node_finder *finder);

/* `map` is the node's properties in the current row: null, or a map with the same keys each time. */
bool sm_node_finder_has_index(const sm_node_finder *finder, const sm_value *map);
/* Visits, once each, all nodes that fit and perhaps others. The visitor must not change the graph. */
sm_rc sm_node_finder_visit(sm_node_finder *finder, const sm_value *map, sm_vertex_visitor visit,
                           void *context);

#endif
