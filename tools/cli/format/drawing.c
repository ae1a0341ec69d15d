/* A node is named by its number, and its id is only ever text between quotes or tags. */
#include "tools/cli/format/drawing.h"

#include "tools/cli/arguments.h"
#include "tools/cli/format/values.h"

#define REPLACEMENT "\xef\xbf\xbd"
#define ID_BYTES 256

enum { COLUMN_NODE, COLUMN_ID, COLUMN_TO };

typedef struct {
    const char *opening, *closing;
    const char *node[3], *edge[3]; /* before, between and after two values */
    const char *escapes[128];
} notation;

/* Graphviz reads entities and backslash codes in a label. */
static const notation dot = {
    "digraph matches {\n",
    "}\n",
    {"  n", " [label=\"", "\"];\n"},
    {"  n", " -> n", ";\n"},
    {['"'] = "\\\"", ['\\'] = "\\\\", ['&'] = "&amp;", ['\n'] = "\\n", ['\r'] = "\\r", ['\t'] = "\t"},
};

static const notation graphml = {
    "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
    "<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n"
    "  <key id=\"id\" for=\"node\" attr.name=\"id\" attr.type=\"string\"/>\n"
    "  <graph edgedefault=\"directed\">\n",
    "  </graph>\n</graphml>\n",
    {"    <node id=\"n", "\"><data key=\"id\">", "</data></node>\n"},
    {"    <edge source=\"n", "\" target=\"n", "\"/>\n"},
    {['<'] = "&lt;", ['>'] = "&gt;", ['&'] = "&amp;", ['\n'] = "&#10;", ['\r'] = "&#13;", ['\t'] = "&#9;"},
};

/* XML has no way to write most control characters, U+FFFE or U+FFFF. */
static void write_id_text(writer *out, const notation *style, const char *text, size_t length) {
    for (size_t i = 0; i < length; i++) {
        unsigned char byte = (unsigned char)text[i];
        bool is_noncharacter =
            length - i >= 3 && memcmp(text + i, "\xef\xbf", 2) == 0 && (unsigned char)text[i + 2] >= 0xbe;
        if (byte < COUNT_OF(style->escapes) && style->escapes[byte])
            write_text(out, style->escapes[byte]);
        else if (byte < ' ' || is_noncharacter)
            write_text(out, REPLACEMENT);
        else
            write_char(out, text[i]);
        if (is_noncharacter) i += 2;
    }
}

typedef struct {
    writer text;
    writer *out;
    const notation *style;
} escaper;

static void drain_escaped(writer *text) {
    const escaper *self = (escaper *)text;
    write_id_text(self->out, self->style, text->start, (size_t)(text->at - text->start));
    text->at = text->start;
}

static sm_status write_id(writer *out, const notation *style, sm_stmt *stmt) {
    const sm_value *id = sm_cell(stmt, COLUMN_ID);
    size_t length = 0;
    const char *text = sm_as_string(id, &length);
    if (text) {
        write_id_text(out, style, text, length);
        return SM_OK;
    }
    char buffer[ID_BYTES];
    escaper literal = {{buffer, buffer, buffer + sizeof buffer, drain_escaped}, out, style};
    CHECK(write_cypher(&literal.text, stmt, id));
    drain_escaped(&literal.text);
    return SM_OK;
}

static sm_status write_element(writer *out, const notation *style, sm_stmt *stmt) {
    int64_t to = 0;
    bool is_edge = sm_cell_integer(stmt, COLUMN_TO, &to);
    const char *const *parts = is_edge ? style->edge : style->node;
    write_text(out, parts[0]);
    write_integer(out, sm_as_integer(sm_cell(stmt, COLUMN_NODE)));
    write_text(out, parts[1]);
    if (is_edge)
        write_integer(out, to);
    else
        CHECK(write_id(out, style, stmt));
    write_text(out, parts[2]);
    return SM_OK;
}

static sm_status draw(output *out, const notation *style, sm_stmt *stmt) {
    sm_status step = SM_OK;
    write_text(&out->text, style->opening);
    while (!out->error && (step = sm_step(stmt)) == SM_ROW) CHECK(write_element(&out->text, style, stmt));
    if (step != SM_DONE && !out->error) return step;
    write_text(&out->text, style->closing);
    return SM_OK;
}

bool print_dot(result_printer *printer, sm_stmt *stmt, sm_status *status) {
    *status = draw(printer->out, &dot, stmt);
    return true;
}

bool print_graphml(result_printer *printer, sm_stmt *stmt, sm_status *status) {
    *status = draw(printer->out, &graphml, stmt);
    return true;
}
