/* openCypher's three relations between values: orderability, equality and comparability. */
#include <math.h>
#include <string.h>

#include "storage/value/value.h"

#define THREE_WAY(a, b) (((a) > (b)) - ((a) < (b)))

enum {
    RANK_MAP = 1,
    RANK_NODE,
    RANK_EDGE,
    RANK_LIST,
    RANK_PATH,
    RANK_STRING,
    RANK_BOOLEAN,
    RANK_NUMBER,
    RANK_NAN,
    RANK_NULL,
};

static bool is_nan(const sm_value *value) {
    return value->kind == VALUE_FLOAT && isnan(value->real);
}

static bool is_number(const sm_value *value) {
    return value->kind == VALUE_INTEGER || value->kind == VALUE_FLOAT;
}

uint8_t sm_value_rank(const sm_value *value) {
    static const uint8_t ranks[] = {
        [VALUE_NULL] = RANK_NULL,    [VALUE_BOOLEAN] = RANK_BOOLEAN, [VALUE_INTEGER] = RANK_NUMBER,
        [VALUE_FLOAT] = RANK_NUMBER, [VALUE_STRING] = RANK_STRING,   [VALUE_LIST] = RANK_LIST,
        [VALUE_MAP] = RANK_MAP,      [VALUE_NODE] = RANK_NODE,       [VALUE_EDGE] = RANK_EDGE,
        [VALUE_PATH] = RANK_PATH,
    };
    return is_nan(value) ? RANK_NAN : ranks[value->kind];
}

/* Rounding keeps order, so only a tie needs the integer's exact value. */
static int order_integer_and_float(int64_t integer, double real) {
    double rounded = (double)integer;
    if (rounded != real) return THREE_WAY(rounded, real);
    return real >= 0x1p63 ? -1 : THREE_WAY(integer, (int64_t)real);
}

static int order_numbers(const sm_value *a, const sm_value *b) {
    if (a->kind == VALUE_INTEGER)
        return b->kind == VALUE_INTEGER ? THREE_WAY(a->integer, b->integer)
                                        : order_integer_and_float(a->integer, b->real);
    return b->kind == VALUE_INTEGER ? -order_integer_and_float(b->integer, a->real)
                                    : THREE_WAY(a->real, b->real);
}

static int order_strings(const sm_value *a, const sm_value *b) {
    uint32_t shared = SM_MIN(a->length, b->length);
    int order = shared ? memcmp(a->text, b->text, shared) : 0;
    return order ? order : THREE_WAY(a->length, b->length);
}

static int order_sequences(const sm_value *a, const sm_value *b) {
    for (uint32_t i = 0; i < SM_MIN(a->length, b->length); i++) {
        int order = sm_value_order(&a->items[i], &b->items[i]);
        if (order) return order;
    }
    return THREE_WAY(a->length, b->length);
}

/* By size, then by all the keys, then by the values. */
static int order_maps(const sm_value *a, const sm_value *b) {
    int order = THREE_WAY(a->length, b->length);
    size_t count = sm_value_item_count(a);
    for (size_t first = 0; first < 2; first++)
        for (size_t i = first; i < count && !order; i += 2)
            order = sm_value_order(&a->items[i], &b->items[i]);
    return order;
}

int sm_value_order(const sm_value *a, const sm_value *b) {
    int rank = sm_value_rank(a), other_rank = sm_value_rank(b);
    if (rank != other_rank) return rank - other_rank;
    switch (rank) {
    case RANK_NUMBER:
        return order_numbers(a, b);
    case RANK_STRING:
        return order_strings(a, b);
    case RANK_BOOLEAN:
        return a->boolean - b->boolean;
    case RANK_NODE:
        return THREE_WAY(a->node, b->node);
    case RANK_EDGE:
        return THREE_WAY(a->edge, b->edge);
    case RANK_LIST:
    case RANK_PATH:
        return order_sequences(a, b);
    case RANK_MAP:
        return order_maps(a, b);
    default:
        return 0;
    }
}

static sm_truth truth(bool holds) {
    return holds ? TRUTH_TRUE : TRUTH_FALSE;
}

static sm_truth equal(const sm_value *a, const sm_value *b) {
    if (a->kind == VALUE_NULL || b->kind == VALUE_NULL) return TRUTH_UNKNOWN;
    size_t count = sm_value_item_count(a);
    if (!count) return truth(!is_nan(a) && sm_value_order(a, b) == 0);
    if (a->kind != b->kind || a->length != b->length) return TRUTH_FALSE;
    sm_truth all = TRUTH_TRUE;
    for (size_t i = 0; i < count && all != TRUTH_FALSE; i++) {
        sm_truth item = equal(&a->items[i], &b->items[i]);
        if (item != TRUTH_TRUE) all = item;
    }
    return all;
}

/* UNORDERED makes every inequality false, as NaN does; INCOMPARABLE makes it null. */
typedef enum { LESS, SAME, GREATER, UNORDERED, INCOMPARABLE } relation;

static relation relation_of(int order) {
    if (order == 0) return SAME;
    return order < 0 ? LESS : GREATER;
}

static relation relate(const sm_value *a, const sm_value *b) {
    if (is_number(a) && is_number(b))
        return is_nan(a) || is_nan(b) ? UNORDERED : relation_of(order_numbers(a, b));
    if (a->kind != b->kind) return INCOMPARABLE;
    if (a->kind == VALUE_STRING || a->kind == VALUE_BOOLEAN) return relation_of(sm_value_order(a, b));
    if (a->kind != VALUE_LIST) return equal(a, b) == TRUTH_TRUE ? SAME : INCOMPARABLE;
    for (uint32_t i = 0; i < SM_MIN(a->length, b->length); i++) {
        relation item = relate(&a->items[i], &b->items[i]);
        if (item != SAME) return item;
    }
    return relation_of(THREE_WAY(a->length, b->length));
}

sm_truth sm_value_compare(sm_comparison comparison, const sm_value *a, const sm_value *b) {
    if (comparison == COMPARE_EQ || comparison == COMPARE_NE) {
        sm_truth same = equal(a, b);
        return comparison == COMPARE_EQ || same == TRUTH_UNKNOWN ? same : truth(same == TRUTH_FALSE);
    }
    relation found = relate(a, b);
    if (found == INCOMPARABLE) return TRUTH_UNKNOWN;
    if (found == SAME) return truth(comparison == COMPARE_LE || comparison == COMPARE_GE);
    return truth(found == (comparison == COMPARE_LT || comparison == COMPARE_LE ? LESS : GREATER));
}
