/* sm_catalog: the names in a graph, and the totals and statistics that planning needs. Read-only once the
 * store is open. */
#ifndef SM_CATALOG_H
#define SM_CATALOG_H

#include "storage/value/value.h"

typedef enum { DIRECTION_OUT, DIRECTION_IN } sm_direction;
typedef enum { NAME_LABEL, NAME_TYPE, NAME_KEY, NAME_KINDS } sm_name_kind;

#define SM_MOST_NAMES ((1u << 23) - 1) /* of each kind, and of label sets; an edge id has 23 bits of type */
#define SM_LONGEST_NAME 65535          /* bytes */

/* Where the pages of a stream, a column or an index lie (series.h). All zero if there are none. */
typedef struct {
    uint64_t id;
    uint64_t end; /* the last page's key, plus one */
} sm_series;

typedef struct {
    sm_vertex first, end;
} sm_vertex_range;

typedef struct {
    uint64_t vertices;
    sm_vertex_range range; /* holds them all; if it holds no others, the range is the whole label index */
} sm_label_info;

typedef struct {
    uint32_t count;
    const uint32_t *labels; /* ascending */
} sm_label_set;

#define SM_STREAM_SPLITS 32

/* A stream is the edges of one type in one direction, ordered by (vertex, neighbour, edge id). An entry's
 * index in it is its position. */
typedef struct {
    sm_vertex_range range; /* holds every vertex that has entries */
    uint64_t vertices;     /* how many have */
    uint64_t longest;      /* the most entries of one vertex */
    double squared_degrees;
    sm_vertex splits[SM_STREAM_SPLITS]; /* never descending; they cut the stream into roughly equal parts */
    sm_series pages;
} sm_stream_info;

typedef struct {
    uint64_t edges;
    bool has_loops;
    bool has_parallel; /* two edges with the same source and target */
    bool has_mutual;   /* a->b and b->a, for different a and b */
    sm_stream_info streams[2];
} sm_type_info;

/* A column holds one property of the nodes, by vertex, or of one stream, by position. Edge properties are
 * stored in both streams, so that either direction is scanned in order. */
#define SM_NODE_COLUMNS SM_NONE           /* in place of a type, with DIRECTION_OUT */
#define SM_KEY_LABEL_SET (SM_NONE - 1)    /* of nodes: the index of their label set */
#define SM_KEY_OUT_POSITION (SM_NONE - 2) /* of incoming streams: the edge's position in the outgoing one */

typedef struct {
    uint32_t type;
    sm_direction direction;
    uint32_t key;
} sm_column_name;

typedef struct {
    sm_column_name name;
    uint64_t values; /* rows that have one */
    uint32_t kinds;  /* bit 1 << sm_value_kind for each kind among them */
    bool indexed;    /* the id index covers every value */
    /* If indexed: two vertices may have the same value; by label below 64, two in its range may. */
    bool has_repeats;
    uint64_t labels_with_repeats;
    sm_series pages, id_pages;
} sm_column_info;

typedef struct sm_names sm_names;

typedef struct {
    uint32_t vertex_count;
    uint64_t edge_count;
    uint32_t name_counts[NAME_KINDS];
    sm_names *names;
    sm_label_info *labels; /* by label */
    sm_type_info *types;   /* by type */
    uint32_t label_set_count;
    sm_label_set *label_sets;
    uint32_t column_count;
    sm_column_info *columns; /* ascending by (type, direction, key) */
    sm_series label_pages;
} sm_catalog;

/* SM_NONE if the graph lacks the name. */
uint32_t sm_catalog_find_name(const sm_catalog *catalog, sm_name_kind kind, const char *text, size_t length);
/* A string value, terminated too, that lasts as long as the catalog. */
sm_value sm_catalog_name(const sm_catalog *catalog, sm_name_kind kind, uint32_t id);
/* An index into `columns`, or SM_NONE. */
uint32_t sm_catalog_find_column(const sm_catalog *catalog, sm_column_name name);
/* The index of the first column that is not below `name`; column_count if there is none. */
uint32_t sm_catalog_column_from(const sm_catalog *catalog, sm_column_name name);
/* The order of `columns`: negative, 0 or positive. */
int sm_column_name_order(sm_column_name a, sm_column_name b);

#endif
