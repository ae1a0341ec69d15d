#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/cli/command.h"
#include "tools/cli/job.h"
#include "tools/cli/report.h"
#include "tools/cli/scanner.h"
#include "tools/cli/statement.h"
#include "tools/cli/stop.h"

#define LONGEST_SCRIPT ((size_t)1 << 30)
#define SCRIPT_SHARE_OF_MEMORY 8

typedef struct {
    const char *text;
    size_t length;
    char *buffer; /* if it was read from a file */
} script;

static sm_status read_all(int file, const char *path, size_t limit, script *out) {
    for (size_t capacity = 0;;) {
        if (out->length > limit)
            return report(SM_LIMIT, "A script may take an eighth of --memory, and at most 1 GiB.",
                          "the script \"%s\" is longer than the limit of %zu bytes", path, limit);
        if (out->length == capacity) {
            capacity = 2 * capacity + 65536 > limit ? limit + 1 : 2 * capacity + 65536;
            char *grown = realloc(out->buffer, capacity);
            if (!grown) return report_no_memory();
            out->text = out->buffer = grown;
        }
        ssize_t got = read(file, out->buffer + out->length, capacity - out->length);
        if (got < 0) return report_system_error(SM_INPUT, errno, "read", path);
        if (got == 0) return SM_OK;
        out->length += (size_t)got;
    }
}

/* A file is read before the database is opened, so that the memory budget takes it into account. */
static sm_status load_script(const arguments *given, script *out) {
    const char *path = option_value(given, "file");
    if (!path) {
        *out = (script){.text = operand(given, 1), .length = strlen(operand(given, 1))};
        return SM_OK;
    }
    uint64_t memory = UINT64_MAX;
    CHECK(size_option(given, "memory", &memory));
    size_t share = memory / SCRIPT_SHARE_OF_MEMORY;
    int file = strcmp(path, "-") == 0 ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) return report_system_error(SM_INPUT, errno, "read", path);
    sm_status status = read_all(file, path, share < LONGEST_SCRIPT ? share : LONGEST_SCRIPT, out);
    close(file);
    size_t mark = strlen(BYTE_ORDER_MARK);
    if (status == SM_OK && out->length >= mark && memcmp(out->text, BYTE_ORDER_MARK, mark) == 0) {
        out->text += mark;
        out->length -= mark;
    }
    return status;
}

static sm_status check_usage(const arguments *given) {
    const char *file = option_value(given, "file");
    const char *needed[] = {"a database folder or a graph file", file ? NULL : "a query, or --file", NULL};
    CHECK(expect_operands(given, needed, false));
    if (file && strcmp(file, "-") == 0 && strcmp(operand(given, 0), "-") == 0)
        return usage_error(given, "standard input cannot hold both the graph and the script");
    return SM_OK;
}

static sm_status expect_no_statement(const results *out, const script *text, size_t offset) {
    sm_stmt *stmt = NULL;
    CHECK(report_db(out->db, sm_prepare(out->db, text->text, text->length, &offset, &stmt)));
    bool has_one = stmt != NULL;
    sm_finalize(stmt);
    return has_one ? report(SM_UNSUPPORTED, "Make a job of each.",
                            "a script of several statements cannot be split into shares")
                   : SM_OK;
}

/* A failure of the output ends the script, and is left for results_close to tell. */
static sm_status run_script(const script *text, results *out) {
    sm_db *db = out->db;
    sm_status status = SM_OK;
    changes kept = {0};
    for (size_t offset = 0; status == SM_OK && !out->printer.out->error && offset < text->length;) {
        sm_stmt *stmt = NULL;
        size_t start = offset;
        status = stop_requested() ? report_stop()
                                  : report_db(db, sm_prepare(db, text->text, text->length, &offset, &stmt));
        if (!stmt) break;
        if (job_is_merged()) status = expect_no_statement(out, text, offset);
        if (status == SM_OK) status = results_add(out, stmt);
        sm_finalize(stmt);
        if (starts_with_keyword(text->text + start, offset - start, "ROLLBACK")) out->changed = kept;
        if (status == SM_OK && !sm_in_transaction(db)) kept = out->changed;
    }
    if (isatty(STDERR_FILENO) && !option_value(out->given, "quiet")) tell_changes(&kept);
    if (status == SM_OK && sm_in_transaction(db))
        return report(SM_QUERY, "End it with COMMIT.",
                      "the script ended inside a transaction, which was rolled back");
    if (status == SM_OK && kept.has_written && is_graph_file(operand(out->given, 0)))
        warn_of_temporary_changes();
    return status;
}

static sm_status run_query(const arguments *given, sm_db *db) {
    const char *path = option_value(given, "output"), *file = option_value(given, "file");
    int format = format_of_file(path, FORMAT_BY_OUTPUT);
    CHECK(check_usage(given));
    CHECK(choice_option(given, "format", FORMATS, &format));
    CHECK(apply_statement_options(given, db));
    CHECK(job_apply_options(given, db));

    script text = {0};
    results out = {0};
    sm_status status = load_script(given, &text);
    if (status == SM_OK)
        status = results_open(&out, given, db, path, format, file ? file : operand(given, 1));
    if (status == SM_OK) status = open_or_create_source(given, db);
    if (status == SM_OK) status = run_script(&text, &out);
    free(text.buffer);
    return results_close(&out, status);
}

static const option options[] = {
    {"file", "FILE", "Read the statements from a file; \"-\" is standard input."},
    PARAM_OPTION,
    {"format", FORMATS,
     "Default: by the name of the --output file, else a table on a terminal, else csv. The last three draw "
     "the result's nodes and relationships."},
    {"output", "FILE", "Write the results to a file, which appears whole or not at all."},
    STRATEGY_OPTION,
    DISABLE_OPTION,
    CREATE_OPTION,
    PART_OPTION,
    CHECKPOINT_OPTION,
    SHARES_OPTION,
    {0},
};

const command query_command = {
    .name = "query",
    .operands = "SOURCE (CYPHER | --file FILE)",
    .summary = "Run Cypher statements on a database or a graph file.",
    .details =
        "SOURCE is a database folder, or a graph file that is imported into a temporary one. Statements are\n"
        "separated by semicolons. EXPLAIN or PROFILE before a statement shows its plan.",
    .example = "  starmatch query votes.txt 'MATCH (a)-->(b)-->(c)-->(a) RETURN count(*)'\n"
               "  starmatch query social.db 'MATCH ({id: $who})--(b) RETURN b.id' --param who=7\n"
               "  starmatch query social.db 'MATCH p = ({id: 7})-[*..2]-() RETURN p' --output friends.html",
    .options = options,
    .run = run_query,
};
