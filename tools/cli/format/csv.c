/* RFC 4180 cells. Null is an empty cell and the empty string is "". Lists, maps and elements are written as
 * their Cypher text. */
#include <math.h>

#include "tools/cli/format/values.h"

#define LITERAL_BYTES 16384

static bool needs_quotes(const char *text, size_t length) {
    for (size_t i = 0; i < length; i++)
        if (text[i] == ',' || text[i] == '"' || text[i] == '\n' || text[i] == '\r') return true;
    return length == 0 || (length == 2 && memcmp(text, "\\N", 2) == 0); /* import reads both as null */
}

static void write_doubling_quotes(writer *out, const char *text, size_t length, bool terminal) {
    while (length) {
        const char *quote = memchr(text, '"', length);
        size_t run = quote ? (size_t)(quote - text) + 1 : length;
        (terminal ? write_lines : write_bytes)(out, text, run);
        if (quote) write_char(out, '"');
        text += run;
        length -= run;
    }
}

/* Spreadsheets skip blanks before a formula, and some read the full-width signs as the plain ones. */
static bool could_be_formula(const char *text, size_t length) {
    static const char *const signs[] = {"=",  "+",      "-",      "@",      "\t",    "\r",
                                        "\n", "\uff1d", "\uff0b", "\uff0d", "\uff20"};
    for (; length && *text == ' '; length--) text++;
    for (size_t i = 0; i < sizeof signs / sizeof *signs; i++)
        if (length >= strlen(signs[i]) && memcmp(text, signs[i], strlen(signs[i])) == 0) return true;
    return false;
}

void write_csv_text(writer *out, const char *text, size_t length, csv_style style) {
    bool quoted = needs_quotes(text, length) ||
                  (style.defuses_formulas && (memchr(text, ';', length) || memchr(text, '\t', length)));
    if (quoted) write_char(out, '"');
    if (style.defuses_formulas && could_be_formula(text, length)) write_char(out, '\'');
    write_doubling_quotes(out, text, length, style.escapes_controls);
    if (quoted) write_char(out, '"');
}

/* A literal too long to look at whole is quoted unseen, and passes through in pieces. */
typedef struct {
    writer text;
    writer *out;
    bool quoted;
} literal_cell;

static void drain_literal(writer *text) {
    literal_cell *cell = (literal_cell *)text;
    if (!cell->quoted) write_char(cell->out, '"');
    cell->quoted = true;
    write_doubling_quotes(cell->out, text->start, (size_t)(text->at - text->start), false);
    text->at = text->start;
}

static sm_status write_literal_cell(writer *out, sm_stmt *stmt, const sm_value *value, csv_style style) {
    char buffer[LITERAL_BYTES];
    literal_cell cell = {.text = {buffer, buffer, buffer + sizeof buffer, drain_literal}, .out = out};
    CHECK(write_cypher(&cell.text, stmt, value));
    if (cell.quoted) {
        drain_literal(&cell.text);
        write_char(out, '"');
    } else {
        write_csv_text(out, buffer, (size_t)(cell.text.at - buffer), style);
    }
    return SM_OK;
}

sm_status write_csv(writer *out, sm_stmt *stmt, const sm_value *value, csv_style style) {
    switch (sm_type_of(value)) {
    case SM_NULL:
        return SM_OK;
    case SM_BOOLEAN:
    case SM_INTEGER:
        return write_cypher(out, stmt, value);
    case SM_FLOAT: /* to a spreadsheet, -Infinity is a formula */
        if (style.defuses_formulas && sm_as_float(value) == -INFINITY) write_char(out, '\'');
        return write_cypher(out, stmt, value);
    case SM_STRING: {
        size_t length = 0;
        const char *text = sm_as_string(value, &length);
        write_csv_text(out, text, length, style);
        return SM_OK;
    }
    default:
        return write_literal_cell(out, stmt, value, style);
    }
}
