#include "engine/export/layout.h"

#include <stdio.h>

#include "engine/import/typed/row.h"
#include "engine/maintain/walk.h"

#define OWN_COLUMNS 3
#define EMPTY_LISTS TYPE_ENCODED /* so far only those, which every type of list has */

static sm_cell_type type_of_kind(sm_value_kind kind) {
    if (kind == VALUE_INTEGER) return TYPE_INTEGER;
    if (kind == VALUE_FLOAT) return TYPE_FLOAT;
    if (kind == VALUE_BOOLEAN) return TYPE_BOOLEAN;
    return kind == VALUE_STRING ? TYPE_STRING : TYPE_JSON;
}

static bool holds(const sm_value *value, char c) {
    return value->kind == VALUE_STRING && value->length && memchr(value->text, c, value->length);
}

static sm_cell_type type_of(const sm_value *value) {
    if (value->kind != VALUE_LIST) return holds(value, 0) ? TYPE_JSON : type_of_kind(value->kind);
    if (value->length == 0) return EMPTY_LISTS;
    const sm_value *first = value->items;
    if (value->length == 1 && first->kind == VALUE_STRING && first->length == 0) return TYPE_JSON;
    for (const sm_value *item = first; item < first + value->length; item++)
        if (item->kind != first->kind || holds(item, 0) || holds(item, LIST_SEPARATOR)) return TYPE_JSON;
    sm_cell_type type = type_of_kind(first->kind);
    return type == TYPE_JSON ? type : type + TYPE_LIST;
}

static void widen(sm_cell_type *type, sm_cell_type more) {
    if (*type == TYPE_UNDECLARED || (*type == EMPTY_LISTS && more & TYPE_LIST))
        *type = more;
    else if (*type != more && !(more == EMPTY_LISTS && *type & TYPE_LIST))
        *type = TYPE_JSON;
}

static sm_rc meet_value(void *context, const sm_walk_item *item) {
    if (item->value.kind != VALUE_NULL) widen(context, type_of(&item->value));
    return RC_OK;
}

static sm_rc meet_column(sm_job *job, sm_store *store, const sm_column_info *column, sm_export_key *key) {
    static const sm_value_kind plain[] = {VALUE_INTEGER, VALUE_FLOAT, VALUE_BOOLEAN};
    key->is_indexed |= column->indexed;
    for (size_t i = 0; i < SM_COUNT_OF(plain); i++) {
        if (column->kinds != 1U << plain[i]) continue;
        widen(&key->type, type_of_kind(plain[i]));
        return RC_OK;
    }
    return sm_walk(job, store, column->name, meet_value, &key->type);
}

static sm_span name_of(const sm_catalog *catalog, sm_name_kind kind, uint32_t id) {
    sm_value name = sm_catalog_name(catalog, kind, id);
    return sm_span_of_string(&name);
}

/* An import trims names, splits labels, and looks for its separator among a header's punctuation. */
static bool is_special(sm_span name, size_t at) {
    char c = name.text[at];
    return (uint8_t)c < ' ' || strchr(";|,\"", c) || (c == ' ' && (at == 0 || at + 1 == name.length));
}

static bool needs_escapes(sm_span name) {
    for (size_t at = 0; at < name.length; at++)
        if (is_special(name, at)) return true;
    return false;
}

static sm_rc place_columns(sm_job *job, const sm_catalog *catalog, sm_export_layout *layout) {
    uint32_t id = sm_catalog_find_name(catalog, NAME_KEY, "id", strlen("id"));
    layout->lacks_id =
        layout->side == SIDE_NODES && (id == SM_NONE || layout->keys[id].type == TYPE_UNDECLARED);
    for (uint32_t i = 0; i < catalog->name_counts[NAME_KEY]; i++) {
        sm_export_key *key = &layout->keys[i];
        if (key->type == TYPE_UNDECLARED) continue;
        if (key->type == EMPTY_LISTS) key->type = TYPE_STRING + TYPE_LIST;
        key->is_indexed &= i != id; /* as that is anyway */
        key->place = layout->count++;
    }
    if (layout->count + OWN_COLUMNS <= SM_MOST_COLUMNS) return RC_OK;
    return sm_fail(job, RC_LIMIT, "Copy the database with \"backup\".",
                   "the %s have %u property keys, and a file has room for %d",
                   layout->side == SIDE_NODES ? "nodes" : "edges", layout->count,
                   SM_MOST_COLUMNS - OWN_COLUMNS);
}

sm_rc sm_export_lay_out(sm_arena *arena, sm_store *store, sm_side side, sm_export_layout *out) {
    const sm_catalog *catalog = sm_store_catalog(store);
    *out = (sm_export_layout){.side = side};
    SM_CHECK(SM_NEW(arena, out->keys, catalog->name_counts[NAME_KEY]));
    for (uint32_t key = 0; key < catalog->name_counts[NAME_KEY]; key++) out->keys[key].type = TYPE_UNDECLARED;
    for (uint32_t i = 0; i < catalog->column_count; i++) {
        const sm_column_info *column = &catalog->columns[i];
        sm_column_name name = column->name;
        if (column->values && name.key < SM_FIRST_INTERNAL_KEY && name.direction == DIRECTION_OUT &&
            (name.type == SM_NODE_COLUMNS) == (side == SIDE_NODES))
            SM_CHECK(meet_column(arena->job, store, column, &out->keys[name.key]));
    }
    sm_name_kind kind = side == SIDE_NODES ? NAME_LABEL : NAME_TYPE;
    for (uint32_t id = 0; id < catalog->name_counts[kind]; id++) {
        if (!(side == SIDE_NODES ? catalog->labels[id].vertices : catalog->types[id].edges)) continue;
        out->escapes_tags |= needs_escapes(name_of(catalog, kind, id));
    }
    return place_columns(arena->job, catalog, out);
}

void sm_export_name(sm_scribe *out, sm_span name, bool escapes) {
    for (size_t at = 0; at < name.length; at++) {
        char escape[sizeof "%00"];
        if (escapes && (name.text[at] == '%' || is_special(name, at)))
            sm_scribe_span(out, (sm_span){escape, (size_t)snprintf(escape, sizeof escape, "%%%02X",
                                                                   (uint8_t)name.text[at])});
        else
            sm_scribe_char(out, name.text[at]);
    }
}

void sm_export_header(sm_scribe *out, const sm_catalog *catalog, const sm_export_layout *layout) {
    static const char *const types[] = {":long",      ":double",   ":boolean",
                                        ":string",    ":long[]",   ":double[]",
                                        ":boolean[]", ":string[]", [TYPE_JSON] = ":json"};
    sm_scribe_text(out, layout->side == SIDE_NODES ? ":ID,:LABEL" : ":START_ID,:END_ID,:TYPE");
    if (layout->escapes_tags) sm_scribe_text(out, OPTION_ESCAPED);
    for (uint32_t i = 0; i < catalog->name_counts[NAME_KEY]; i++) {
        const sm_export_key *key = &layout->keys[i];
        if (key->type == TYPE_UNDECLARED) continue;
        sm_span name = name_of(catalog, NAME_KEY, i);
        sm_scribe_char(out, SEPARATOR);
        sm_export_name(out, name, needs_escapes(name));
        sm_scribe_text(out, types[key->type]);
        if (needs_escapes(name)) sm_scribe_text(out, OPTION_ESCAPED);
        if (key->is_indexed) sm_scribe_text(out, OPTION_INDEXED);
    }
    sm_scribe_text(out, layout->lacks_id ? ",id:long\n" : "\n");
}
