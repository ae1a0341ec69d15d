#include <stdio.h>

#include "tools/cli/command.h"

static void write_entry(writer *out, const char *term, int width, const char *meaning) {
    char line[256];
    snprintf(line, sizeof line, "  %-*s %s\n", width, term, meaning);
    write_text(out, line);
}

static void write_options(writer *out, const char *title, const option *options) {
    write_text(out, title);
    for (; options->name; options++) {
        char term[64];
        snprintf(term, sizeof term, "--%s %s", options->name, options->value ? options->value : "");
        if (options->help) write_entry(out, term, 23, options->help);
    }
}

void write_program_help(writer *out, const command *const *commands) {
    write_text(out, "starmatch finds patterns in graphs, exactly and inside the memory that you name.\n\n"
                    "Usage: starmatch COMMAND [ARGUMENT...]\n\nCommands:\n");
    for (; *commands; commands++) write_entry(out, (*commands)->name, 10, (*commands)->summary);
    write_text(
        out, "\nExample:\n"
             "  starmatch query edges.txt 'MATCH (a)-->(b)-->(c)-->(a) RETURN count(*)'\n\n"
             "\"starmatch COMMAND --help\" explains a command; \"starmatch --version\" gives the release.\n");
}

void write_command_help(writer *out, const command *self) {
    const char *parts[] = {"Usage: starmatch ", self->name,    " ",  self->operands,
                           " [OPTION...]\n\n",  self->summary, "\n", self->details,
                           "\n\nExample:\n",    self->example, "\n"};
    for (size_t i = 0; i < COUNT_OF(parts); i++) write_text(out, parts[i]);
    write_options(out, "\nOptions:\n", self->options);
    write_options(out, "\nCommon options:\n", common_options);
}
