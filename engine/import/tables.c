/* From a source's header to its fields and id spaces. */
#include "engine/import/staging.h"

sm_table *sm_table_add(sm_staging *staging, const sm_import_source *source, sm_side side) {
    sm_table *table = &staging->tables[staging->table_count++];
    *table =
        (sm_table){source, side, .name_count = source && sm_side_of(source) == side ? source->name_count : 0};
    return table;
}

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
    uint32_t first = staging->stored != NULL;
    for (*out = first; *out < staging->space_count; ++*out)
        if (sm_span_equal(staging->spaces[*out].name, name)) return RC_OK;
    bool may_be_new = table->side == SIDE_NODES || !staging->has_node_files;
    if (!may_be_new && name.length == 0 && staging->space_count == first + 1) {
        *out = first;
        return RC_OK;
    }
    if (may_be_new || staging->stored || staging->space_count == 0) {
        staging->spaces[staging->space_count++] = (sm_id_space){name, .ids = {SM_NO_IDS, SM_NO_IDS}};
        return RC_OK;
    }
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
        if (heading->is_indexed) SM_CHECK(sm_index_key(staging, table->fields[table->field_count - 1].key));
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

sm_rc sm_add_tables_of_created(sm_staging *staging) {
    for (uint32_t space = 0; space < staging->space_count; space++) {
        staging->spaces[space].table = staging->table_count;
        sm_table *table = sm_table_add(staging, NULL, SIDE_NODES);
        table->spaces[0] = space;
        SM_CHECK(sm_header_invent(&staging->arena, SIDE_NODES, 1, &table->header));
        SM_CHECK(sm_table_define(staging, table));
    }
    return RC_OK;
}
