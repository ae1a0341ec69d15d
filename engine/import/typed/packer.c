#include "engine/import/typed/packer.h"

#include "engine/import/text/json.h"

#define BATCH_ROWS 8192

static sm_rc define_table(sm_staging *staging, sm_table *table) {
    const char *columns = table->side == sm_side_of(table->source) ? table->source->columns : NULL;
    if (!columns) columns = table->side == SIDE_NODES ? ":ID" : ":START_ID,:END_ID";
    if (!table->header.columns) SM_CHECK(sm_table_define_columns(staging, table, columns));
    if (table->header.count == sm_ids_per_row(table->side)) return RC_OK;
    return sm_fail(staging->job, RC_USAGE, "Give only the ids' columns, such as code:ID(Airport).",
                   "--columns: the rows of %s name their own properties", sm_source_name(table->source).text);
}

sm_rc sm_typed_packer_init(sm_typed_packer *packer, sm_staging *staging, sm_table *table, uint32_t path) {
    table->is_typed = true;
    SM_CHECK(define_table(staging, table));
    *packer = (sm_typed_packer){
        .filler = {staging, staging->workspace.crew.lanes, table, .ids = {SM_NO_IDS, SM_NO_IDS}},
        .path = path,
        .json = {.job = staging->job}};
    return RC_OK;
}

static sm_rc close_batch(sm_typed_packer *packer) {
    if (!packer->is_open) return RC_OK;
    packer->is_open = false;
    sm_filler_end(&packer->filler);
    return sm_filler_file(&packer->filler, packer->path, packer->first_line);
}

/* Gives the line as the batch counts it. */
static sm_rc make_room_in_batch(sm_typed_packer *packer, uint64_t line, uint32_t *out) {
    if (packer->filler.batch.rows + packer->filler.batch.skipped == BATCH_ROWS ||
        line - packer->first_line > INT32_MAX)
        SM_CHECK(close_batch(packer));
    if (!packer->is_open) {
        sm_filler_begin(&packer->filler);
        packer->is_open = true;
        packer->first_line = line;
    }
    *out = (uint32_t)(line - packer->first_line);
    return RC_OK;
}

/* As a line of JSON Lines that says what it is. */
static void write_json(sm_scribe *out, sm_side side, const sm_typed_row *row) {
    bool is_node = side == SIDE_NODES;
    sm_scribe_text(out,
                   is_node ? "{\"type\": \"node\", \"id\": " : "{\"type\": \"relationship\", \"start\": ");
    sm_json_write(out, &row->ids[0]);
    sm_scribe_text(out, is_node ? ", \"labels\": [" : ", \"end\": ");
    if (!is_node) sm_json_write(out, &row->ids[1]);
    for (uint32_t i = 0; i < row->name_count; i++) {
        sm_scribe_text(out, !is_node ? ", \"label\": " : i ? ", " : "");
        sm_json_write_string(out, row->names[i]);
    }
    sm_scribe_text(out, is_node ? "], \"properties\": " : ", \"properties\": ");
    sm_json_write(out,
                  &(sm_value){.kind = VALUE_MAP, .length = row->property_count, .items = row->properties});
    sm_scribe_char(out, '}');
}

static sm_rc note_row(sm_typed_packer *packer, const sm_typed_row *row, uint32_t line, const char *reason) {
    packer->json.length = 0;
    if (row->text.length == 0 && packer->filler.staging->rejects)
        write_json(&packer->json, packer->filler.table->side, row);
    SM_CHECK(packer->json.rc);
    return sm_filler_note(&packer->filler, line, reason,
                          row->text.length ? row->text : sm_scribed(&packer->json));
}

sm_rc sm_typed_reject(sm_typed_packer *packer, const sm_typed_row *row, const char *hint, const char *format,
                      ...) {
    sm_error error;
    va_list arguments;
    va_start(arguments, format);
    sm_error_format(&error, RC_INPUT, hint, format, arguments);
    va_end(arguments);
    if (packer->filler.staging->request->skips_bad_rows) {
        uint32_t line = 0;
        SM_CHECK(make_room_in_batch(packer, row->line, &line));
        return note_row(packer, row, line, error.message);
    }
    sm_stop_at_row(packer->filler.staging, sm_place_of(packer->filler.table, packer->path, row->line),
                   &error);
    return RC_STOP;
}

static sm_rc check_ids(sm_typed_packer *packer, const sm_typed_row *row, bool *is_sound) {
    static const char *const roles[SIDES][2] = {{"id"}, {"start", "end"}};
    sm_side side = packer->filler.table->side;
    for (unsigned end = 0; end < sm_ids_per_row(side); end++) {
        const sm_value *id = &row->ids[end];
        if (id->kind == VALUE_INTEGER || (id->kind == VALUE_STRING && id->length)) continue;
        *is_sound = false;
        if (id->kind == VALUE_NULL || id->kind == VALUE_STRING)
            return sm_typed_reject(packer, row, NULL, "the row has no %s", roles[side][end]);
        return sm_typed_reject(packer, row, "Ids are integers or strings.", "the row's %s is of type %s",
                               roles[side][end], sm_value_kind_name(id->kind));
    }
    return RC_OK;
}

/* Leaves in `keys` each property's key, or SM_NONE if it is not kept. */
static sm_rc name_keys(sm_typed_packer *packer, const sm_typed_row *row, bool *is_sound) {
    sm_staging *staging = packer->filler.staging;
    sm_table *table = packer->filler.table;
    SM_CHECK(sm_buffer_reserve(staging->job, &packer->keys, row->property_count * sizeof(uint32_t)));
    uint32_t *keys = (uint32_t *)packer->keys.bytes;
    for (size_t i = 0; i < row->property_count; i++) {
        sm_span name = sm_span_of_string(&row->properties[2 * i]);
        keys[i] = SM_NONE;
        if (name.length == 0 || row->properties[2 * i + 1].kind == VALUE_NULL) continue;
        SM_CHECK(sm_name_key(staging, name, &keys[i]));
        SM_CHECK(sm_grow(staging->job, &table->keys, &table->key_capacity, keys[i] + 1, sizeof *table->keys,
                         "the property keys"));
        while (table->key_count <= keys[i]) table->keys[table->key_count++] = (sm_key_use){0};
        sm_key_use *use = &table->keys[keys[i]];
        if (use->last_row == table->typed_rows) {
            *is_sound = false;
            return sm_typed_reject(packer, row, NULL, "the property \"%s\" comes twice", sm_show(name).text);
        }
        *use = (sm_key_use){table->typed_rows, use->kinds | 1U << row->properties[2 * i + 1].kind};
    }
    return RC_OK;
}

static bool is_integer_id(const sm_value *id, int64_t *out) {
    if (id->kind != VALUE_INTEGER) return sm_read_canonical_integer(sm_span_of_string(id), out);
    *out = id->integer;
    return true;
}

/* A property of the id's name takes its place, and the id then only joins the rows. */
static uint8_t *pack_id_field(const sm_typed_packer *packer, const sm_value *id, uint8_t *at) {
    const sm_table *table = packer->filler.table;
    uint32_t key = table->fields[0].key;
    int64_t integer = 0;
    if (key >= table->key_count || table->keys[key].last_row != table->typed_rows)
        return is_integer_id(id, &integer) ? sm_pack_integer(at, integer)
                                           : sm_pack_text(at, id->text, id->length);
    *at = FORM_ABSENT;
    return at + 1;
}

static size_t most_bytes(const sm_typed_row *row) {
    size_t bytes =
        ROW_OVERHEAD + 2 * CELL_OVERHEAD + (row->ids[0].kind == VALUE_STRING ? row->ids[0].length : 0);
    for (size_t i = 0; i < row->property_count; i++)
        bytes += 2 * (size_t)CELL_OVERHEAD + sm_value_encoded_bytes(&row->properties[2 * i + 1]);
    return bytes;
}

static sm_rc put_properties(sm_typed_packer *packer, const sm_typed_row *row) {
    sm_filler *filler = &packer->filler;
    size_t bytes = most_bytes(row), most = filler->lane->workspace->row_most_bytes;
    if (bytes > most)
        return sm_fail(filler->lane->job, RC_LIMIT, "A row may take a small share of --memory.",
                       "%s: the row is longer than %zu KiB",
                       sm_place_of(filler->table, packer->path, row->line).text, most / SM_KIB);
    SM_CHECK(sm_buffer_reserve(filler->lane->job, &packer->row, bytes));
    uint8_t *cells = packer->row.bytes + ROW_OVERHEAD, *at = sm_pack_integer(cells, filler->batch.table);
    if (filler->table->field_count) at = pack_id_field(packer, &row->ids[0], at);
    const uint32_t *keys = (const uint32_t *)packer->keys.bytes;
    for (size_t i = 0; i < row->property_count; i++)
        if (keys[i] != SM_NONE) at = sm_pack_value(sm_pack_integer(at, keys[i]), &row->properties[2 * i + 1]);
    const uint8_t *packed = sm_row_close(cells, at);
    return sm_pile_put(filler->lane, filler->piles[PILE_ROWS], NULL, 0, packed, sm_row_bytes(packed));
}

static sm_rc put_id(sm_filler *filler, unsigned end, const sm_value *id) {
    int64_t integer = 0;
    if (!is_integer_id(id, &integer)) return sm_filler_put_text_id(filler, end, sm_span_of_string(id));
    filler->ids[end].has_text |= id->kind == VALUE_STRING && filler->table->source->row_count;
    return sm_filler_put_integer_id(filler, end, integer);
}

sm_rc sm_typed_pack(sm_typed_packer *packer, const sm_typed_row *row) {
    sm_filler *filler = &packer->filler;
    bool is_sound = true;
    filler->table->typed_rows++;
    SM_CHECK(check_ids(packer, row, &is_sound));
    if (is_sound) SM_CHECK(name_keys(packer, row, &is_sound));
    if (!is_sound) return RC_OK;
    uint32_t line = 0, tag = 0;
    SM_CHECK(make_room_in_batch(packer, row->line, &line));
    SM_CHECK(put_properties(packer, row));
    SM_CHECK(sm_filler_tag(filler, row->names, row->name_count, TYPED_NAME_SEPARATOR, 1, &tag));
    SM_CHECK(sm_pile_put_fixed(filler->lane, filler->piles[PILE_TAGS], &tag, sizeof tag));
    for (unsigned end = 0; end < sm_ids_per_row(filler->table->side); end++)
        SM_CHECK(put_id(filler, end, &row->ids[end]));
    if (filler->staging->rejects && !filler->table->is_stored) SM_CHECK(note_row(packer, row, line, NULL));
    return sm_filler_count(filler, line, 1);
}

sm_rc sm_typed_packer_finish(sm_typed_packer *packer, sm_rc rc) {
    if (rc == RC_OK || rc == RC_STOP) rc = close_batch(packer);
    if (rc == RC_OK && packer->filler.table) sm_filler_report(&packer->filler);
    sm_filler_release(&packer->filler);
    sm_buffer_release(&packer->row);
    sm_buffer_release(&packer->keys);
    sm_scribe_release(&packer->json);
    *packer = (sm_typed_packer){0};
    return rc;
}
