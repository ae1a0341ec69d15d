#include "tools/cli/command.h"
#include "tools/cli/format/table.h"
#include "tools/cli/format/values.h"
#include "tools/cli/report.h"

static uint64_t format_version(const sm_db *db) {
    return sm_graph_format_version(db);
}

static const struct {
    const char *name;
    uint64_t (*read)(const sm_db *db);
} totals[] = {
    {"nodes", sm_graph_nodes},
    {"edges", sm_graph_relationships},
    {"bytes", sm_graph_disk_bytes},
    {"format_version", format_version},
};

static const struct {
    sm_vocabulary vocabulary;
    const char *one, *all;
} groups[] = {
    {SM_LABELS, "label", "labels"},
    {SM_TYPES, "type", "types"},
    {SM_PROPERTY_KEYS, "property", "properties"},
};

static void write_member(writer *out, bool first, const char *name) {
    if (!first) write_text(out, ", ");
    write_json_text(out, name);
    write_text(out, ": ");
}

static void write_json_info(writer *out, const sm_db *db) {
    write_char(out, '{');
    for (size_t i = 0; i < COUNT_OF(totals); i++) {
        write_member(out, i == 0, totals[i].name);
        write_unsigned(out, totals[i].read(db));
    }
    for (size_t g = 0; g < COUNT_OF(groups); g++) {
        const char *name = NULL;
        uint64_t uses = 0;
        write_member(out, false, groups[g].all);
        write_char(out, '{');
        for (size_t i = 0, listed = 0; (name = sm_graph_name(db, groups[g].vocabulary, i, &uses)); i++) {
            if (!uses) continue;
            write_member(out, listed++ == 0, name);
            write_unsigned(out, uses);
        }
        write_char(out, '}');
    }
    write_text(out, "}\n");
}

static void write_row(writer *out, const char *kind, const char *name, uint64_t count) {
    write_text(out, kind);
    write_char(out, '\t');
    write_escaped(out, name, strlen(name), 0);
    write_char(out, '\t');
    write_unsigned(out, count);
    write_char(out, '\n');
}

static sm_status write_table_info(output *out, const sm_db *db) {
    table *rows = table_create(&out->text, 3, out->columns);
    if (!rows) return report_no_memory();
    rows->columns[2].right_aligned = true;
    write_text(&rows->cells, "kind\tname\tcount\n");
    for (size_t i = 0; i < COUNT_OF(totals); i++)
        write_row(&rows->cells, "database", totals[i].name, totals[i].read(db));
    for (size_t g = 0; g < COUNT_OF(groups); g++) {
        const char *name = NULL;
        uint64_t uses = 0;
        for (size_t i = 0; (name = sm_graph_name(db, groups[g].vocabulary, i, &uses)); i++)
            if (uses) write_row(&rows->cells, groups[g].one, name, uses);
    }
    table_finish(rows);
    return SM_OK;
}

static sm_status run_info(const arguments *given, sm_db *db) {
    int as_json = 0;
    output *out = NULL;
    CHECK(expect_operands(given, (const char *[]){"the name of a database folder", NULL}, false));
    CHECK(choice_option(given, "format", "table|json", &as_json));
    CHECK(report_db(db, sm_open(db, operand(given, 0))));
    CHECK(output_open(NULL, &out));
    if (!as_json) return output_close(out, write_table_info(out, db));
    write_json_info(&out->text, db);
    return output_close(out, SM_OK);
}

static const option options[] = {
    {"format", "table|json", "Default: table."},
    {0},
};

const command info_command = {
    .name = "info",
    .operands = "DB",
    .summary = "Show what a database holds.",
    .details = "Gives its totals, and how many nodes or edges have each label, type and property.",
    .example = "  starmatch info social.db --format json",
    .options = options,
    .run = run_info,
};
