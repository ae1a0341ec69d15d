/* sm_value: any Cypher value, in 16 bytes. It does not own what it points to. */
#ifndef SM_VALUE_H
#define SM_VALUE_H

#include "storage/runtime/arena.h"

typedef uint32_t sm_vertex;

/* An edge id is its type and its position in the type's outgoing stream. The top bit is always clear. */
typedef uint64_t sm_edge;
#define SM_EDGE_POSITION_BITS 40
static inline sm_edge sm_edge_at(uint32_t type, uint64_t position) {
    return (uint64_t)type << SM_EDGE_POSITION_BITS | position;
}
static inline uint32_t sm_edge_type(sm_edge edge) {
    return (uint32_t)(edge >> SM_EDGE_POSITION_BITS);
}
static inline uint64_t sm_edge_position(sm_edge edge) {
    return edge & (((uint64_t)1 << SM_EDGE_POSITION_BITS) - 1);
}

typedef enum {
    VALUE_NULL,
    VALUE_BOOLEAN,
    VALUE_INTEGER,
    VALUE_FLOAT,
    VALUE_STRING, /* `length` bytes of UTF-8 at `text`, not terminated */
    VALUE_LIST,   /* `length` items */
    VALUE_MAP, /* `length` entries: 2 * length items, a string key then its value, keys ascending by bytes */
    VALUE_NODE,
    VALUE_EDGE,
    VALUE_PATH, /* `length` items: node, edge, node, ... */
} sm_value_kind;

typedef struct sm_value sm_value;
struct sm_value {
    sm_value_kind kind;
    union {
        uint32_t length;
        sm_vertex source; /* of an edge */
    };
    union {
        bool boolean;
        int64_t integer;
        double real;
        const char *text;
        const sm_value *items;
        sm_vertex node;
        sm_edge edge;
    };
};

static inline sm_value sm_null(void) {
    return (sm_value){.kind = VALUE_NULL};
}
static inline sm_value sm_boolean(bool boolean) {
    return (sm_value){.kind = VALUE_BOOLEAN, .boolean = boolean};
}
static inline sm_value sm_integer(int64_t integer) {
    return (sm_value){.kind = VALUE_INTEGER, .integer = integer};
}
static inline sm_value sm_float(double real) {
    return (sm_value){.kind = VALUE_FLOAT, .real = real};
}
static inline sm_value sm_string(const char *text, uint32_t length) {
    return (sm_value){.kind = VALUE_STRING, .length = length, .text = text};
}
static inline sm_value sm_list(const sm_value *items, uint32_t length) {
    return (sm_value){.kind = VALUE_LIST, .length = length, .items = items};
}
static inline sm_value sm_node(sm_vertex node) {
    return (sm_value){.kind = VALUE_NODE, .node = node};
}
static inline sm_value sm_relationship(sm_edge edge, sm_vertex source) {
    return (sm_value){.kind = VALUE_EDGE, .source = source, .edge = edge};
}

/* The number of values at `items`: 0 unless it is a list, a map or a path. */
static inline size_t sm_value_item_count(const sm_value *value) {
    if (value->kind == VALUE_MAP) return 2 * (size_t)value->length;
    return value->kind == VALUE_LIST || value->kind == VALUE_PATH ? value->length : 0;
}

/* Functions over values recurse, so whoever builds lists and maps nests them no deeper than this. */
#define SM_VALUE_DEPTH_MOST 1000

typedef enum { TRUTH_FALSE, TRUTH_TRUE, TRUTH_UNKNOWN } sm_truth;
typedef enum { COMPARE_EQ, COMPARE_NE, COMPARE_LT, COMPARE_LE, COMPARE_GT, COMPARE_GE } sm_comparison;

/* Cypher's = <> < <= > >=, with nulls, NaN and exact comparison of integers with floats. */
sm_truth sm_value_compare(sm_comparison comparison, const sm_value *a, const sm_value *b);
/* The total order of ORDER BY, min and max: negative, 0 or positive. It is 0 exactly for the values that
 * DISTINCT and grouping treat as one (null and null, NaN and NaN, 1 and 1.0). */
int sm_value_order(const sm_value *a, const sm_value *b);
/* The place of the value's kind in that order, from 1; numbers share one, and NaN has its own. */
uint8_t sm_value_rank(const sm_value *value);
/* Equal for values of order 0. Stored in the id index, so part of the format. */
uint64_t sm_value_hash(const sm_value *value);
/* A deep copy. */
sm_rc sm_value_copy(sm_arena *arena, const sm_value *value, sm_value *out);
/* "Integer", "Node", ..., for messages. */
const char *sm_value_kind_name(sm_value_kind kind);

#endif
