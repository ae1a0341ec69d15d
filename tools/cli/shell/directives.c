#include <stdio.h>
#include <stdlib.h>

#include "tools/cli/report.h"
#include "tools/cli/shell/shell.h"
#include "tools/cli/spelling.h"

#define BLANKS " \t\r\n"
#define MARKS ":.\\" /* other shells have taught people the last two */
#define GENERAL_HINT "\":help\" lists what the shell understands."

typedef struct {
    const char *name, *operands, *help;
    sm_status (*run)(shell *self, const char *operands, output *out);
} directive;

static const directive *directive_at(size_t index);

static sm_status show_help(shell *self, const char *operands, output *out) {
    (void)self, (void)operands;
    write_text(&out->text, "End a Cypher statement with a semicolon. It may span lines:\n"
                           "  MATCH (a)-[r]->(b) RETURN a, r, b LIMIT 5;\n"
                           "BEGIN; opens a transaction, and COMMIT; or ROLLBACK; ends it.\n"
                           "Tab completes, Up and Ctrl-R recall, and Ctrl-C cancels.\n\n");
    for (size_t i = 0; directive_at(i); i++) {
        char term[64];
        snprintf(term, sizeof term, "  :%s %-*s", directive_at(i)->name,
                 20 - (int)strlen(directive_at(i)->name), directive_at(i)->operands);
        write_all(&out->text, term, directive_at(i)->help, "\n", NULL);
    }
    return SM_OK;
}

static sm_status show_schema(shell *self, const char *operands, output *out) {
    (void)operands;
    return write_schema(out, self->db);
}

/* A parameter takes the place of one of the same name. */
sm_status add_setting(shell *self, argument item) {
    arguments *all = &self->settings;
    argument *items = realloc(all->items, (all->count + 1) * sizeof *items);
    if (items) all->items = items;
    if (!items || !(item.value = strdup(item.value))) return report_no_memory();
    size_t at = is_option(&item, "param") ? 0 : all->count, length = strcspn(item.value, "=") + 1;
    while (at < all->count &&
           !(is_option(&items[at], "param") && strncmp(items[at].value, item.value, length) == 0))
        at++;
    if (at == all->count)
        all->count++;
    else
        free((char *)items[at].value);
    items[at] = item;
    return SM_OK;
}

static sm_status check_literal(sm_db *db, const char *literal) {
    static const char query[] = "RETURN $value";
    sm_stmt *stmt = NULL;
    CHECK(report_db(db, sm_prepare(db, query, strlen(query), NULL, &stmt)));
    sm_status status = sm_bind_literal(stmt, "value", literal);
    sm_finalize(stmt);
    if (status != SM_QUERY) return report_db(db, status);
    return report(SM_USAGE, "A string needs quotes, as in :param name = 'Ada'.",
                  "that is not a Cypher literal: %s", sm_error_message(db));
}

static sm_status list_parameters(const arguments *settings, output *out) {
    if (!option_value(settings, "param")) tell("No parameter is set.");
    for (const argument *item = settings->items; item < settings->items + settings->count; item++) {
        if (!is_option(item, "param")) continue;
        write_lines(&out->text, item->value, strlen(item->value));
        write_char(&out->text, '\n');
    }
    return SM_OK;
}

/* Between the name and the value stands "=", "=>" or a blank. */
static sm_status set_parameter(shell *self, const char *operands, output *out) {
    if (!*operands) return list_parameters(&self->settings, out);
    const char *name = operands + (*operands == '$');
    size_t length = strcspn(name, "=" BLANKS);
    const char *literal = name + length + strspn(name + length, "=>" BLANKS);
    if (!length || !*literal)
        return report(SM_USAGE, "For example: :param age = 30", ":param needs a name and a value");
    CHECK(check_literal(self->db, literal));
    char *setting = NULL;
    if (asprintf(&setting, "%.*s=%s", (int)length, name, literal) < 0) return report_no_memory();
    sm_status status = add_setting(self, (argument){"param", setting});
    free(setting);
    return status;
}

static sm_status set_format(shell *self, const char *operands, output *out) {
    (void)out;
    return parse_choice(&self->settings, ":format", FORMATS, operands, &self->format);
}

static sm_status set_output(shell *self, const char *operands, output *out) {
    (void)out;
    size_t length = strlen(operands);
    bool is_quoted = length > 1 && strchr("'\"", *operands) && operands[length - 1] == *operands;
    free(self->next_output);
    self->next_output = length ? strndup(operands + is_quoted, length - 2 * is_quoted) : NULL;
    return length && !self->next_output ? report_no_memory() : SM_OK;
}

static sm_status set_timing(shell *self, const char *operands, output *out) {
    (void)out;
    int on = !self->shows_time;
    if (*operands) CHECK(parse_choice(&self->settings, ":timing", "off|on", operands, &on));
    self->shows_time = on;
    if (!*operands) tell("Timing is %s.", on ? "on" : "off");
    return SM_OK;
}

static sm_status quit(shell *self, const char *operands, output *out) {
    (void)operands, (void)out;
    self->wants_to_end = true;
    return SM_OK;
}

static const directive directives[] = {
    {"schema", "", "Show the labels, types and properties.", show_schema},
    {"param", "NAME = VALUE", "Set $NAME. Alone, list the parameters.", set_parameter},
    {"format", "FORMAT", "Show results as table, csv, excel, jsonl or cypher.", set_format},
    {"output", "FILE", "Send the next result to a file; x.html draws it.", set_output},
    {"timing", "on|off", "Show how long each statement takes.", set_timing},
    {"help", "", "Show this text.", show_help},
    {"quit", "", "Leave, as Ctrl-D does.", quit},
};

static const char *const aliases[][2] = {{"exit", "quit"}, {"q", "quit"}, {"params", "param"},
                                         {"h", "help"},    {"?", "help"}, {"d", "schema"}};

static const directive *directive_at(size_t index) {
    return index < COUNT_OF(directives) ? &directives[index] : NULL;
}

const char *directive_name(size_t index) {
    return directive_at(index) ? directives[index].name : NULL;
}

bool is_directive(const char *line) {
    static const char *const bare[] = {"help", "quit", "exit"};
    line += strspn(line, BLANKS);
    for (size_t i = 0; i < COUNT_OF(bare); i++) {
        size_t length = strlen(bare[i]);
        if (strncasecmp(line, bare[i], length) == 0 && !line[length + strspn(line + length, ";" BLANKS)])
            return true;
    }
    return *line && strchr(MARKS, *line);
}

/* NULL, reported, if there is none. */
static const directive *find_directive(const char *name) {
    for (size_t i = 0; i < COUNT_OF(aliases); i++)
        if (strcasecmp(name, aliases[i][0]) == 0) name = aliases[i][1];
    spelling meant = spelling_of(name, strlen(name));
    for (size_t i = 0; i < COUNT_OF(directives); i++) {
        if (strcasecmp(name, directives[i].name) == 0) return &directives[i];
        spelling_offer(&meant, directives[i].name);
    }
    report(SM_USAGE, spelling_hint(&meant, ":", GENERAL_HINT), "the shell has no command \":%s\"", name);
    return NULL;
}

sm_status run_directive(shell *self, char *line) {
    for (size_t length = strlen(line); length && strchr(";" BLANKS, line[length - 1]);) line[--length] = '\0';
    line += strspn(line, BLANKS MARKS);
    const directive *chosen = find_directive(strsep(&line, BLANKS));
    if (!chosen) return SM_USAGE;
    const char *operands = line ? line + strspn(line, BLANKS) : "";
    if (*operands && !*chosen->operands)
        return report(SM_USAGE, GENERAL_HINT, ":%s takes nothing after it", chosen->name);
    output *out = NULL;
    CHECK(output_open(NULL, &out));
    return output_close(out, chosen->run(self, operands, out));
}
