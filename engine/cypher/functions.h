/* The scalar functions: their names, and what they take and give. */
#ifndef SM_FUNCTIONS_H
#define SM_FUNCTIONS_H

#include "storage/value/value.h"

/* A set of kinds of value. Null belongs to every set, so the empty one is the type of `null`. */
typedef uint32_t sm_kinds;
enum {
    KINDS_BOOLEAN = 1 << VALUE_BOOLEAN,
    KINDS_INTEGER = 1 << VALUE_INTEGER,
    KINDS_FLOAT = 1 << VALUE_FLOAT,
    KINDS_STRING = 1 << VALUE_STRING,
    KINDS_LIST = 1 << VALUE_LIST,
    KINDS_MAP = 1 << VALUE_MAP,
    KINDS_NODE = 1 << VALUE_NODE,
    KINDS_EDGE = 1 << VALUE_EDGE,
    KINDS_PATH = 1 << VALUE_PATH,
    KINDS_NUMBER = KINDS_INTEGER | KINDS_FLOAT,
    KINDS_SCALAR = KINDS_BOOLEAN | KINDS_NUMBER | KINDS_STRING,
    KINDS_SEQUENCE = KINDS_STRING | KINDS_LIST,
    KINDS_ELEMENT = KINDS_NODE | KINDS_EDGE,
    KINDS_KEYED = KINDS_ELEMENT | KINDS_MAP,
    KINDS_ANY = KINDS_SCALAR | KINDS_LIST | KINDS_KEYED | KINDS_PATH,
};

static inline sm_kinds sm_kinds_of(const sm_value *value) {
    return (1U << value->kind) & KINDS_ANY;
}
/* Whether a value of one of `kinds` may be one of `wanted`. */
static inline bool sm_kinds_fit(sm_kinds kinds, sm_kinds wanted) {
    return !kinds || (kinds & wanted);
}

typedef enum {
    FUNCTION_ID,
    FUNCTION_LABELS,
    FUNCTION_TYPE,
    FUNCTION_KEYS,
    FUNCTION_PROPERTIES,
    FUNCTION_START_NODE,
    FUNCTION_END_NODE,
    FUNCTION_INDEXES,
    FUNCTION_LENGTH,
    FUNCTION_NODES,
    FUNCTION_RELATIONSHIPS,

    FUNCTION_COALESCE,
    FUNCTION_NULL_IF,
    FUNCTION_SIZE,
    FUNCTION_IS_EMPTY,
    FUNCTION_HEAD,
    FUNCTION_LAST,
    FUNCTION_TAIL,
    FUNCTION_RANGE,
    FUNCTION_REVERSE,

    FUNCTION_TO_BOOLEAN,
    FUNCTION_TO_INTEGER,
    FUNCTION_TO_FLOAT,
    FUNCTION_TO_STRING,
    FUNCTION_TO_BOOLEAN_OR_NULL,
    FUNCTION_TO_INTEGER_OR_NULL,
    FUNCTION_TO_FLOAT_OR_NULL,
    FUNCTION_TO_STRING_OR_NULL,
    FUNCTION_TO_BOOLEAN_LIST,
    FUNCTION_TO_INTEGER_LIST,
    FUNCTION_TO_FLOAT_LIST,
    FUNCTION_TO_STRING_LIST,

    FUNCTION_TO_LOWER,
    FUNCTION_TO_UPPER,
    FUNCTION_TRIM,
    FUNCTION_BTRIM,
    FUNCTION_LTRIM,
    FUNCTION_RTRIM,
    FUNCTION_LEFT,
    FUNCTION_RIGHT,
    FUNCTION_SUBSTRING,
    FUNCTION_REPLACE,
    FUNCTION_CONCATENATE,
    FUNCTION_RANDOM_UUID,
    FUNCTION_ELEMENT_ID,
    FUNCTION_SPLIT,

    FUNCTION_ABS,
    FUNCTION_SIGN,
    FUNCTION_ROUND,
    FUNCTION_IS_NAN,
    FUNCTION_RAND,
    FUNCTION_E,
    FUNCTION_PI,
    FUNCTION_ATAN2,
    FUNCTION_CEIL,
    FUNCTION_FLOOR,
    FUNCTION_SQRT,
    FUNCTION_EXP,
    FUNCTION_LOG,
    FUNCTION_LOG10,
    FUNCTION_SIN,
    FUNCTION_COS,
    FUNCTION_TAN,
    FUNCTION_COT,
    FUNCTION_ASIN,
    FUNCTION_ACOS,
    FUNCTION_ATAN,
    FUNCTION_HAVERSIN,
    FUNCTION_DEGREES,
    FUNCTION_RADIANS,

    FUNCTION_KINDS
} sm_function;

static inline bool sm_function_is_random(sm_function function) {
    return function == FUNCTION_RAND || function == FUNCTION_RANDOM_UUID;
}

#define SM_MOST_ARGUMENTS 3 /* but for coalesce */

typedef struct {
    const char *name;
    sm_kinds result;
    uint32_t least, most;                  /* arguments */
    sm_kinds arguments[SM_MOST_ARGUMENTS]; /* 0: anything */
} sm_signature;

const sm_signature *sm_function_signature(sm_function function);

#endif
