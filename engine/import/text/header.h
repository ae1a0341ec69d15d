/* What the columns of a file mean, from their names: neo4j-admin's, Gremlin's or plain ones. */
#ifndef SM_IMPORT_HEADER_H
#define SM_IMPORT_HEADER_H

#include "engine/import/text/csv.h"

typedef enum { SIDE_NODES, SIDE_EDGES, SIDES } sm_side;

/* A node has one id and an edge two. */
static inline unsigned sm_ids_per_row(sm_side side) {
    return side == SIDE_NODES ? 1 : 2;
}

typedef enum { ROLE_IGNORED, ROLE_PROPERTY, ROLE_ID, ROLE_START, ROLE_END, ROLE_TAG } sm_role;

typedef struct {
    sm_role role;  /* ROLE_TAG: labels or a type */
    sm_span name;  /* the property; empty if the column gives none */
    sm_span space; /* of an id */
    sm_cell_type type;
    bool is_marked;  /* as :ID and ~id are */
    bool is_indexed; /* a property that is indexed as ids are */
    bool is_escaped; /* its name, or the names in its cells, have %XX for a byte */
} sm_heading;

typedef struct {
    sm_heading *columns;
    uint32_t count;
    uint32_t ids[2];   /* the columns of the id, or of the start and the end */
    sm_span id_name;   /* the property that holds a node's id; empty if another column has that name */
    bool rows_may_end; /* before the last column */
    bool has_escaped_tags;
} sm_header;

#define OPTION_ESCAPED "{escaped:true}"
#define OPTION_INDEXED "{indexed:true}"
sm_rc sm_unescape_name(sm_arena *arena, sm_span *name);
/* TYPE_UNDECLARED if the word is none. */
sm_cell_type sm_type_named(sm_span word);

/* True if the cells can only be a header: they mark the ids, or have the usual names for them. */
bool sm_header_is_certain(sm_side side, const sm_cell *cells, uint32_t count);

/* `place` names the header in messages, and `code` is how they fail. The result points into the cells' text.
 */
typedef struct {
    sm_side side;
    const char *place;
    sm_rc code;
} sm_header_origin;
sm_rc sm_header_parse(sm_arena *arena, sm_header_origin origin, const sm_cell *cells, uint32_t count,
                      sm_header *out);
/* For a file with no header: the ids come first, and the other columns are named by number. */
sm_rc sm_header_invent(sm_arena *arena, sm_side side, uint32_t count, sm_header *out);

#endif
