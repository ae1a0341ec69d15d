/* GraphML. Its keys come first, each with a type that suits all its values, so the elements wait until the
 * end. Labels and types are written as Neo4j does: "labels" holds ":A:B", and an edge's "label" its type. */
#include <errno.h>
#include <search.h>
#include <stdlib.h>

#include "tools/cli/picture/notation.h"

#define LARGEST_EXACT_INTEGER ((int64_t)1 << 53)

static const char *const escapes[128] = {
    ['<'] = "&lt;",   ['>'] = "&gt;",   ['&'] = "&amp;", ['"'] = "&quot;",
    ['\n'] = "&#10;", ['\r'] = "&#13;", ['\t'] = "&#9;"};

enum { HAS_BOOLEAN = 1, HAS_INTEGER = 2, HAS_HUGE_INTEGER = 4, HAS_FLOAT = 8, HAS_TEXT = 16 };

typedef struct key {
    struct key *next;
    const char *name;
    size_t length, number;
    unsigned kinds;
} key;

typedef struct {
    const char *name;    /* "node" or "edge" */
    const char *tag_key; /* the name of the key that holds labels or a type */
    bool has_tags;
    held_text elements;
    void *index; /* of the keys, for tsearch */
    key *latest;
} domain;

typedef struct {
    domain nodes, edges;
    writer literal; /* passes what is written to it on to `target`, escaped */
    writer *target;
    char buffer[4096];
} document;

static int compare_keys(const void *first, const void *second) {
    const key *a = first, *b = second;
    return a->length != b->length ? (a->length > b->length) - (a->length < b->length)
                                  : memcmp(a->name, b->name, a->length);
}

/* NULL if the system has no memory. */
static key *find_key(domain *self, const char *name, size_t length) {
    key wanted = {self->latest, name, length, .number = self->latest ? self->latest->number + 1 : 0};
    key **found = tfind(&wanted, &self->index, compare_keys);
    if (found) return *found;
    key *added = malloc(sizeof *added + length);
    if (!added) return NULL;
    wanted.name = memcpy(added + 1, name, length);
    *added = wanted;
    if (tsearch(added, &self->index, compare_keys)) return self->latest = added;
    free(added);
    return NULL;
}

static unsigned kind_of(const sm_value *value) {
    int64_t integer = sm_as_integer(value);
    if (integer > LARGEST_EXACT_INTEGER || integer < -LARGEST_EXACT_INTEGER) return HAS_HUGE_INTEGER;
    sm_type type = sm_type_of(value);
    return type == SM_BOOLEAN   ? HAS_BOOLEAN
           : type == SM_INTEGER ? HAS_INTEGER
           : type == SM_FLOAT   ? HAS_FLOAT
                                : HAS_TEXT;
}

static const char *type_for(unsigned kinds) {
    if (kinds == HAS_BOOLEAN) return "boolean";
    if (!(kinds & ~(HAS_INTEGER | HAS_HUGE_INTEGER))) return "long";
    return kinds & ~(HAS_INTEGER | HAS_FLOAT) ? "string" : "double";
}

static void drain_literal(writer *text) {
    document *self = (document *)((char *)text - offsetof(document, literal));
    write_markup(self->target, escapes, text->start, written_length(text));
    text->at = text->start;
}

static void write_value(document *self, writer *out, const sm_value *value) {
    size_t length = 0;
    const char *text = sm_as_string(value, &length);
    if (text) {
        write_markup(out, escapes, text, length);
        return;
    }
    self->target = out;
    write_property(&self->literal, value);
    drain_literal(&self->literal);
}

static void write_key_id(writer *out, const domain *owner, const key *named) {
    write_all(out, owner->name, "-", NULL);
    write_unsigned(out, named->number);
}

static void end_element(canvas *self, domain *owner, const sm_value *properties) {
    writer *out = &owner->elements.text;
    for (size_t i = 0; i < property_count(properties); i++) {
        size_t length = 0;
        const char *name = sm_as_string(sm_item_key(properties, i), &length);
        key *named = find_key(owner, name, length);
        if (!named) {
            self->place->error = ENOMEM;
            return;
        }
        named->kinds |= kind_of(sm_item(properties, i));
        write_text(out, "<data key=\"");
        write_key_id(out, owner, named);
        write_text(out, "\">");
        write_value(self->state, out, sm_item(properties, i));
        write_text(out, "</data>");
    }
    write_all(out, "</", owner->name, ">\n", NULL);
}

static void write_tags(domain *owner, const char *prefix, const char *names, size_t count) {
    writer *out = &owner->elements.text;
    if (!count) return;
    owner->has_tags = true;
    write_all(out, "<data key=\"", owner->tag_key, "\">", NULL);
    for (; count; count--, names = next_label(names)) {
        write_text(out, prefix);
        write_markup(out, escapes, names, strlen(names));
    }
    write_text(out, "</data>");
}

static void write_node(canvas *self, const drawn_node *node) {
    domain *nodes = &((document *)self->state)->nodes;
    write_text(&nodes->elements.text, "    <node id=\"n");
    write_integer(&nodes->elements.text, node->id);
    write_text(&nodes->elements.text, "\">");
    write_tags(nodes, ":", node->labels, node->label_count);
    end_element(self, nodes, node->properties);
}

static bool has_property(const sm_value *properties, const char *wanted) {
    for (size_t i = 0, length = 0; i < property_count(properties); i++) {
        const char *name = sm_as_string(sm_item_key(properties, i), &length);
        if (length == strlen(wanted) && memcmp(name, wanted, length) == 0) return true;
    }
    return false;
}

/* The attribute tells a reader that the data of the same name is a type, and no property. */
static void write_link(canvas *self, const drawn_link *link) {
    domain *edges = &((document *)self->state)->edges;
    write_text(&edges->elements.text, "    <edge source=\"n");
    write_integer(&edges->elements.text, link->start);
    write_text(&edges->elements.text, "\" target=\"n");
    write_integer(&edges->elements.text, link->end);
    if (link->type && !has_property(link->properties, edges->tag_key)) {
        write_text(&edges->elements.text, "\" label=\"");
        write_markup(&edges->elements.text, escapes, link->type, strlen(link->type));
    }
    write_text(&edges->elements.text, "\">");
    write_tags(edges, "", link->type, link->type != NULL);
    end_element(self, edges, link->properties);
}

static void begin(canvas *self) {
    document *d = self->state;
    d->nodes.name = "node";
    d->nodes.tag_key = "labels";
    d->edges.name = "edge";
    d->edges.tag_key = "label";
    held_text_init(&d->nodes.elements, self->place);
    held_text_init(&d->edges.elements, self->place);
    d->literal = (writer){d->buffer, d->buffer, d->buffer + sizeof d->buffer, drain_literal};
}

/* If a property has the name of the tags' key, that gives way with a colon. */
static void write_keys(writer *out, const domain *owner) {
    key tags = {.name = owner->tag_key, .length = strlen(owner->tag_key)};
    if (owner->has_tags)
        write_all(out, "  <key id=\"", tags.name, "\" for=\"", owner->name, "\" attr.name=\"",
                  tfind(&tags, &owner->index, compare_keys) ? ":" : "", tags.name,
                  "\" attr.type=\"string\"/>\n", NULL);
    for (const key *each = owner->latest; each; each = each->next) {
        write_text(out, "  <key id=\"");
        write_key_id(out, owner, each);
        write_all(out, "\" for=\"", owner->name, "\" attr.name=\"", NULL);
        write_markup(out, escapes, each->name, each->length);
        write_all(out, "\" attr.type=\"", type_for(each->kinds), "\"/>\n", NULL);
    }
}

static void end(canvas *self, bool is_whole) {
    document *d = self->state;
    if (is_whole) {
        write_text(self->out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
                              "<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n");
        write_keys(self->out, &d->nodes);
        write_keys(self->out, &d->edges);
        write_text(self->out, "  <graph edgedefault=\"directed\">\n");
    }
    held_text_release(&d->nodes.elements, is_whole ? self->out : NULL);
    held_text_release(&d->edges.elements, is_whole ? self->out : NULL);
    if (is_whole) write_text(self->out, "  </graph>\n</graphml>\n");
    tdestroy(d->nodes.index, free);
    tdestroy(d->edges.index, free);
}

const notation graphml_notation = {sizeof(document), UINT64_MAX, UINT64_MAX, begin,
                                   write_node,       write_link, .end = end};
