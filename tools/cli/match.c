#include <strings.h>
#include <unistd.h>

#include "tools/cli/command.h"
#include "tools/cli/format/drawing.h"
#include "tools/cli/report.h"
#include "tools/cli/statement.h"

typedef struct {
    sm_report report;
    unsigned flags;
    uint64_t limit;
    int format;
    print_function print;
} request;

static bool has_extension(const char *path, const char *extension) {
    const char *dot = path ? strrchr(path, '.') : NULL;
    return dot && strcasecmp(dot, extension) == 0;
}

static sm_status choose_drawing(const arguments *given, request *out) {
    const char *path = option_value(given, "output");
    if (has_extension(path, ".dot")) out->print = print_dot;
    if (has_extension(path, ".graphml")) out->print = print_graphml;
    if (out->print == print_result) return SM_OK;
    if (out->report != SM_REPORT_EDGES)
        return usage_error(given, "a .dot or .graphml file can be written only by --report edges");
    if (option_value(given, "limit") || option_value(given, "format"))
        return usage_error(given, "a .dot or .graphml file takes neither --limit nor --format");
    out->report = SM_REPORT_SUBGRAPH;
    return SM_OK;
}

static sm_status read_request(const arguments *given, request *out) {
    static const unsigned precisions[] = {0, SM_MATCH_CYCLES, SM_MATCH_LOCAL};
    int kind = SM_REPORT_COUNT, precision = 0;
    *out = (request){.limit = SM_NO_LIMIT, .format = FORMAT_CSV, .print = print_result};
    CHECK(choice_option(given, "report", "count|exists|list|nodes|edges|rank", &kind));
    CHECK(choice_option(given, "precision", "exact|cycles|local", &precision));
    CHECK(choice_option(given, "format", "table|csv|jsonl|cypher", &out->format));
    CHECK(number_option(given, "limit", 0, INT64_MAX, &out->limit));
    if (precision && kind != SM_REPORT_NODES && kind != SM_REPORT_EDGES)
        return usage_error(given, "--precision is for --report nodes and edges");
    if (out->limit != SM_NO_LIMIT && kind <= SM_REPORT_EXISTS)
        return usage_error(given, "--limit is for --report list, nodes, edges and rank");
    out->report = (sm_report)kind;
    out->flags = precisions[precision] | (option_value(given, "unique") ? SM_MATCH_UNIQUE : 0) |
                 (option_value(given, "induced") ? SM_MATCH_INDUCED : 0);
    return choose_drawing(given, out);
}

/* What could not begin a Cypher pattern is a path, so that a mistyped one is told as missing. */
static bool names_file(const char *pattern) {
    return access(pattern, F_OK) == 0 || !strpbrk(pattern, "()[]");
}

static sm_status print_report(const arguments *given, sm_db *db, const request *asked, output *out) {
    const char *pattern = operand(given, 1);
    sm_stmt *stmt = NULL;
    CHECK(report_db(db, names_file(pattern) ? sm_prepare_match_file(db, pattern, asked->report, asked->flags,
                                                                    asked->limit, &stmt)
                                            : sm_prepare_match(db, pattern, strlen(pattern), asked->report,
                                                               asked->flags, asked->limit, &stmt)));
    result_printer printer = {.out = out,
                              .format = (result_format)asked->format,
                              .omits_headings =
                                  asked->report <= SM_REPORT_EXISTS && asked->format == FORMAT_CSV};
    sm_status status = run_statement(given, db, stmt, &printer, asked->print);
    sm_finalize(stmt);
    return status;
}

static sm_status run_match(const arguments *given, sm_db *db) {
    const char *needed[] = {"a database folder or a graph file", "a pattern", NULL};
    request asked;
    CHECK(expect_operands(given, needed, false));
    if (strcmp(operand(given, 0), "-") == 0 && strcmp(operand(given, 1), "-") == 0)
        return usage_error(given, "standard input cannot hold both the graph and the pattern");
    CHECK(read_request(given, &asked));
    CHECK(apply_statement_options(given, db));

    output *out = NULL;
    sm_status status = output_open(option_value(given, "output"), &out);
    if (status == SM_OK) status = open_source(db, operand(given, 0), false);
    if (status == SM_OK) status = print_report(given, db, &asked, out);
    return output_close(out, status);
}

static const option options[] = {
    {"report", "KIND", "count (default), exists, list, nodes, edges or rank."},
    {"unique", NULL, "One match for each symmetry class: a triangle counts once, not six times."},
    {"induced", NULL, "No edge may join two nodes that the pattern leaves unjoined."},
    {"limit", "N", "Stop after this many rows."},
    {"precision", "LEVEL", "For nodes and edges: exact (default), or cycles or local for a quick superset."},
    {"param", "NAME=LITERAL", "Give $NAME the value of a Cypher literal."},
    {"format", "FORMAT", "csv (default), table, jsonl or cypher."},
    {"output", "FILE", "Write to a file. With --report edges, x.dot or x.graphml gets that subgraph."},
    {"strategy", "star|lookup", "Override the planner's choice."},
    {"disable", "LIST", "Turn off optimizations: symmetry, factorize, prune, vend, vexpand."},
    {0},
};

const command match_command = {
    .name = "match",
    .operands = "SOURCE PATTERN",
    .summary = "Count a pattern's matches, list them, or find what takes part in them.",
    .details =
        "SOURCE is a database folder or a graph file. PATTERN is a Cypher pattern with an optional WHERE,\n"
        "or a file that holds one or a t/v/e graph. A match gives the pattern's nodes different nodes.",
    .example = "  starmatch match votes.txt '(a)--(b)--(c)--(a)' --unique\n"
               "  starmatch match votes.txt '(a)-->(b)-->(c)-->(a) WHERE a.id < 100' --report nodes",
    .options = options,
    .run = run_match,
};
