/* The man page, in roff. */
#include "tools/cli/help/help.h"

static const char closing_sections[] =
    ".SH ENVIRONMENT\n"
    ".TP\n.B STARMATCH_SIMD\nscalar, avx2 or avx512: caps the instruction set.\n"
    ".TP\n.B STARMATCH_IO\nuring or pread: picks the I/O back end.\n"
    ".TP\n.B STARMATCH_SPACE\nignore: starts a long job even if the disk seems too small for it.\n"
    ".TP\n.B TMPDIR\nWhere a graph file is imported to, unless \\-\\-temp\\-dir is given.\n"
    ".SH FILES\n"
    ".TP\n.I $XDG_STATE_HOME/starmatch/history\nThe shell's history. The variable's default is\n"
    ".IR \\(ti/.local/state .\n"
    ".SH EXIT STATUS\n"
    ".TP\n.B 0\nDone, or the reader closed the pipe.\n"
    ".TP\n.B 1\nThe query is invalid, or failed as it ran.\n"
    ".TP\n.B 2\nWrong usage.\n"
    ".TP\n.B 3\nA bad or unreadable input file.\n"
    ".TP\n.B 4\nStorage: missing, locked, damaged, of a newer format, or a write failed.\n"
    ".TP\n.B 5\nA limit: the timeout, the memory, the temp limit or a stated size.\n"
    ".TP\n.B 6\nValid Cypher that is not supported.\n"
    ".TP\n.B 130\nInterrupted.\n";

/* Left alone, roff would read requests and escapes, and set quotes and dashes that no shell understands. */
static void write_roff(writer *out, const char *text) {
    static const char *const escapes[128] = {
        ['\\'] = "\\e", ['-'] = "\\-", ['\''] = "\\(aq", ['`'] = "\\(ga", ['~'] = "\\(ti", ['^'] = "\\(ha"};
    for (const char *at = text; *at; at++) {
        unsigned char byte = (unsigned char)*at;
        if (byte == '.' && (at == text || at[-1] == '\n')) write_text(out, "\\&");
        if (byte < COUNT_OF(escapes) && escapes[byte])
            write_text(out, escapes[byte]);
        else
            write_char(out, *at);
    }
}

static void write_piece(writer *out, const char *before, const char *text, const char *after) {
    write_text(out, before);
    write_roff(out, text);
    write_text(out, after);
}

static void write_options(writer *out, const option *options) {
    for (; options->name; options++) {
        write_piece(out, ".TP\n\\fB\\-\\-", options->name, "\\fR");
        if (options->value) write_piece(out, " \\fI", options->value, "\\fR");
        write_piece(out, "\n", options->help, "\n");
    }
}

static void write_usage(writer *out, const command *self) {
    write_piece(out, "\\fBstarmatch ", self->name, "\\fR ");
    write_piece(out, "", self->operands, " [OPTION...]\n");
}

static void write_command(writer *out, const command *self) {
    write_piece(out, ".SS ", self->name, "\n");
    write_usage(out, self);
    write_piece(out, ".PP\n", self->summary, "\n");
    write_piece(out, "", self->details, "\n");
    write_piece(out, ".PP\n.EX\n", self->example, "\n.EE\n");
    write_options(out, self->options);
}

void write_manual(writer *out) {
    write_all(out, ".TH STARMATCH 1 \"\" \"starmatch ", sm_version(), "\" \"User Commands\"\n.nh\n.ad l\n",
              NULL);
    write_text(out, ".SH NAME\nstarmatch \\- " PURPOSE "\n.SH SYNOPSIS\n.nf\n");
    for (const command *const *each = commands; *each; each++) write_usage(out, *each);
    write_text(out, ".fi\n.SH DESCRIPTION\n");
    write_roff(out,
               "starmatch gives exact openCypher answers on graphs of any size that fits the disk. Options "
               "are written --name value or --name=value, before or after the operands; -- ends them.\n");
    write_text(out, ".SH COMMANDS\n");
    for (const command *const *each = commands; *each; each++) write_command(out, *each);
    write_text(out, ".SH COMMON OPTIONS\n");
    write_options(out, common_options);
    write_text(out, closing_sections);
}
