/* From a source's header to its fields and id spaces, and from what parsing saw to the fields' types. */
#include "engine/import/staging.h"

sm_rc sm_name_key(sm_staging *staging, sm_span name, uint32_t *out) {
    SM_CHECK(sm_loader_name(staging->loader, NAME_KEY, name.text, name.length, out));
    staging->key_count = SM_MAX(staging->key_count, *out + 1);
    return RC_OK;
}

static sm_rc add_field(sm_staging *staging, sm_table *table, sm_span name, uint32_t column) {
    const sm_heading *heading = &table->header.columns[column];
    sm_field *field = &table->fields[table->field_count++];
    *field = (sm_field){
        .column = column, .type = heading->type, .is_id = heading->role == ROLE_ID, .fits = FITS_ALL};
    return sm_name_key(staging, name, &field->key);
}

sm_rc sm_index_key(sm_staging *staging, uint32_t key) {
    for (uint32_t i = 0; i < staging->id_key_count; i++)
        if (staging->id_keys[i] == key) return RC_OK;
    SM_CHECK(sm_grow(staging->job, &staging->id_keys, &staging->id_key_capacity, staging->id_key_count + 1,
                     sizeof key, "the property keys"));
    staging->id_keys[staging->id_key_count++] = key;
    return RC_OK;
}

static sm_rc add_id_field(sm_staging *staging, sm_table *table) {
    SM_CHECK(add_field(staging, table, table->header.id_name, table->header.ids[0]));
    return sm_index_key(staging, table->fields[0].key);
}

/* Node sources come first, so with node files every space is known by the time an edge names one. */
static sm_rc find_space(sm_staging *staging, const sm_table *table, sm_span name, uint32_t *out) {
    for (*out = 0; *out < staging->space_count; ++*out)
        if (sm_span_equal(staging->spaces[*out].name, name)) return RC_OK;
    if (table->side == SIDE_NODES || !staging->has_node_files) {
        staging->spaces[staging->space_count++] = (sm_id_space){name, .ids = {SM_NO_IDS, SM_NO_IDS}};
        return RC_OK;
    }
    *out = 0;
    if (name.length == 0 && staging->space_count == 1) return RC_OK;
    sm_row_place file = sm_source_name(table->source);
    const char *hint = "Name the same space in both headers: id:ID(Person) and :START_ID(Person).";
    if (name.length == 0)
        return sm_fail(staging->job, RC_INPUT, hint, "%s names no id space, and no node file is without one",
                       file.text);
    return sm_fail(staging->job, RC_INPUT, hint, "%s names the id space \"%s\", which no node file has",
                   file.text, sm_show(name).text);
}

sm_rc sm_table_define(sm_staging *staging, sm_table *table) {
    const sm_header *header = &table->header;
    SM_CHECK(SM_NEW(&staging->arena, table->fields, header->count + 1));
    SM_CHECK(SM_NEW(&staging->arena, table->tag_columns, header->count));
    if (header->id_name.length) SM_CHECK(add_id_field(staging, table));
    for (uint32_t column = 0; column < header->count; column++) {
        const sm_heading *heading = &header->columns[column];
        if (heading->role == ROLE_TAG) table->tag_columns[table->tag_column_count++] = column;
        if (heading->name.length) SM_CHECK(add_field(staging, table, heading->name, column));
    }
    if (!table->source) return RC_OK;
    for (unsigned end = 0; end < sm_ids_per_row(table->side); end++) {
        const sm_heading *heading = &header->columns[header->ids[end]];
        SM_CHECK(find_space(staging, table, heading->space, &table->spaces[end]));
        staging->spaces[table->spaces[end]].ids[table->side].has_text |= heading->type == TYPE_STRING;
    }
    return RC_OK;
}

sm_rc sm_table_define_columns(sm_staging *staging, sm_table *table, const char *columns) {
    sm_cell *cells = NULL;
    uint32_t count = 0;
    SM_CHECK(sm_split_columns(&staging->arena, columns, &cells, &count));
    table->headings = cells;
    SM_CHECK(sm_header_parse(&staging->arena, (sm_header_origin){table->side, "--columns", RC_USAGE}, cells,
                             count, &table->header));
    return sm_table_define(staging, table);
}

sm_rc sm_tables_settle(sm_staging *staging) {
    for (uint32_t space = 0; !staging->has_node_files && space < staging->space_count; space++) {
        staging->spaces[space].table = staging->table_count;
        sm_table *table = &staging->tables[staging->table_count++];
        *table = (sm_table){.side = SIDE_NODES, .spaces = {space}};
        SM_CHECK(sm_header_invent(&staging->arena, SIDE_NODES, 1, &table->header));
        SM_CHECK(sm_table_define(staging, table));
    }
    for (sm_table *table = staging->tables; table < staging->tables + staging->table_count; table++) {
        for (sm_field *field = table->fields; field < table->fields + table->field_count; field++) {
            if (field->is_id)
                field->type = sm_defining_ids(staging, &staging->spaces[table->spaces[0]])->has_text
                                  ? TYPE_STRING
                                  : TYPE_INTEGER;
            else if (field->type == TYPE_UNDECLARED)
                field->type = sm_narrowest_type(field->fits);
        }
    }
    return RC_OK;
}
