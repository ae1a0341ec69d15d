/* One HTML file: the text of page/, and then the graph as a JSON list of records, which page/graph.js reads.
 * No "<" stands in that list, so nothing in it can end its element or begin another. */
#include "tools/cli/picture/notation.h"

#define MOST_NODES 2000
#define MOST_LINKS 20000

extern const char page_opening[]; /* the build makes it */

typedef struct {
    writer json;
    writer *out;
    char buffer[4096];
} page;

static void drain_json(writer *text) {
    writer *out = ((page *)text)->out;
    for (const char *at = text->start; at < text->at; at++) {
        if (*at == '<')
            write_text(out, "\\u003c");
        else
            write_char(out, *at);
    }
    text->at = text->start;
}

static writer *begin_record(canvas *self, const char *kind) {
    write_all(self->state, ",\n[\"", kind, "\",", NULL);
    return self->state;
}

static void write_excerpt(writer *out, excerpt *text) {
    excerpt_finish(text, EXCERPT_BYTES);
    write_escaped(out, text->kept, text->length, '"');
}

/* Values are text, as JavaScript would round a long integer. */
static void end_with_properties(writer *out, const sm_value *properties) {
    write_text(out, ",[");
    for (size_t i = 0; i < 2 * property_count(properties); i++) {
        excerpt text;
        excerpt_init(&text);
        write_property(&text.text, (i % 2 ? sm_item : sm_item_key)(properties, i / 2));
        if (i) write_char(out, ',');
        write_excerpt(out, &text);
    }
    write_text(out, "]]");
}

static void begin(canvas *self) {
    page *p = self->state;
    p->json = (writer){p->buffer, p->buffer, p->buffer + sizeof p->buffer, drain_json};
    p->out = self->out;
    write_all(self->out, page_opening, "<script id=\"records\" type=\"application/json\">[[\"title\",", NULL);
    excerpt title;
    excerpt_init(&title);
    write_text(&title.text, self->title);
    write_excerpt(&p->json, &title);
    write_char(&p->json, ']');
}

static void write_node(canvas *self, const drawn_node *node) {
    writer *out = begin_record(self, "node");
    excerpt caption;
    make_caption(node, &caption);
    write_integer(out, node->id);
    write_char(out, ',');
    write_escaped(out, caption.kept, caption.length, '"');
    write_text(out, ",[");
    const char *label = node->labels;
    for (size_t i = 0; i < node->label_count; i++, label = next_label(label)) {
        if (i) write_char(out, ',');
        write_escaped(out, label, strlen(label), '"');
    }
    write_char(out, ']');
    end_with_properties(out, node->properties);
}

static void write_link(canvas *self, const drawn_link *link) {
    writer *out = begin_record(self, "link");
    const char *type = link->type ? link->type : "";
    write_integer(out, link->start);
    write_char(out, ',');
    write_integer(out, link->end);
    write_char(out, ',');
    write_escaped(out, type, strlen(type), '"');
    end_with_properties(out, link->properties);
}

static void write_role(canvas *self, int64_t node, const char *name, size_t length) {
    writer *out = begin_record(self, "role");
    excerpt text;
    excerpt_init(&text);
    write_bytes(&text.text, name, length);
    write_integer(out, node);
    write_char(out, ',');
    write_excerpt(out, &text);
    write_char(out, ']');
}

static void write_note(canvas *self, const char *text) {
    writer *out = begin_record(self, "note");
    write_escaped(out, text, strlen(text), '"');
    write_char(out, ']');
}

static void end(canvas *self, bool is_whole) {
    drain_json(self->state);
    if (is_whole) write_text(self->out, "]</script>\n");
}

const notation page_notation = {sizeof(page), MOST_NODES, MOST_LINKS, begin, write_node,
                                write_link,   write_role, write_note, end};
