/* The columns of an exported file: one for each key that has values, of a type that gives them all back. */
#ifndef SM_EXPORT_LAYOUT_H
#define SM_EXPORT_LAYOUT_H

#include "engine/import/text/header.h"
#include "engine/import/text/scribe.h"
#include "storage/store/store.h"

#define SEPARATOR ','

typedef struct {
    sm_cell_type type; /* TYPE_UNDECLARED if the key has no column */
    bool is_indexed;
    uint32_t place; /* among the columns of properties, which ascend by key */
} sm_export_key;

typedef struct {
    sm_side side;
    sm_export_key *keys;
    uint32_t count; /* of the columns of properties */
    bool escapes_tags;
    bool lacks_id; /* so an empty column of that name comes last, or the import would make one of :ID */
} sm_export_layout;

/* Reads the columns that have strings, lists or values of several kinds. */
sm_rc sm_export_lay_out(sm_arena *arena, sm_store *store, sm_side side, sm_export_layout *out);

void sm_export_header(sm_scribe *out, const sm_catalog *catalog, const sm_export_layout *layout);
void sm_export_name(sm_scribe *out, sm_span name, bool escapes);

#endif
