#include "tools/cli/command.h"
#include "tools/cli/progress.h"
#include "tools/cli/report.h"
#include "tools/cli/statement.h"

static bool print_answers(void *context, const bool *answers, size_t count) {
    output *out = context;
    if (out->terminal) progress_make_way();
    for (size_t i = 0; i < count; i++) {
        memcpy(writer_room(&out->text, sizeof "false\n"), answers[i] ? "true\n" : "false\n", sizeof "true\n");
        out->text.at += sizeof "true\n" - answers[i];
    }
    output_flush(out);
    return !out->error;
}

static sm_status run_has_edge(const arguments *given, sm_db *db) {
    const char *pairs = option_value(given, "pairs");
    CHECK(expect_operands(given, (const char *[]){"the name of a database folder", NULL}, false));
    if (!pairs) return usage_error(given, "--pairs FILE is missing");
    CHECK(apply_statement_options(given, db));
    CHECK(report_db(db, sm_open(db, operand(given, 0))));
    output *out;
    CHECK(output_open(NULL, &out));
    sm_status status = sm_has_edges_in_file(db, pairs, option_value(given, "type"),
                                            option_value(given, "undirected") != NULL, print_answers, out);
    return output_close(out, report_db(db, status));
}

static const option options[] = {
    {"pairs", "FILE", "Lines of from,to with the ids as imported, and no header. - is standard input."},
    {"type", "TYPE", "Count only relationships of this type."},
    {"undirected", NULL, "Count relationships in either direction."},
    {"disable", "LIST", "With vend, look up every pair in the store."},
    {0},
};

const command has_edge_command = {
    .name = "has-edge",
    .operands = "DB --pairs FILE",
    .summary = "Test pairs of nodes for an edge.",
    .details = "Prints true or false for each pair, in order. An id that no node has gives false.",
    .example = "  starmatch has-edge social.db --pairs pairs.csv --type knows",
    .options = options,
    .run = run_has_edge,
};
