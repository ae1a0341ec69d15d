/* A node or an edge whose values have their types already: from an application, JSON, GraphML or a store. */
#ifndef SM_IMPORT_TYPED_ROW_H
#define SM_IMPORT_TYPED_ROW_H

#include "engine/import/text/literal.h"
#include "storage/value/value.h"

typedef struct {
    sm_value
        ids[2]; /* of the node, or of the edge's ends; a row with other than integers and strings is bad */
    const sm_span *names; /* labels, or at most one type */
    uint32_t name_count;
    const sm_value *properties; /* a key and then its value, in any order; null is no property */
    uint32_t property_count;
    uint64_t line;
    sm_span text; /* if it is a line of JSON; else empty */
} sm_typed_row;

static inline sm_span sm_span_of_string(const sm_value *string) {
    return (sm_span){string->text, string->length};
}
static inline sm_value sm_string_of_span(sm_span span) {
    return sm_string(span.text, (uint32_t)span.length);
}

#endif
