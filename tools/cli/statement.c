#include "tools/cli/statement.h"

#include <stdlib.h>
#include <sys/stat.h>

#include "tools/cli/progress.h"
#include "tools/cli/report.h"

static sm_status disable_optimizations(sm_db *db, const char *names) {
    char *list = strdup(names);
    if (!list) return report_no_memory();
    sm_status status = SM_OK;
    for (char *rest = list; rest && status == SM_OK;)
        status = sm_set_optimization(db, strsep(&rest, ","), false);
    free(list);
    return report_db(db, status);
}

sm_status apply_statement_options(const arguments *given, sm_db *db) {
    int strategy = SM_STRATEGY_AUTO;
    CHECK(choice_option(given, "strategy", "auto|star|lookup", &strategy));
    CHECK(report_db(db, sm_set_strategy(db, (sm_strategy)strategy)));
    for (const argument *item = given->items; item < given->items + given->count; item++)
        if (is_option(item, "disable")) CHECK(disable_optimizations(db, item->value));
    for (const argument *item = given->items; item < given->items + given->count; item++)
        if (is_option(item, "param") && (*item->value == '=' || !strchr(item->value, '=')))
            return usage_error(given, "--param needs NAME=LITERAL, not \"%s\"", item->value);
    return SM_OK;
}

bool is_graph_file(const char *path) {
    struct stat status;
    return strcmp(path, "-") == 0 || (stat(path, &status) == 0 && !S_ISDIR(status.st_mode));
}

sm_status open_source(sm_db *db, const char *path, bool creates) {
    return report_db(db, (is_graph_file(path) ? sm_open_file
                          : creates           ? sm_open_or_create
                                              : sm_open)(db, path));
}

/* The one given last, or NULL. */
static const char *literal_for(const arguments *given, const char *name) {
    size_t length = strlen(name);
    for (size_t i = given->count; i-- > 0;) {
        const char *text = given->items[i].value;
        if (is_option(&given->items[i], "param") && strncmp(text, name, length) == 0 && text[length] == '=')
            return text + length + 1;
    }
    return NULL;
}

static sm_status bind_parameters(const arguments *given, sm_db *db, sm_stmt *stmt) {
    for (size_t i = 0; i < sm_parameter_count(stmt); i++) {
        const char *name = sm_parameter_name(stmt, i), *literal = literal_for(given, name);
        sm_status status = literal ? sm_bind_literal(stmt, name, literal) : SM_OK;
        if (status == SM_QUERY)
            return report(SM_USAGE, "A string needs quotes of its own, as in --param \"name='Ada'\".",
                          "--param %s is not a Cypher literal: %s", name, sm_error_message(db));
        CHECK(report_db(db, status));
    }
    return SM_OK;
}

/* Keeps rows from waiting in the buffer, and gives up on a result that nobody reads. */
static bool between_rows(void *context, const char *phase, uint64_t done, uint64_t total) {
    result_printer *printer = context;
    if (!printer->out->target) flush_result(printer);
    output_probe(printer->out);
    progress_show(phase, done, total);
    return !printer->out->error;
}

sm_status run_statement(const arguments *given, sm_db *db, sm_stmt *stmt, result_printer *printer,
                        print_function print) {
    sm_status status = SM_OK;
    CHECK(bind_parameters(given, db, stmt));
    sm_set_progress(db, between_rows, printer);
    bool had_memory = print(printer, stmt, &status);
    sm_set_progress(db, NULL, NULL);
    if (!had_memory) return report_no_memory();
    return status == SM_INTERRUPTED && printer->out->error ? SM_OK : report_db(db, status);
}
