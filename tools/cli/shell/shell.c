/* Reads statements and runs each as it ends. A person at a terminal goes on after a failure or Ctrl-C; other
 * input stops there, since its later statements may count on the earlier. */
#include "tools/cli/shell/shell.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/cli/command.h"
#include "tools/cli/format/text.h"
#include "tools/cli/progress.h"
#include "tools/cli/report.h"
#include "tools/cli/scanner.h"
#include "tools/cli/shell/editor.h"
#include "tools/cli/stop.h"

#define LONGEST_STATEMENT ((size_t)16 << 20)
#define STATEMENT_SHARE_OF_MEMORY 16

typedef struct {
    shell state;
    editor *terminal; /* NULL for other input */
    double timeout;   /* of each statement; 0 for none */
    size_t most_bytes;
    long_text pending; /* the lines since the last one that left nothing unfinished */
    size_t scanned;
    size_t start; /* of the unfinished statement, if `has_code` */
    bool has_code;
    scanner place;
    uint64_t line_number, start_line;
    bool has_warned_of_copy, has_warned_of_transaction;
} session;

static void begin_work(const session *self) {
    progress_restart();
    if (self->timeout > 0) stop_after(self->timeout);
}

/* Gives what the shell should end with, or SM_OK to go on. */
static sm_status end_work(session *self, sm_status status) {
    progress_make_way();
    bool is_signalled = stop_signal() != 0;
    if (self->terminal || !is_signalled) stop_clear();
    if (self->terminal && !stop_requested()) return SM_OK;
    return status == SM_OK && is_signalled ? report_stop() : status;
}

static void tell_outcome(session *self, const results *out, const char *path, double seconds) {
    if (self->terminal) tell_changes(&out->changed);
    if (self->terminal && path) tell("Wrote %s.", path);
    if (self->state.shows_time)
        tell(seconds < 1 ? "Time: %.1f ms" : "Time: %.2f s", seconds < 1 ? seconds * 1e3 : seconds);
    if (!out->changed.has_written || self->has_warned_of_copy) return;
    self->has_warned_of_copy = true;
    if (is_graph_file(operand(&self->state.settings, 0))) warn_of_temporary_changes();
}

/* A file that was asked for waits for a statement that succeeds and has columns. */
static sm_status run_prepared(session *self, sm_stmt *stmt, const char *text, double began) {
    shell *state = &self->state;
    const char *path = sm_column_count(stmt) ? state->next_output : NULL;
    int format = sm_column_count(stmt) ? format_of_file(path, state->format) : FORMAT_CSV;
    results out;
    sm_status status = results_open(&out, &state->settings, state->db, path, format, text);
    if (status == SM_OK) status = results_add(&out, stmt);
    if (status == SM_OK && !path && out.printer.out->error == EPIPE) state->wants_to_end = true;
    CHECK(results_close(&out, status));
    tell_outcome(self, &out, path, progress_seconds() - began);
    if (!path) return SM_OK;
    free(state->next_output);
    state->next_output = NULL;
    return SM_OK;
}

/* Runs the pending text from its start up to `end`. */
static sm_status run_statement(session *self, size_t end) {
    char *text = long_text_string(&self->pending), following = text[end];
    double began = progress_seconds();
    sm_stmt *stmt = NULL;
    self->has_code = self->has_warned_of_transaction = false;
    text[end] = '\0';
    begin_work(self);
    sm_status status = report_db(self->state.db, sm_prepare(self->state.db, text + self->start,
                                                            end - self->start, &(size_t){0}, &stmt));
    if (stmt) status = run_prepared(self, stmt, text + self->start, began);
    sm_finalize(stmt);
    text[end] = following;
    if (status != SM_OK && !self->terminal)
        tell("Stopped at the statement that starts in line %" PRIu64 " of the input.", self->start_line);
    return status;
}

static void forget_pending(session *self) {
    long_text_free(&self->pending);
    self->scanned = 0;
    self->has_code = false;
    self->place = (scanner){0};
}

static void forget_finished(session *self) {
    writer *text = &self->pending.text;
    if (!self->start) return;
    self->scanned -= self->start;
    text->at = (char *)memmove(text->start, text->start + self->start, self->scanned) + self->scanned;
    self->start = 0;
}

static void remember(session *self) {
    if (!self->terminal) return;
    char *text = long_text_string(&self->pending);
    size_t length = strlen(text);
    while (length && strchr(" \n", text[length - 1])) length--;
    char following = text[length];
    text[length] = '\0';
    if (length) editor_remember(self->terminal, text);
    text[length] = following;
}

/* Whether the text that is not yet scanned finishes all that is pending. */
static bool will_finish(const session *self) {
    scanner place = self->place;
    bool has_code = self->has_code;
    for (const char *at = self->pending.text.start + self->scanned, *end = self->pending.text.at; at < end;) {
        char c = scan(&place, &at, end);
        if (c != ' ') has_code = c != ';';
    }
    return !has_code && !place.inside;
}

/* A failure also drops what follows on the line. */
static sm_status run_finished_statements(session *self) {
    bool finishes = will_finish(self);
    if (finishes) remember(self);
    const char *text = long_text_string(&self->pending), *end = self->pending.text.at;
    for (const char *at = text + self->scanned; at < end && !self->state.wants_to_end;) {
        size_t offset = (size_t)(at - text);
        char c = scan(&self->place, &at, end);
        if (c != ' ' && !self->has_code) {
            self->has_code = true;
            self->start = offset;
            self->start_line = self->line_number;
        }
        if (c != ';') continue;
        sm_status status = run_statement(self, offset + 1);
        if (status != SM_OK && !finishes) remember(self);
        if (status != SM_OK) forget_pending(self);
        CHECK(end_work(self, status));
        if (status != SM_OK) return SM_OK;
    }
    self->scanned = (size_t)(end - text);
    if (finishes) forget_pending(self);
    if (self->has_code && !self->terminal) forget_finished(self); /* a terminal's history wants it all */
    return SM_OK;
}

static sm_status take_line(session *self) {
    char *line = long_text_string(&self->pending) + self->scanned;
    if (self->pending.failed) return report_no_memory();
    if (!self->scanned && is_directive(line)) {
        remember(self);
        begin_work(self);
        sm_status status = run_directive(&self->state, line);
        forget_pending(self);
        return end_work(self, status);
    }
    if (self->terminal && self->scanned && (is_directive(line) || *line == '\n') &&
        !strchr(":.", line[strspn(line, " ")]))
        tell("End the statement with a semicolon, or drop it with Ctrl-C.");
    return run_finished_statements(self);
}

/* These two append a line to the pending text, and give SM_DONE at the end of the input. */
static sm_status read_from_terminal(session *self) {
    const char *prompt = self->scanned ? "      ...> " : "starmatch> ";
    if (sm_in_transaction(self->state.db)) prompt = self->scanned ? "       ...> " : "starmatch*> ";
    const char *line = editor_read(self->terminal, prompt, long_text_string(&self->pending));
    if (line && !stop_requested()) {
        write_text(&self->pending.text, line);
        return SM_OK;
    }
    remember(self);
    forget_pending(self);
    if (!stop_requested()) return SM_DONE;
    stop_clear();
    return stop_requested() ? report_stop() : SM_OK;
}

static sm_status read_from_stream(session *self) {
    writer *text = &self->pending.text;
    for (int c = 0; c != '\n' && (c = getchar_unlocked()) != EOF;) {
        if (written_length(text) == self->most_bytes)
            return report(SM_LIMIT, "\"starmatch query --file\" takes longer scripts.",
                          "line %" PRIu64 " of the input takes a statement past the limit of %zu bytes",
                          self->line_number, self->most_bytes);
        write_char(text, (char)c);
        if (self->line_number == 1 && written_length(text) == strlen(BYTE_ORDER_MARK) &&
            memcmp(text->start, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0)
            text->at = text->start;
    }
    if (ferror(stdin)) return report_system_error(SM_INPUT, errno, "read", "standard input");
    if (written_length(text) > self->scanned) return SM_OK;
    if (!self->has_code && !self->place.inside) return SM_DONE;
    CHECK(end_work(self, run_statement(self, self->scanned)));
    return SM_DONE;
}

/* A person is warned once before a transaction is lost. */
static bool may_end(session *self) {
    if (!self->terminal || !sm_in_transaction(self->state.db) || self->has_warned_of_transaction) return true;
    tell("A transaction is open. COMMIT; keeps its changes, and leaving again drops them.");
    self->has_warned_of_transaction = true;
    return self->state.wants_to_end = false;
}

static sm_status converse(session *self) {
    do {
        self->line_number++;
        sm_status status = (self->terminal ? read_from_terminal : read_from_stream)(self);
        self->state.wants_to_end |= status == SM_DONE;
        if (status != SM_DONE) CHECK(status == SM_OK ? take_line(self) : status);
    } while (!self->state.wants_to_end || !may_end(self));
    if (!sm_in_transaction(self->state.db)) return SM_OK;
    return report(self->terminal ? SM_OK : SM_QUERY, self->terminal ? NULL : "End it with COMMIT.",
                  "the input ended inside a transaction, which was rolled back");
}

static sm_status set_up(session *self, const arguments *given) {
    uint64_t memory = UINT64_MAX;
    CHECK(choice_option(given, "format", ROW_FORMATS, &self->state.format));
    CHECK(seconds_option(given, "timeout", &self->timeout));
    CHECK(size_option(given, "memory", &memory));
    memory /= STATEMENT_SHARE_OF_MEMORY;
    self->most_bytes = memory < LONGEST_STATEMENT ? memory : LONGEST_STATEMENT;
    CHECK(apply_statement_options(given, self->state.db));
    for (size_t i = 0; i < given->count; i++) CHECK(add_setting(&self->state, given->items[i]));
    self->state.shows_time = isatty(STDIN_FILENO);
    if (isatty(STDIN_FILENO) && !(self->terminal = editor_create(&self->state))) return report_no_memory();
    CHECK(open_or_create_source(given, self->state.db));
    CHECK(end_work(self, SM_OK));
    if (self->terminal)
        tell("starmatch %s on %s. Nodes: %" PRIu64 ". Relationships: %" PRIu64 ".\n"
             "End a statement with a semicolon. :schema shows the graph, :help the rest.",
             sm_version(), operand(given, 0), sm_graph_nodes(self->state.db),
             sm_graph_relationships(self->state.db));
    return SM_OK;
}

static sm_status run_shell(const arguments *given, sm_db *db) {
    CHECK(expect_operands(given, (const char *[]){"a database folder or a graph file", NULL}, false));
    if (strcmp(operand(given, 0), "-") == 0)
        return usage_error(given, "standard input cannot hold both the graph and the statements");
    session self = {.state = {db, .settings.command = given->command, .format = FORMAT_BY_OUTPUT}};
    long_text_init(&self.pending);
    sm_status status = set_up(&self, given);
    if (status == SM_OK) status = converse(&self);
    editor_free(self.terminal);
    long_text_free(&self.pending);
    for (size_t i = 0; i < self.state.settings.count; i++) free((char *)self.state.settings.items[i].value);
    free(self.state.settings.items);
    free(self.state.next_output);
    return status;
}

static const option options[] = {
    CREATE_OPTION,   PARAM_OPTION,   {"format", ROW_FORMATS, "Default: a table on a terminal, else csv."},
    STRATEGY_OPTION, DISABLE_OPTION, {0},
};

const command shell_command = {
    .name = "shell",
    .operands = "SOURCE",
    .summary = "Type Cypher statements, with history and completion.",
    .details =
        "SOURCE is a database folder or a graph file. A statement ends with a semicolon, :schema shows what\n"
        "the graph holds, and :help lists the rest. Ctrl-C and --timeout stop only the running statement.\n"
        "Statements from a pipe run until one fails.",
    .example = "  starmatch shell votes.txt\n"
               "  starmatch shell notes.db --create",
    .options = options,
    .run = run_shell,
};
