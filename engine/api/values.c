#include "engine/api/stmt.h"
#include "storage/value/number_text.h"

const sm_value sm_absent_value = {.kind = VALUE_NULL};

sm_type sm_type_of(const sm_value *value) {
    static const sm_type types[] = {
        [VALUE_NULL] = SM_NULL,   [VALUE_BOOLEAN] = SM_BOOLEAN, [VALUE_INTEGER] = SM_INTEGER,
        [VALUE_FLOAT] = SM_FLOAT, [VALUE_STRING] = SM_STRING,   [VALUE_LIST] = SM_LIST,
        [VALUE_MAP] = SM_MAP,     [VALUE_NODE] = SM_NODE,       [VALUE_EDGE] = SM_RELATIONSHIP,
        [VALUE_PATH] = SM_PATH,
    };
    return types[value->kind];
}

bool sm_as_boolean(const sm_value *value) {
    return value->kind == VALUE_BOOLEAN && value->boolean;
}

int64_t sm_as_integer(const sm_value *value) {
    return value->kind == VALUE_INTEGER ? value->integer : 0;
}

double sm_as_float(const sm_value *value) {
    return value->kind == VALUE_FLOAT ? value->real : 0;
}

const char *sm_as_string(const sm_value *value, size_t *length) {
    *length = 0;
    if (value->kind != VALUE_STRING) return NULL;
    *length = value->length;
    return value->length ? value->text : "";
}

size_t sm_item_count(const sm_value *value) {
    bool has_items = value->kind == VALUE_LIST || value->kind == VALUE_MAP || value->kind == VALUE_PATH;
    return has_items ? value->length : 0;
}

const sm_value *sm_item(const sm_value *value, size_t index) {
    if (index >= sm_item_count(value)) return &sm_absent_value;
    return &value->items[value->kind == VALUE_MAP ? 2 * index + 1 : index];
}

const sm_value *sm_item_key(const sm_value *map, size_t index) {
    return map->kind == VALUE_MAP && index < map->length ? &map->items[2 * index] : &sm_absent_value;
}

int64_t sm_element_id(const sm_value *element) {
    if (element->kind == VALUE_NODE) return element->node;
    return element->kind == VALUE_EDGE ? (int64_t)element->edge : -1;
}

size_t sm_format_float(double value, char out[SM_FLOAT_TEXT_SIZE]) {
    return sm_float_text(value, out);
}

static sm_status settle(sm_stmt *stmt, sm_rc rc) {
    return rc == RC_OK ? SM_OK : sm_stmt_end_run(stmt, rc);
}

static sm_status reader_for(sm_stmt *stmt, const sm_value *element, sm_value_kind kind, sm_reader **out) {
    if (!stmt->row_width) return sm_db_fail(stmt->db, SM_USAGE, NULL, "the statement has no current row");
    if (element->kind != kind)
        return sm_db_fail(stmt->db, SM_USAGE, NULL, "expected a %s, not a value of type %s",
                          sm_value_kind_name(kind), sm_value_kind_name(element->kind));
    if (stmt->iterator) return settle(stmt, sm_iterator_reader(stmt->iterator, out));
    *out = sm_execution_reader(stmt->execution);
    return SM_OK;
}

static const char *name_text(const sm_stmt *stmt, sm_name_kind kind, uint32_t id) {
    return sm_catalog_name(sm_store_catalog(stmt->store), kind, id).text;
}

sm_status sm_node_label(sm_stmt *stmt, const sm_value *node, size_t index, const char **label) {
    *label = NULL;
    sm_reader *reader = NULL;
    sm_status status = reader_for(stmt, node, VALUE_NODE, &reader);
    if (status != SM_OK) return status;
    const sm_label_set *set = NULL;
    sm_rc rc = sm_read_labels(reader, node->node, &set);
    if (rc == RC_OK && index < set->count) *label = name_text(stmt, NAME_LABEL, set->labels[index]);
    return settle(stmt, rc);
}

sm_status sm_relationship_type(sm_stmt *stmt, const sm_value *relationship, const char **type) {
    sm_reader *reader = NULL;
    sm_status status = reader_for(stmt, relationship, VALUE_EDGE, &reader);
    *type = status == SM_OK ? name_text(stmt, NAME_TYPE, sm_edge_type(relationship->edge)) : NULL;
    return status;
}

sm_status sm_relationship_ends(sm_stmt *stmt, const sm_value *relationship, int64_t *start, int64_t *end) {
    *start = *end = -1;
    sm_reader *reader = NULL;
    sm_status status = reader_for(stmt, relationship, VALUE_EDGE, &reader);
    if (status != SM_OK) return status;
    sm_vertex target = SM_NONE;
    sm_rc rc = sm_read_edge_target(reader, relationship->source, relationship->edge, &target);
    if (rc != RC_OK) return sm_stmt_end_run(stmt, rc);
    *start = relationship->source;
    *end = target;
    return SM_OK;
}

sm_status sm_element_properties(sm_stmt *stmt, const sm_value *element, const sm_value **map) {
    *map = &sm_absent_value;
    sm_reader *reader = NULL;
    sm_status status =
        reader_for(stmt, element, element->kind == VALUE_EDGE ? VALUE_EDGE : VALUE_NODE, &reader);
    if (status != SM_OK) return status;
    sm_arena_rewind(&stmt->properties_arena, (sm_arena_mark){0});
    sm_rc rc = sm_read_properties(reader, element, &stmt->properties_arena, &stmt->properties);
    if (rc == RC_OK) *map = &stmt->properties;
    return settle(stmt, rc);
}
