#include <sys/stat.h>
#include <unistd.h>

#include "tools/cli/command.h"
#include "tools/cli/job.h"
#include "tools/cli/report.h"
#include "tools/cli/statement.h"

#define REPORTS "count|exists|list|nodes|edges|rank"
#define PRECISIONS "exact|cycles|local"

typedef struct {
    sm_report report;
    unsigned flags;
    uint64_t limit;
    int format;
} request;

static sm_status read_request(const arguments *given, request *out) {
    static const unsigned precisions[] = {0, SM_MATCH_CYCLES, SM_MATCH_LOCAL};
    *out =
        (request){.limit = SM_NO_LIMIT, .format = format_of_file(option_value(given, "output"), FORMAT_CSV)};
    CHECK(choice_option(given, "format", FORMATS, &out->format));
    bool is_picture = out->format >= FORMAT_DOT;
    int kind = is_picture ? SM_REPORT_EDGES : SM_REPORT_COUNT, precision = 0;
    CHECK(choice_option(given, "report", REPORTS, &kind));
    CHECK(choice_option(given, "precision", PRECISIONS, &precision));
    CHECK(number_option(given, "limit", 0, INT64_MAX, &out->limit));
    if (is_picture && kind != SM_REPORT_EDGES)
        return usage_error(given, "a picture shows --report edges, and no other report");
    if (is_picture && out->limit != SM_NO_LIMIT) return usage_error(given, "a picture takes no --limit");
    if (precision && kind != SM_REPORT_NODES && kind != SM_REPORT_EDGES)
        return usage_error(given, "--precision is for --report nodes and edges");
    if (out->limit != SM_NO_LIMIT && kind <= SM_REPORT_EXISTS)
        return usage_error(given, "--limit is for --report list, nodes, edges and rank");
    out->report = is_picture ? SM_REPORT_SUBGRAPH : (sm_report)kind;
    out->flags = precisions[precision] | (option_value(given, "unique") ? SM_MATCH_UNIQUE : 0) |
                 (option_value(given, "induced") ? SM_MATCH_INDUCED : 0);
    return SM_OK;
}

/* What could not begin a Cypher pattern is a path, so that a mistyped one is told as missing. */
static bool names_file(const char *pattern) {
    return access(pattern, F_OK) == 0 || !strpbrk(pattern, "()[]");
}

static bool can_be_read_again(const char *pattern) {
    struct stat status;
    return !names_file(pattern) || (stat(pattern, &status) == 0 && S_ISREG(status.st_mode));
}

static sm_status add_report(results *out, const char *pattern, const request *asked, sm_report kind) {
    sm_stmt *stmt = NULL;
    CHECK(report_db(out->db, names_file(pattern) ? sm_prepare_match_file(out->db, pattern, kind, asked->flags,
                                                                         asked->limit, &stmt)
                                                 : sm_prepare_match(out->db, pattern, strlen(pattern), kind,
                                                                    asked->flags, asked->limit, &stmt)));
    sm_status status = results_add(out, stmt);
    sm_finalize(stmt);
    return status;
}

static sm_status print_report(results *out, const char *pattern, const request *asked) {
    if (names_file(pattern)) { /* in a t/v/e file, the edge label 0 asks for either of these */
        excuse_name(&out->warned, SM_TYPES, "0");
        excuse_name(&out->warned, SM_TYPES, "EDGE");
    }
    out->printer.omits_headings = asked->report <= SM_REPORT_EXISTS && asked->format == FORMAT_CSV;
    out->draw = draw_subgraph;
    CHECK(add_report(out, pattern, asked, asked->report));
    if (asked->format != FORMAT_HTML || job_is_merged() || !can_be_read_again(pattern)) return SM_OK;
    out->draw = draw_roles;
    return add_report(out, pattern, asked, SM_REPORT_NODES);
}

static sm_status run_match(const arguments *given, sm_db *db) {
    const char *needed[] = {"a database folder or a graph file", "a pattern", NULL};
    request asked;
    CHECK(expect_operands(given, needed, false));
    const char *source = operand(given, 0), *pattern = operand(given, 1);
    if (strcmp(source, "-") == 0 && strcmp(pattern, "-") == 0)
        return usage_error(given, "standard input cannot hold both the graph and the pattern");
    CHECK(read_request(given, &asked));
    CHECK(apply_statement_options(given, db));
    CHECK(job_apply_options(given, db));

    results out;
    sm_status status = results_open(&out, given, db, option_value(given, "output"), asked.format, pattern);
    if (status == SM_OK) status = open_source(db, source);
    if (status == SM_OK) status = print_report(&out, pattern, &asked);
    return results_close(&out, status);
}

static const option options[] = {
    {"report", REPORTS, "What to print. Default: count, or edges for a picture."},
    {"unique", NULL, "One match for each symmetry class: a triangle counts once, not six times."},
    {"induced", NULL, "No edge may join two nodes that the pattern leaves unjoined."},
    {"limit", "N", "Stop after this many rows."},
    {"precision", PRECISIONS, "For nodes and edges: the last two give a superset sooner. Default: exact."},
    PARAM_OPTION,
    {"format", FORMATS,
     "Default: by the name of the --output file, else csv. The last three draw the edges that are in a "
     "match."},
    {"output", "FILE", "Write to a file, which appears whole or not at all."},
    STRATEGY_OPTION,
    DISABLE_OPTION,
    PART_OPTION,
    CHECKPOINT_OPTION,
    SHARES_OPTION,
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
               "  starmatch match votes.txt '(a)-->(b)-->(c)-->(a) WHERE a.id < 100' --report nodes\n"
               "  starmatch match votes.txt '(a)--(b)--(c)--(a)' --output triangles.html",
    .options = options,
    .run = run_match,
};
