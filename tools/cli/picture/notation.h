/* notation: one way to write a graph down. It is given each node and link once, in any order. */
#ifndef CLI_NOTATION_H
#define CLI_NOTATION_H

#include <starmatch.h>

#include "tools/cli/format/text.h"
#include "tools/cli/picture/scratch.h"

typedef struct {
    int64_t id;
    const char *labels; /* each is terminated, and the next follows it */
    size_t label_count;
    const sm_value *properties; /* NULL for a node that is gone */
} drawn_node;

/* A relationship, or, with no type and no properties, a pair of nodes that has one. */
typedef struct {
    int64_t start, end;
    const char *type;
    const sm_value *properties;
} drawn_link;

typedef struct {
    writer *out;
    scratch *place;
    const char *title;
    void *state; /* zeros, as many as the notation asks for */
} canvas;

typedef struct {
    size_t state_bytes;
    uint64_t most_nodes, most_links;
    void (*begin)(canvas *self);
    void (*node)(canvas *self, const drawn_node *node);
    void (*link)(canvas *self, const drawn_link *link);
    /* These two are NULL if it has no use for them. A note is for whoever looks at the picture. */
    void (*role)(canvas *self, int64_t node, const char *name, size_t length);
    void (*note)(canvas *self, const char *text);
    /* Frees what it holds, and closes the document if `is_whole`. */
    void (*end)(canvas *self, bool is_whole);
} notation;

extern const notation dot_notation, graphml_notation, page_notation;

static inline const char *next_label(const char *label) {
    return label + strlen(label) + 1;
}

static inline size_t property_count(const sm_value *properties) {
    return properties ? sm_item_count(properties) : 0;
}

/* A string as it is, and any other property value as its literal. */
void write_property(writer *out, const sm_value *value);
/* What a person would call the node. Finishes `out`. */
void make_caption(const drawn_node *node, excerpt *out);

/* Writes valid UTF-8 with `escapes` in place of those ASCII characters. What XML cannot hold becomes U+FFFD.
 */
void write_markup(writer *out, const char *const escapes[128], const char *text, size_t length);

#endif
