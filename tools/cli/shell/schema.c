/* The catalog has the counts. Which properties and ends go with a label or type, only the graph can tell. */
#include "tools/cli/format/table.h"
#include "tools/cli/format/text.h"
#include "tools/cli/format/values.h"
#include "tools/cli/shell/shell.h"
#include "tools/cli/stop.h"

#define SAMPLE 100000
#define QUOTED(text) #text
#define NUMBER_TEXT(number) QUOTED(number)

typedef struct {
    sm_db *db;
    writer *cells;
    long_text name; /* as ":`Label`", or empty for any node */
    bool is_sampled;
} survey;

/* Writes the different names in `list`, an expression over the first matches of `before` + name + `after`. */
static sm_status write_names(survey *self, const char *before, const char *after, const char *list,
                             const char *opening, const char *separator) {
    long_text query;
    long_text_init(&query);
    write_all(&query.text, "MATCH ", before, long_text_string(&self->name), after,
              " WITH x LIMIT " NUMBER_TEXT(SAMPLE) " UNWIND ", list,
              " AS name RETURN DISTINCT name ORDER BY name", NULL);
    const char *text = long_text_string(&query);
    sm_stmt *stmt = NULL;
    sm_status status = sm_prepare(self->db, text, strlen(text), NULL, &stmt);
    for (const char *lead = opening; stmt && (status = sm_step(stmt)) == SM_ROW; lead = separator) {
        size_t length = 0;
        const char *name = sm_as_string(sm_cell(stmt, 0), &length);
        write_text(self->cells, lead);
        write_name(self->cells, name, length);
    }
    sm_finalize(stmt);
    long_text_free(&query);
    return report_db(self->db, status == SM_DONE ? SM_OK : status);
}

static sm_status end_row(survey *self, uint64_t count, const char *before, const char *after) {
    self->is_sampled |= count > SAMPLE;
    write_char(self->cells, '\t');
    write_unsigned(self->cells, count);
    write_char(self->cells, '\t');
    CHECK(write_names(self, before, after, "keys(x)", "", ", "));
    write_char(self->cells, '\n');
    return stop_requested() ? report_stop() : SM_OK;
}

static void choose_name(survey *self, const char *name) {
    long_text_free(&self->name);
    write_text(&self->name.text, ":`");
    for (; *name; name++) write_repeated(&self->name.text, *name, *name == '`' ? 2 : 1);
    write_char(&self->name.text, '`');
}

static sm_status write_labels(survey *self) {
    const char *name = NULL;
    uint64_t uses = 0, labelled = 0;
    for (size_t i = 0; (name = sm_graph_name(self->db, SM_LABELS, i, &uses)); i++) {
        if (!uses) continue;
        labelled += uses;
        choose_name(self, name);
        write_text(self->cells, "(:");
        write_name(self->cells, name, strlen(name));
        write_char(self->cells, ')');
        CHECK(end_row(self, uses, "(x", ")"));
    }
    if (labelled >= sm_graph_nodes(self->db)) return SM_OK;
    long_text_free(&self->name);
    write_text(self->cells, "()");
    return end_row(self, sm_graph_nodes(self->db), "(x", ")");
}

static sm_status write_types(survey *self) {
    uint64_t uses = 0;
    for (size_t i = 0; sm_graph_name(self->db, SM_TYPES, i, &uses); i++) {
        if (!uses) continue;
        choose_name(self, sm_graph_name(self->db, SM_TYPES, i, NULL));
        write_char(self->cells, '(');
        CHECK(write_names(self, "(x)-[", "]->()", "labels(x)", ":", "|"));
        const char *name = sm_graph_name(self->db, SM_TYPES, i, NULL); /* a statement ends a name's life */
        write_text(self->cells, ")-[:");
        write_name(self->cells, name, strlen(name));
        write_text(self->cells, "]->(");
        CHECK(write_names(self, "()-[", "]->(x)", "labels(x)", ":", "|"));
        write_char(self->cells, ')');
        CHECK(end_row(self, uses, "()-[x", "]->()"));
    }
    return SM_OK;
}

sm_status write_schema(output *out, sm_db *db) {
    if (!sm_graph_nodes(db)) {
        write_text(&out->text, "The graph is empty.\n");
        return SM_OK;
    }
    table *rows = table_create(&out->text, 3, out->columns);
    if (!rows) return report_no_memory();
    rows->columns[1].right_aligned = true;
    survey self = {db, .cells = &rows->cells};
    long_text_init(&self.name);
    write_text(self.cells, "pattern\tcount\tproperties\n");
    sm_status status = write_labels(&self);
    if (status == SM_OK) status = write_types(&self);
    if (status != SM_OK) write_char(self.cells, '\n');
    table_finish(rows);
    long_text_free(&self.name);
    if (status == SM_OK && self.is_sampled)
        write_text(&out->text,
                   "Properties and ends are those of the first " NUMBER_TEXT(SAMPLE) " of each.\n");
    return status;
}
