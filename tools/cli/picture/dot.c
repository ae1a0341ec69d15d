/* Graphviz. A node is named by its number, and users' text stands only between quotes. */
#include "tools/cli/arguments.h"
#include "tools/cli/picture/notation.h"

#define DEFAULT_TYPE "EDGE"

/* Graphviz reads entities and backslash codes in a label. */
static const char *const escapes[128] = {
    ['"'] = "\\\"", ['\\'] = "\\\\", ['&'] = "&amp;", ['\n'] = "\\n", ['\r'] = "\\r", ['\t'] = "\t"};

static const char *const fills[] = {"#a6cee3", "#fdbf6f", "#b2df8a", "#fb9a99", "#cab2d6",
                                    "#ffed6f", "#8dd3c7", "#fccde5", "#d9b38c", "#d9d9d9"};

/* The hashes of the sets of labels that have a fill of their own. The others share the last. */
typedef struct {
    uint64_t kinds[COUNT_OF(fills) - 1];
    size_t count;
} legend;

static const char *fill_for(legend *self, uint64_t kind) {
    size_t i = 0;
    while (i < self->count && self->kinds[i] != kind) i++;
    if (i == self->count && i < COUNT_OF(self->kinds)) self->kinds[self->count++] = kind;
    return fills[i];
}

static void begin(canvas *self) {
    write_text(self->out, "digraph {\n  node [style=filled, fontname=\"sans-serif\"];\n"
                          "  edge [fontname=\"sans-serif\", fontsize=10];\n");
}

static void write_node(canvas *self, const drawn_node *node) {
    excerpt caption, labels;
    make_caption(node, &caption);
    excerpt_init(&labels);
    const char *label = node->labels;
    for (size_t i = 0; i < node->label_count; i++, label = next_label(label))
        write_all(&labels.text, i ? ":" : "\n:", label, NULL);
    excerpt_finish(&labels, EXCERPT_BYTES);

    write_text(self->out, "  n");
    write_integer(self->out, node->id);
    write_text(self->out, " [label=\"");
    write_markup(self->out, escapes, caption.kept, caption.length);
    write_markup(self->out, escapes, labels.kept, labels.length);
    write_all(self->out, "\", fillcolor=\"", fill_for(self->state, labels.hash), "\"];\n", NULL);
}

static void write_link(canvas *self, const drawn_link *link) {
    write_text(self->out, "  n");
    write_integer(self->out, link->start);
    write_text(self->out, " -> n");
    write_integer(self->out, link->end);
    if (link->type && strcmp(link->type, DEFAULT_TYPE) != 0) {
        write_text(self->out, " [label=\"");
        write_markup(self->out, escapes, link->type, strlen(link->type));
        write_text(self->out, "\"]");
    }
    write_text(self->out, ";\n");
}

static void end(canvas *self, bool is_whole) {
    if (is_whole) write_text(self->out, "}\n");
}

const notation dot_notation = {sizeof(legend), UINT64_MAX, UINT64_MAX, begin,
                               write_node,     write_link, .end = end};
