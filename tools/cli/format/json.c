#include <math.h>

#include "tools/cli/format/values.h"

static sm_status write_array(writer *out, sm_stmt *stmt, const sm_value *value, size_t first, size_t stride) {
    write_char(out, '[');
    for (size_t i = first; i < sm_item_count(value); i += stride) {
        if (i > first) write_char(out, ',');
        CHECK(write_json(out, stmt, sm_item(value, i)));
    }
    write_char(out, ']');
    return SM_OK;
}

static sm_status write_object(writer *out, sm_stmt *stmt, const sm_value *map) {
    write_char(out, '{');
    for (size_t i = 0; i < sm_item_count(map); i++) {
        if (i) write_char(out, ',');
        write_string(out, sm_item_key(map, i), '"');
        write_char(out, ':');
        CHECK(write_json(out, stmt, sm_item(map, i)));
    }
    write_char(out, '}');
    return SM_OK;
}

static sm_status write_labels(writer *out, sm_stmt *stmt, const sm_value *node) {
    write_text(out, ",\"labels\":[");
    for (size_t i = 0;; i++) {
        const char *label = NULL;
        CHECK(sm_node_label(stmt, node, i, &label));
        if (!label) break;
        if (i) write_char(out, ',');
        write_json_text(out, label);
    }
    write_char(out, ']');
    return SM_OK;
}

static sm_status write_type_and_ends(writer *out, sm_stmt *stmt, const sm_value *relationship) {
    const char *type = NULL;
    int64_t start = 0, end = 0;
    CHECK(sm_relationship_type(stmt, relationship, &type));
    CHECK(sm_relationship_ends(stmt, relationship, &start, &end));
    write_text(out, ",\"type\":");
    write_json_text(out, type);
    write_text(out, ",\"start\":");
    write_integer(out, start);
    write_text(out, ",\"end\":");
    write_integer(out, end);
    return SM_OK;
}

static sm_status write_element(writer *out, sm_stmt *stmt, const sm_value *element) {
    const sm_value *properties = NULL;
    write_text(out, "{\"id\":");
    write_integer(out, sm_element_id(element));
    CHECK((sm_type_of(element) == SM_NODE ? write_labels : write_type_and_ends)(out, stmt, element));
    CHECK(sm_element_properties(stmt, element, &properties));
    write_text(out, ",\"properties\":");
    CHECK(write_object(out, stmt, properties));
    write_char(out, '}');
    return SM_OK;
}

static sm_status write_path(writer *out, sm_stmt *stmt, const sm_value *path) {
    write_text(out, "{\"nodes\":");
    CHECK(write_array(out, stmt, path, 0, 2));
    write_text(out, ",\"relationships\":");
    CHECK(write_array(out, stmt, path, 1, 2));
    write_char(out, '}');
    return SM_OK;
}

/* JSON has no number for NaN and the infinities, so they become strings. */
static void write_number(writer *out, double number) {
    if (!isfinite(number)) write_char(out, '"');
    write_float(out, number);
    if (!isfinite(number)) write_char(out, '"');
}

sm_status write_json(writer *out, sm_stmt *stmt, const sm_value *value) {
    switch (sm_type_of(value)) {
    case SM_FLOAT:
        write_number(out, sm_as_float(value));
        return SM_OK;
    case SM_STRING:
        write_string(out, value, '"');
        return SM_OK;
    case SM_LIST:
        return write_array(out, stmt, value, 0, 1);
    case SM_MAP:
        return write_object(out, stmt, value);
    case SM_NODE:
    case SM_RELATIONSHIP:
        return write_element(out, stmt, value);
    case SM_PATH:
        return write_path(out, stmt, value);
    default:
        return write_cypher(out, stmt, value);
    }
}
