/* Builds a database from plain arrays, through the loader and the index builder. */
#ifndef SM_GRAPH_BUILDER_H
#define SM_GRAPH_BUILDER_H

#include "storage/store/store.h"

/* A null value is no property. */
typedef struct {
    const char *key;
    sm_value value;
} sm_test_property;

typedef struct {
    const char *const *labels; /* in any order, each once */
    uint32_t label_count;
    const sm_test_property *properties;
    uint32_t property_count;
} sm_test_vertex;

typedef struct {
    const char *type;
    sm_vertex source, target;
    const sm_test_property *properties;
    uint32_t property_count;
} sm_test_edge;

/* A vertex's id is its index. Edges come in any order; parallel ones keep theirs. Names get their ids in the
 * order in which they first appear. */
typedef struct {
    const sm_test_vertex *vertices; /* NULL: none has a label or a property */
    uint32_t vertex_count;
    const sm_test_edge *edges;
    size_t edge_count;
    const char *id_key; /* the node property to index; may be NULL */
    sm_edge *edge_ids;  /* if not NULL, receives the id of each edge */
} sm_test_graph;

/* Replaces a database that is there. Its own working memory does not count against the job's budget. */
sm_rc sm_test_graph_build(sm_job *job, const char *path, const sm_test_graph *graph);

#endif
