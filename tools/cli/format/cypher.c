/* Values as Cypher literals, and elements as patterns: (:A {k: 1}), [:T], <(:A)-[:T]->()>. */
#include <ctype.h>

#include "tools/cli/format/values.h"

void write_name(writer *out, const char *name, size_t length) {
    bool plain = length && !isdigit((unsigned char)name[0]);
    for (size_t i = 0; i < length; i++) plain &= isalnum((unsigned char)name[i]) || name[i] == '_';
    write_escaped(out, name, length, plain ? 0 : '`');
}

static void write_tag(writer *out, const char *name) {
    write_char(out, ':');
    write_name(out, name, strlen(name));
}

static sm_status write_items(writer *out, sm_stmt *stmt, const sm_value *value) {
    bool is_map = sm_type_of(value) == SM_MAP;
    write_char(out, is_map ? '{' : '[');
    for (size_t i = 0; i < sm_item_count(value); i++) {
        if (i) write_text(out, ", ");
        if (is_map) {
            size_t length = 0;
            const char *key = sm_as_string(sm_item_key(value, i), &length);
            write_name(out, key, length);
            write_text(out, ": ");
        }
        CHECK(write_cypher(out, stmt, sm_item(value, i)));
    }
    write_char(out, is_map ? '}' : ']');
    return SM_OK;
}

static sm_status end_element(writer *out, sm_stmt *stmt, const sm_value *element, bool tagged, char close) {
    const sm_value *properties = NULL;
    CHECK(sm_element_properties(stmt, element, &properties));
    if (sm_item_count(properties)) {
        if (tagged) write_char(out, ' ');
        CHECK(write_items(out, stmt, properties));
    }
    write_char(out, close);
    return SM_OK;
}

static sm_status write_node(writer *out, sm_stmt *stmt, const sm_value *node) {
    write_char(out, '(');
    for (size_t i = 0;; i++) {
        const char *label = NULL;
        CHECK(sm_node_label(stmt, node, i, &label));
        if (!label) return end_element(out, stmt, node, i > 0, ')');
        write_tag(out, label);
    }
}

static sm_status write_relationship(writer *out, sm_stmt *stmt, const sm_value *relationship) {
    const char *type = NULL;
    CHECK(sm_relationship_type(stmt, relationship, &type));
    write_char(out, '[');
    write_tag(out, type);
    return end_element(out, stmt, relationship, true, ']');
}

static sm_status write_path(writer *out, sm_stmt *stmt, const sm_value *path) {
    write_char(out, '<');
    CHECK(write_node(out, stmt, sm_item(path, 0)));
    for (size_t i = 1; i < sm_item_count(path); i += 2) {
        int64_t start = 0, end = 0;
        CHECK(sm_relationship_ends(stmt, sm_item(path, i), &start, &end));
        bool forward = start == sm_element_id(sm_item(path, i - 1));
        write_text(out, forward ? "-" : "<-");
        CHECK(write_relationship(out, stmt, sm_item(path, i)));
        write_text(out, forward ? "->" : "-");
        CHECK(write_node(out, stmt, sm_item(path, i + 1)));
    }
    write_char(out, '>');
    return SM_OK;
}

sm_status write_cypher(writer *out, sm_stmt *stmt, const sm_value *value) {
    switch (sm_type_of(value)) {
    case SM_NULL:
        write_text(out, "null");
        break;
    case SM_BOOLEAN:
        write_text(out, sm_as_boolean(value) ? "true" : "false");
        break;
    case SM_INTEGER:
        write_integer(out, sm_as_integer(value));
        break;
    case SM_FLOAT:
        write_float(out, sm_as_float(value));
        break;
    case SM_STRING:
        write_string(out, value, '\'');
        break;
    case SM_LIST:
    case SM_MAP:
        return write_items(out, stmt, value);
    case SM_NODE:
        return write_node(out, stmt, value);
    case SM_RELATIONSHIP:
        return write_relationship(out, stmt, value);
    case SM_PATH:
        return write_path(out, stmt, value);
    }
    return SM_OK;
}
