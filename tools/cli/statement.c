#include "tools/cli/statement.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/cli/job.h"
#include "tools/cli/progress.h"
#include "tools/cli/report.h"
#include "tools/cli/spelling.h"

static sm_status disable_optimizations(sm_db *db, const char *names) {
    char *list = strdup(names);
    if (!list) return report_no_memory();
    sm_status status = SM_OK;
    for (char *rest = list; rest && status == SM_OK;) {
        const char *name = strsep(&rest, ",");
        if ((status = sm_set_optimization(db, name, false)) == SM_OK) continue;
        spelling meant = spelling_of(name, strlen(name));
        spelling_offer_each(&meant, OPTIMIZATIONS);
        report(status, spelling_hint(&meant, "", sm_error_hint(db)), "%s", sm_error_message(db));
    }
    free(list);
    return status;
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

sm_status open_source(sm_db *db, const char *path) {
    return report_db(db, (is_graph_file(path) ? sm_open_file : sm_open)(db, path));
}

sm_status open_or_create_source(const arguments *given, sm_db *db) {
    const char *path = operand(given, 0);
    if (is_graph_file(path)) return open_source(db, path);
    if (option_value(given, "create")) return report_db(db, sm_open_or_create(db, path));
    if (access(path, F_OK) == 0 || errno != ENOENT) return open_source(db, path);
    return report(SM_STORAGE, "--create makes an empty database of that name.",
                  "there is no database or graph file \"%s\"", path);
}

void warn_of_temporary_changes(void) {
    report(SM_OK, "To keep changes, import the file into a database.",
           "the changes were made to a temporary copy of the graph");
}

int format_of_file(const char *path, int otherwise) {
    static const struct {
        const char *extension;
        result_format format;
    } known[] = {{".jsonl", FORMAT_JSONL},     {".dot", FORMAT_DOT},   {".gv", FORMAT_DOT},
                 {".graphml", FORMAT_GRAPHML}, {".html", FORMAT_HTML}, {".htm", FORMAT_HTML}};
    const char *extension = path ? strrchr(path, '.') : NULL;
    for (size_t i = 0; extension && i < COUNT_OF(known); i++)
        if (strcasecmp(extension, known[i].extension) == 0) return (int)known[i].format;
    return otherwise;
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

sm_status results_open(results *self, const arguments *given, sm_db *db, const char *path, int format,
                       const char *title) {
    *self = (results){given, db, .draw = draw_result};
    if (job_is_follower()) return output_open("/dev/null", &self->printer.out);
    CHECK(output_open(path, &self->printer.out));
    if (job_has_team()) { /* mpirun puts a terminal in between, wherever the output goes */
        self->printer.out->terminal = false;
        self->printer.out->columns = 0;
    }
    if (format == FORMAT_BY_OUTPUT) format = self->printer.out->terminal ? FORMAT_TABLE : FORMAT_CSV;
    self->printer.format = (result_format)format;
    if (format < FORMAT_DOT) return SM_OK;
    self->picture =
        picture_create(self->printer.out, self->printer.format, title, option_value(given, "temp-dir"));
    return self->picture ? SM_OK : report_no_memory();
}

sm_status results_add(results *self, sm_stmt *stmt) {
    sm_status status = SM_OK;
    bool had_memory = true;
    CHECK(bind_parameters(self->given, self->db, stmt));
    CHECK(job_run_with_team(self->db, stmt));
    if (job_is_follower()) return SM_OK;
    sm_set_progress(self->db, between_rows, &self->printer);
    if (self->picture)
        status = self->draw(self->picture, self->db, stmt);
    else
        had_memory = print_result(&self->printer, stmt, &status);
    sm_set_progress(self->db, NULL, NULL);
    add_changes(&self->changed, stmt);
    if (!had_memory) return report_no_memory();
    if (status == SM_INTERRUPTED && self->printer.out->error) return SM_OK;
    CHECK(report_db(self->db, status));
    if (!option_value(self->given, "quiet")) warn_of_missing_names(&self->warned, self->db, stmt);
    return SM_OK;
}

sm_status results_close(results *self, sm_status status) {
    return output_close(self->printer.out, picture_close(self->picture, status));
}
