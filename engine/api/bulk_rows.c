/* Checks the rows that an application gives the loader, and spools them. */
#include <stdlib.h>
#include <utf8proc.h>

#include "engine/api/bulk.h"

/* Room for one row's values, which point into the application's. */
typedef struct {
    sm_db *db;
    sm_value *free;
} converter;

static sm_status check_text(sm_db *db, const char *what, const char *text, size_t length) {
    if (length > UINT32_MAX) return sm_db_fail(db, SM_USAGE, NULL, "%s is longer than 4 GiB", what);
    utf8proc_int32_t code = 0;
    for (size_t at = 0; at < length;) {
        utf8proc_ssize_t bytes =
            utf8proc_iterate((const uint8_t *)text + at, (utf8proc_ssize_t)(length - at), &code);
        if (bytes < 0) return sm_db_fail(db, SM_USAGE, NULL, "%s is not UTF-8", what);
        at += (size_t)bytes;
    }
    return SM_OK;
}

static sm_status convert_name(sm_db *db, const char *what, const char *name, sm_span *out) {
    *out = sm_span_of(name);
    if (out->length && out->length <= SM_LONGEST_NAME) return check_text(db, what, name, out->length);
    return sm_db_fail(db, SM_USAGE, NULL, "%s is empty or longer than %d bytes", what, SM_LONGEST_NAME);
}

static sm_status convert_scalar(sm_db *db, const sm_datum *datum, sm_value *out) {
    switch (datum->type) {
    case SM_NULL:
        *out = sm_null();
        return SM_OK;
    case SM_BOOLEAN:
        *out = sm_boolean(datum->as.boolean);
        return SM_OK;
    case SM_INTEGER:
        *out = sm_integer(datum->as.integer);
        return SM_OK;
    case SM_FLOAT:
        *out = sm_float(datum->as.real);
        return SM_OK;
    case SM_STRING:
        *out = sm_string(datum->length ? datum->as.text : "", (uint32_t)datum->length);
        return check_text(db, "a string", out->text, datum->length);
    default:
        return sm_db_fail(db, SM_USAGE, NULL,
                          "a property can only be a boolean, a number, a string or a list of those");
    }
}

static sm_status convert_id(sm_db *db, const sm_datum *id, sm_value *out) {
    if (id->type == SM_INTEGER || (id->type == SM_STRING && id->length)) return convert_scalar(db, id, out);
    return sm_db_fail(db, SM_USAGE, NULL, "an id must be an integer, or a string that is not empty");
}

static sm_status convert_property(converter *room, const sm_property *property, sm_value out[2]) {
    const sm_datum *datum = &property->value;
    sm_span key;
    sm_status status = convert_name(room->db, "a property key", property->key, &key);
    out[0] = sm_string_of_span(key);
    if (status != SM_OK) return status;
    if (datum->type != SM_LIST) return convert_scalar(room->db, datum, &out[1]);
    out[1] = sm_list(room->free, (uint32_t)datum->length);
    for (size_t i = 0; status == SM_OK && i < datum->length; i++)
        status = convert_scalar(room->db, &datum->as.items[i], room->free++);
    return status;
}

static sm_status spool_row(sm_bulk *bulk, sm_bulk_kind kind, const sm_typed_row *row) {
    sm_db *db = bulk->db;
    sm_source_kind inner = kind == SM_SOURCE_NODES ? SOURCE_NODES : SOURCE_EDGES;
    sm_spool **spool = &bulk->request.spools[inner == SOURCE_EDGES];
    sm_settings settings = db->settings;
    settings.temp_dir = db->temp_dir;
    sm_status status = *spool ? SM_OK : (sm_status)sm_spool_create(&settings, &db->error, spool);
    if (status == SM_OK && (!bulk->latest[inner] || bulk->sources[bulk->latest[inner] - 1].path_count))
        status = sm_bulk_add_source(bulk, kind);
    if (status == SM_OK) status = (sm_status)sm_spool_add(*spool, row, &db->error);
    if (status == SM_OK) bulk->sources[bulk->latest[inner] - 1].row_count++;
    return status;
}

typedef struct {
    sm_bulk_kind kind;
    const sm_datum *ids[2];
    const char *const *names;
    size_t name_count;
    const sm_property *properties;
    size_t property_count;
} given_row;

static sm_status add_row(sm_bulk *bulk, given_row given) {
    sm_db *db = bulk->db;
    size_t count = 2 * given.property_count;
    for (size_t i = 0; i < given.property_count; i++)
        if (given.properties[i].value.type == SM_LIST)
            count += SM_MIN(given.properties[i].value.length, UINT32_MAX);
    if (count >= UINT32_MAX || given.name_count >= UINT32_MAX)
        return sm_db_fail(db, SM_USAGE, NULL, "the row has more than four billion values");
    sm_value *values = malloc(count * sizeof *values + (given.name_count + 1) * sizeof(sm_span));
    if (!values) return sm_db_out_of_memory(db);
    sm_span *names = (sm_span *)(values + count);
    converter room = {db, values + 2 * given.property_count};
    sm_typed_row row = {.names = names,
                        .name_count = (uint32_t)given.name_count,
                        .properties = values,
                        .property_count = (uint32_t)given.property_count};
    sm_status status = convert_id(db, given.ids[0], &row.ids[0]);
    if (status == SM_OK && given.ids[1]) status = convert_id(db, given.ids[1], &row.ids[1]);
    for (size_t i = 0; status == SM_OK && i < given.name_count; i++)
        status = convert_name(db, "a label or type", given.names[i], &names[i]);
    for (size_t i = 0; status == SM_OK && i < given.property_count; i++)
        status = convert_property(&room, &given.properties[i], &values[2 * i]);
    if (status == SM_OK) status = spool_row(bulk, given.kind, &row);
    free(values);
    return status;
}

sm_status sm_bulk_add_node(sm_bulk *bulk, const sm_datum *id, const char *const *labels, size_t label_count,
                           const sm_property *properties, size_t property_count) {
    return add_row(bulk, (given_row){SM_SOURCE_NODES, {id}, labels, label_count, properties, property_count});
}

sm_status sm_bulk_add_relationship(sm_bulk *bulk, const sm_datum *start, const sm_datum *end,
                                   const char *type, const sm_property *properties, size_t property_count) {
    return add_row(
        bulk,
        (given_row){SM_SOURCE_RELATIONSHIPS, {start, end}, &type, type != NULL, properties, property_count});
}
