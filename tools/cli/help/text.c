#include <stdio.h>

#include "tools/cli/help/help.h"

#define COMMAND_INDENT 12
#define OPTION_INDENT 26

/* The cursor stands at `indent`. A line break stays only beside an indented line. */
static void write_paragraph(writer *out, const char *text, size_t indent, size_t columns) {
    for (size_t column = indent; *text;) {
        bool is_verbatim = *text == ' ';
        size_t length = strcspn(text, is_verbatim ? "\n" : " \n");
        if (column > indent && (is_verbatim || column + 1 + length > columns)) {
            write_char(out, '\n');
            write_repeated(out, ' ', indent);
            column = indent;
        }
        if (column > indent) write_char(out, ' ');
        write_bytes(out, text, length);
        column = is_verbatim ? columns : column + length + (column > indent);
        text += length + (text[length] != '\0');
    }
    write_char(out, '\n');
}

static void write_entry(writer *out, const char *term, size_t indent, const char *meaning, size_t columns) {
    bool fits = strlen(term) + 3 < indent;
    write_all(out, "  ", term, fits ? "" : "\n", NULL);
    write_repeated(out, ' ', fits ? indent - 2 - strlen(term) : indent);
    write_paragraph(out, meaning, indent, columns);
}

static void write_options(writer *out, const char *title, const option *options, size_t columns) {
    if (options->name) write_text(out, title);
    for (; options->name; options++) {
        char term[128];
        snprintf(term, sizeof term, "--%s%s%s", options->name, options->value ? " " : "",
                 options->value ? options->value : "");
        write_entry(out, term, OPTION_INDENT, options->help, columns);
    }
}

void write_program_help(writer *out, size_t columns) {
    write_paragraph(out, "starmatch " PURPOSE ".", 0, columns);
    write_text(out, "\nUsage: starmatch COMMAND [ARGUMENT...]\n\nCommands:\n");
    for (const command *const *each = commands; *each; each++)
        write_entry(out, (*each)->name, COMMAND_INDENT, (*each)->summary, columns);
    write_text(out, "\nExamples:\n"
                    "  starmatch shell edges.txt\n"
                    "  starmatch query edges.txt 'MATCH (a)-->(b)-->(c)-->(a) RETURN count(*)'\n"
                    "  starmatch match edges.txt '(a)--(b)--(c)--(a)' --output triangles.html\n\n");
    write_paragraph(out,
                    "\"starmatch COMMAND --help\" explains a command. --version gives the release, --manual "
                    "the man page, and --bash-completion a script for bash to source.",
                    0, columns);
}

void write_command_help(writer *out, size_t columns, const command *self) {
    write_all(out, "Usage: starmatch ", self->name, " ", self->operands, " [OPTION...]\n\n", NULL);
    write_paragraph(out, self->summary, 0, columns);
    write_paragraph(out, self->details, 0, columns);
    write_all(out, "\nExample", strchr(self->example, '\n') ? "s" : "", ":\n", self->example, "\n", NULL);
    write_options(out, "\nOptions:\n", self->options, columns);
    write_options(out, "\nCommon options:\n", common_options, columns);
}
