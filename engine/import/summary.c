#include <stdio.h>
#include <stdlib.h>

#include "engine/import/staging.h"

void sm_summary_clear(sm_summary *summary) {
    for (size_t i = 0; i < summary->table_count; i++) {
        sm_found_table *table = &summary->tables[i];
        for (int topic = 0; topic < FOUND_TOPICS; topic++) free(table->facts[topic]);
        for (size_t column = 0; column < table->column_count; column++) free(table->columns[column].name);
        free(table->columns);
    }
    for (size_t i = 0; i < summary->remark_count; i++) free(summary->remarks[i]);
    free(summary->tables);
    *summary = (sm_summary){0};
}

void sm_remark(sm_staging *staging, const char *format, ...) {
    sm_summary *summary = staging->request->summary;
    if (!summary || summary->remark_count == SM_MOST_REMARKS) return;
    va_list arguments;
    va_start(arguments, format);
    if (vasprintf(&summary->remarks[summary->remark_count], format, arguments) >= 0) summary->remark_count++;
    va_end(arguments);
}

static const char *name_of_type(sm_cell_type type) {
    static const char *const names[] = {"integer",   "float",   "boolean",   "string",
                                        "integer[]", "float[]", "boolean[]", "string[]"};
    if (type == TYPE_COMMA_FLOAT) type = TYPE_FLOAT;
    return type < SM_COUNT_OF(names) ? names[type] : "mixed";
}

static const char *name_of_kinds(unsigned kinds) {
    static const char *const names[] = {[VALUE_BOOLEAN] = "boolean",
                                        [VALUE_INTEGER] = "integer",
                                        [VALUE_FLOAT] = "float",
                                        [VALUE_STRING] = "string",
                                        [VALUE_LIST] = "list"};
    for (size_t kind = VALUE_BOOLEAN; kind < SM_COUNT_OF(names); kind++)
        if (kinds == 1U << kind) return names[kind];
    return "mixed";
}

static bool add_column(sm_found_table *out, sm_span name, const char *type) {
    if (out->column_count > SM_MOST_COLUMNS) return true;
    sm_found_column *columns = reallocarray(out->columns, out->column_count + 1, sizeof *columns);
    if (!columns) return false;
    out->columns = columns;
    columns[out->column_count] = (sm_found_column){strdup(sm_show(name).text), type};
    return columns[out->column_count++].name;
}

static sm_span key_name(const sm_staging *staging, uint32_t key) {
    sm_value name = sm_catalog_name(sm_loader_catalog(staging->loader), NAME_KEY, key);
    return (sm_span){name.text, name.length};
}

/* What a column is if it is no property. */
static const char *name_of_role(const sm_table *table, const sm_heading *heading) {
    static const char *const names[] = {
        [ROLE_IGNORED] = "ignored", [ROLE_ID] = "id", [ROLE_START] = "start", [ROLE_END] = "end"};
    return heading->role != ROLE_TAG ? names[heading->role] : table->side == SIDE_NODES ? "labels" : "type";
}

static bool list_columns(const sm_staging *staging, const sm_table *table, sm_found_table *out) {
    bool ok = true;
    const sm_field *field = table->fields, *end = field + table->field_count;
    if (field < end && field->is_id) {
        ok &= add_column(out, key_name(staging, field->key),
                         field->type == TYPE_STRING ? "string id" : "integer id");
        field++;
    }
    for (uint32_t i = 0; !table->is_typed && i < table->header.count; i++) {
        const sm_heading *heading = &table->header.columns[i];
        char position[sizeof "column4294967295"];
        snprintf(position, sizeof position, "column%u", i + 1);
        sm_span name = table->headings ? sm_span_trim(table->headings[i].span) : sm_span_of("");
        if (field < end && field->column == i)
            ok &= add_column(out, heading->name, name_of_type(field++->type));
        else if (heading->role != ROLE_ID || !table->header.id_name.length)
            ok &= add_column(out, name.length ? name : sm_span_of(position), name_of_role(table, heading));
    }
    for (uint32_t key = 0; key < table->key_count; key++)
        if (table->keys[key].kinds)
            ok &= add_column(out, key_name(staging, key), name_of_kinds(table->keys[key].kinds));
    return ok;
}

static const char *name_of_separator(const char *separator) {
    static const char *const names[][2] = {
        {",", "comma"}, {"\t", "tab"}, {";", "semicolon"}, {"|", "pipe"}, {" ", "blanks"}};
    for (size_t i = 0; i < SM_COUNT_OF(names); i++)
        if (*separator == *names[i][0]) return names[i][1];
    return *separator ? separator : NULL;
}

static bool describe(const sm_staging *staging, const sm_table *table, sm_found_table *out) {
    const sm_file_facts *file = &table->file;
    const char separator[] = {file->separator, 0};
    char header[sizeof "line 4294967295"] = "none";
    if (file->header_line) snprintf(header, sizeof header, "line %u", file->header_line);
    if (table->source->columns) strcpy(header, "given");
    const char *facts[FOUND_TOPICS] = {
        [FOUND_FILE] = table->source->path_count ? sm_input_name(table->source->paths[0]) : NULL,
        [FOUND_KIND] = table->side == SIDE_NODES ? "nodes" : "edges",
        [FOUND_FORMAT] = file->format,
        [FOUND_COMPRESSION] = file->compression,
        [FOUND_ENCODING] = *file->encoding ? file->encoding : NULL,
        [FOUND_SEPARATOR] = name_of_separator(separator),
        [FOUND_HEADER] = file->separator ? header : NULL};
    bool ok = true;
    for (int topic = 0; topic < FOUND_TOPICS; topic++)
        if (facts[topic] && !(out->facts[topic] = strdup(facts[topic]))) ok = false;
    out->rows = table->rows;
    return ok && list_columns(staging, table, out);
}

sm_rc sm_summarize(const sm_staging *staging) {
    sm_summary *summary = staging->request->summary;
    if (!summary) return RC_OK;
    summary->tables = calloc(staging->table_count + 1, sizeof *summary->tables);
    bool ok = summary->tables;
    for (const sm_table *table = staging->tables; ok && table < staging->tables + staging->table_count;
         table++)
        if (table->file.format) ok = describe(staging, table, &summary->tables[summary->table_count++]);
    return ok ? RC_OK : sm_fail(staging->job, RC_LIMIT, NULL, "the system has no memory left");
}
