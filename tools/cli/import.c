#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/cli/command.h"
#include "tools/cli/progress.h"
#include "tools/cli/report.h"

static bool exists(const char *path) {
    return access(path, F_OK) == 0;
}

static sm_status add_each(sm_bulk *bulk, char *list, const char *separator,
                          sm_status (*add)(sm_bulk *, const char *)) {
    while (list) CHECK(add(bulk, strsep(&list, separator)));
    return SM_OK;
}

/* `text` is [NAMES=]FILES. The name of a file that exists is never cut at a `=` or a comma. */
static sm_status describe_source(sm_bulk *bulk, sm_bulk_kind kind, char *text) {
    char *files = text, *equals = text + strcspn(text, "=/");
    CHECK(sm_bulk_add_source(bulk, kind));
    if (*equals == '=' && !exists(text)) {
        *equals = '\0';
        files = equals + 1;
        CHECK(add_each(bulk, text, kind == SM_SOURCE_NODES ? ":" : "", sm_bulk_add_name));
    }
    return add_each(bulk, files, exists(files) ? "" : ",", sm_bulk_add_file);
}

static sm_status add_source(sm_db *db, sm_bulk *bulk, const argument *item) {
    if (!item->name) {
        CHECK(report_db(db, sm_bulk_add_source(bulk, SM_SOURCE_GRAPH)));
        return report_db(db, sm_bulk_add_file(bulk, item->value));
    }
    char *text = strdup(item->value);
    if (!text) return report_no_memory();
    sm_status status =
        describe_source(bulk, is_option(item, "nodes") ? SM_SOURCE_NODES : SM_SOURCE_RELATIONSHIPS, text);
    free(text);
    return report_db(db, status);
}

static sm_status add_sources(const arguments *given, sm_db *db, sm_bulk *bulk) {
    bool past_database = false, has_source = false, takes_columns = false;
    for (const argument *item = given->items; item < given->items + given->count; item++) {
        if (!item->name && !past_database) {
            past_database = true;
        } else if (!item->name || is_option(item, "nodes") || is_option(item, "edges") ||
                   is_option(item, "relationships")) {
            CHECK(add_source(db, bulk, item));
            has_source = takes_columns = true;
        } else if (is_option(item, "columns")) {
            if (!takes_columns)
                return usage_error(given, "each --columns must follow the file that it describes");
            CHECK(report_db(db, sm_bulk_set_columns(bulk, item->value)));
            takes_columns = false;
        }
    }
    return has_source ? SM_OK : usage_error(given, "import needs a file to read, after the database's name");
}

static sm_status set_reading_options(const arguments *given, sm_db *db, sm_bulk *bulk) {
    int header = -1, decimal = -1;
    CHECK(choice_option(given, "header", "no|yes", &header));
    if (header >= 0) sm_bulk_set_header(bulk, header);
    CHECK(choice_option(given, "decimal", "point|comma", &decimal));
    if (decimal >= 0) CHECK(report_db(db, sm_bulk_set_decimal_mark(bulk, ".,"[decimal])));
    CHECK(report_db(db, sm_bulk_set_encoding(bulk, option_value(given, "encoding"))));
    CHECK(report_db(db, sm_bulk_set_rejects(bulk, option_value(given, "rejects"))));
    sm_bulk_set_skip_bad_rows(bulk, option_value(given, "skip-bad-rows") != NULL);
    sm_bulk_set_append(bulk, option_value(given, "append") != NULL);
    sm_bulk_set_replace(bulk, option_value(given, "replace") != NULL);
    sm_bulk_set_simple(bulk, option_value(given, "simple") != NULL);

    const char *delimiter = option_value(given, "delimiter");
    if (!delimiter) return SM_OK;
    if (strcmp(delimiter, "\\t") == 0 || strcasecmp(delimiter, "tab") == 0) delimiter = "\t";
    if (strlen(delimiter) != 1 || strchr("\"\r\n", *delimiter))
        return usage_error(given, "--delimiter needs \"tab\" or one ASCII character but a quote, not \"%s\"",
                           delimiter);
    sm_bulk_set_delimiter(bulk, *delimiter);
    return SM_OK;
}

static void write_amount(writer *out, uint64_t amount, const char *noun) {
    write_unsigned(out, amount);
    write_char(out, ' ');
    write_text(out, noun);
    if (amount != 1) write_char(out, 's');
}

static void write_fact(writer *out, const char *before, const char *fact) {
    if (!fact) return;
    write_text(out, before);
    write_lines(out, fact, strlen(fact));
}

static void write_findings(writer *out, const sm_bulk *bulk, size_t table) {
    enum { MOST_COLUMNS = 40 };
    bool are_nodes = strcmp(sm_bulk_table_fact(bulk, table, SM_FOUND_KIND), "nodes") == 0;
    const char *separator = sm_bulk_table_fact(bulk, table, SM_FOUND_SEPARATOR), *name = NULL, *type = NULL;
    write_fact(out, "", sm_bulk_table_fact(bulk, table, SM_FOUND_FILE));
    write_text(out, ": ");
    write_amount(out, sm_bulk_table_rows(bulk, table), are_nodes ? "node" : "edge");
    write_fact(out, "; ", sm_bulk_table_fact(bulk, table, SM_FOUND_ENCODING));
    write_fact(out, ", ", sm_bulk_table_fact(bulk, table, SM_FOUND_COMPRESSION));
    write_fact(out, separator ? ", separator: " : ", ",
               separator ? separator : sm_bulk_table_fact(bulk, table, SM_FOUND_FORMAT));
    write_fact(out, ", header: ", sm_bulk_table_fact(bulk, table, SM_FOUND_HEADER));
    for (size_t i = 0; i <= MOST_COLUMNS && (name = sm_bulk_table_column(bulk, table, i, &type)); i++) {
        write_fact(out, i ? ", " : "\n  ", i < MOST_COLUMNS ? name : "...");
        write_fact(out, ": ", i < MOST_COLUMNS ? type : NULL);
    }
    write_char(out, '\n');
}

static void drain_to_stderr(writer *text) {
    fwrite(text->start, 1, (size_t)(text->at - text->start), stderr);
    text->at = text->start;
}

static void print_findings(const sm_bulk *bulk) {
    char buffer[4096];
    writer out = {buffer, buffer, buffer + sizeof buffer, drain_to_stderr};
    progress_make_way();
    for (size_t table = 0; table < sm_bulk_table_count(bulk); table++) write_findings(&out, bulk, table);
    for (size_t i = 0; sm_bulk_remark(bulk, i); i++) {
        write_fact(&out, "note: ", sm_bulk_remark(bulk, i));
        write_char(&out, '\n');
    }
    drain_to_stderr(&out);
}

static sm_status print_totals(const sm_bulk *bulk) {
    output *out = NULL;
    CHECK(output_open(NULL, &out));
    char seconds[64];
    snprintf(seconds, sizeof seconds, " in %.2f s", progress_seconds());
    write_text(&out->text, "Imported ");
    write_amount(&out->text, sm_bulk_total(bulk, SM_LOADED_NODES), "node");
    write_text(&out->text, " and ");
    write_amount(&out->text, sm_bulk_total(bulk, SM_LOADED_RELATIONSHIPS), "edge");
    write_text(&out->text, seconds);
    if (sm_bulk_total(bulk, SM_DROPPED_RELATIONSHIPS)) {
        write_text(&out->text, "; --simple dropped ");
        write_amount(&out->text, sm_bulk_total(bulk, SM_DROPPED_RELATIONSHIPS), "edge");
    }
    if (sm_bulk_skipped(bulk)) {
        write_text(&out->text, "; skipped ");
        write_amount(&out->text, sm_bulk_skipped(bulk), "bad row");
    }
    write_text(&out->text, ".\n");
    return output_close(out, SM_OK);
}

static sm_status run_import(const arguments *given, sm_db *db) {
    sm_bulk *bulk = NULL;
    CHECK(expect_operands(given, (const char *[]){"the name of a database folder", NULL}, true));
    CHECK(report_db(db, sm_bulk_create(db, &bulk)));
    sm_status status = add_sources(given, db, bulk);
    if (status == SM_OK) status = set_reading_options(given, db, bulk);
    if (status == SM_OK) status = report_db(db, sm_bulk_run(bulk, operand(given, 0)));
    if (status == SM_OK && !option_value(given, "quiet")) print_findings(bulk);
    if (status == SM_OK) status = print_totals(bulk);
    sm_bulk_free(bulk);
    return status;
}

static const option options[] = {
    {"nodes", "[LABELS=]FILES", "A node file. LABELS, joined by colons, go on every node in it."},
    {"edges", "[TYPE=]FILES", "An edge file. The default type is EDGE."},
    {"relationships", "...", "The same as --edges."},
    {"columns", "HEADER", "The header for the preceding file, which has none."},
    {"delimiter", "CHARACTER", "The separator, or \"tab\". Default: found by looking."},
    {"header", "yes|no", "Whether the files start with a header. Default: found by looking."},
    {"encoding", "NAME", "Such as shift_jis. Default: UTF-8, UTF-16 or Windows-1252."},
    {"decimal", "point|comma", "The decimal mark; the other sets off thousands. Default: found by looking."},
    {"simple", NULL, "Drop loops, and keep one edge for each unordered pair."},
    {"replace", NULL, "Replace an existing database, in one step at the end."},
    {"append", NULL, "Add to an existing database, in one step at the end."},
    {"skip-bad-rows", NULL, "Go on past bad rows, and count them."},
    {"rejects", "FILE", "Skip bad rows, and save them to be corrected and imported."},
    {0},
};

const command import_command = {
    .name = "import",
    .operands = "DB [FILE...]",
    .summary = "Make a database from edge lists, CSV files and other graph files.",
    .details =
        "A bare FILE is an edge list, or a graph in GraphML, JSON Lines, Matrix Market or t/v/e. FILES is\n"
        "one path, or several joined by commas; \"-\" is standard input. Files may be compressed with gzip,\n"
        "zstd or lz4. A bad row fails the import and leaves nothing behind.",
    .example = "  starmatch import votes.db votes.txt\n"
               "  starmatch import social.db --nodes Person=people.csv --edges KNOWS=knows.csv",
    .options = options,
    .run = run_import,
};
