/* The tree of one Cypher statement, in one arena. The parser builds it; the checker fills in the fields
 * marked "checked" and makes the rewrites noted here. After that it is read-only. A row is an array of
 * sm_values, and every variable has a slot in it that no other variable shares. */
#ifndef SM_AST_H
#define SM_AST_H

#include <stdarg.h>

#include "engine/cypher/functions.h"
#include "engine/cypher/place.h"

typedef struct {
    uint32_t start, end; /* byte offsets in the text */
} sm_span;

typedef struct {
    const char *text; /* terminated; NULL if there is no name */
    uint32_t length;
    sm_span span;
} sm_ast_name;

typedef struct sm_ast_expr sm_ast_expr;
typedef struct sm_ast_clause sm_ast_clause;
typedef struct sm_ast_query sm_ast_query;

typedef struct {
    sm_ast_name variable;
    uint32_t slot;      /* checked: anonymous elements get one too */
    bool is_bound;      /* checked: an earlier clause or an outer scope binds the variable */
    sm_ast_name *names; /* a node has all these labels; a relationship has one of these types */
    uint32_t name_count;
    sm_ast_expr *properties;         /* an EXPR_MAP, or NULL; in CREATE also an EXPR_PARAMETER */
    sm_ast_expr *label_test, *where; /* each may be NULL; checked: moved to the WHERE of the pattern */
    sm_span span;
} sm_ast_element;

typedef enum { ARROW_RIGHT, ARROW_LEFT, ARROW_EITHER } sm_ast_arrow;
#define SM_UNBOUNDED UINT64_MAX

typedef struct {
    sm_ast_element element;
    sm_ast_arrow arrow;
    bool is_variable_length;
    uint64_t least_hops, most_hops;
    /* Checked: not 0 if the variable is a list that is bound already, or repeats one of this pattern. What is
     * matched goes here, and must equal the variable. */
    uint32_t own_slot;
    uint32_t edge_slot; /* checked, with a variable length and properties: for each edge in turn */
} sm_ast_relationship;

typedef enum { PATH_PLAIN, PATH_SHORTEST, PATH_ALL_SHORTEST } sm_ast_path_kind;

typedef struct {
    sm_ast_path_kind kind;
    sm_ast_name variable;
    uint32_t slot; /* checked: SM_NONE without a variable */
    uint32_t relationship_count;
    sm_ast_element *nodes; /* one more than the relationships */
    sm_ast_relationship *relationships;
    sm_span span;
} sm_ast_path;

/* A path's nodes and relationships as one sequence: node, relationship, node, ... */
static inline uint32_t sm_path_element_count(const sm_ast_path *path) {
    return 2 * path->relationship_count + 1;
}
static inline const sm_ast_element *sm_path_element(const sm_ast_path *path, uint32_t at) {
    return at % 2 ? &path->relationships[at / 2].element : &path->nodes[at / 2];
}

typedef enum {
    MODE_DIFFERENT_RELATIONSHIPS,
    MODE_REPEATABLE_ELEMENTS,
    MODE_DIFFERENT_NODES
} sm_ast_match_mode;

typedef struct {
    sm_ast_match_mode mode;
    sm_ast_path *paths;
    uint32_t path_count;
} sm_ast_pattern;

typedef enum {
    EXPR_LITERAL,    /* `literal` */
    EXPR_PARAMETER,  /* `name`; checked: `slot` indexes the statement's parameters */
    EXPR_VARIABLE,   /* `name`; checked: `slot` */
    EXPR_PROPERTY,   /* args[0].name */
    EXPR_HAS_LABELS, /* args[0]:names */
    EXPR_LIST,       /* args */
    EXPR_MAP,        /* names[i]: args[i] */
    EXPR_NOT,
    EXPR_AND, /* two or more args, like OR and XOR */
    EXPR_OR,
    EXPR_XOR,
    EXPR_COMPARE, /* args[0] `comparison` args[1]; a chain is parsed as an AND of these */
    EXPR_IS_NULL,
    EXPR_IS_NOT_NULL,
    EXPR_IN,
    EXPR_STARTS_WITH,
    EXPR_ENDS_WITH,
    EXPR_CONTAINS,
    EXPR_REGEX,
    EXPR_ADD,
    EXPR_SUBTRACT,
    EXPR_MULTIPLY,
    EXPR_DIVIDE,
    EXPR_MODULO,
    EXPR_POWER,
    EXPR_NEGATE,
    EXPR_UNARY_PLUS,
    EXPR_INDEX,     /* args[0][args[1]] */
    EXPR_SLICE,     /* args[0][args[1]..args[2]]; a missing bound is NULL */
    EXPR_CASE,      /* args: the subject or NULL, then WHEN and THEN in pairs, then ELSE or NULL */
    EXPR_CALL,      /* name(args); checked: `function` */
    EXPR_AGGREGATE, /* `aggregate`(args), none for count(*); checked: its result is read from `slot` */
    /* These bind `name` (checked: `slot`) to each item of args[0]; args[1] is the condition or NULL. */
    EXPR_ALL,
    EXPR_ANY,
    EXPR_NONE,
    EXPR_SINGLE,
    EXPR_LIST_COMPREHENSION, /* args[2] is the result or NULL */
    EXPR_REDUCE,             /* args[2] is the step, args[3] the start, args[4] the accumulator variable */
    EXPR_MAP_PROJECTION,     /* args[0]{names[i]: args[i]} for i from 1; a NULL argument is `.*` */
    /* Checked, for these five: the slots from `slot` up are their own, those below are read from outside. A
       shortest path, or a comprehension's result, goes into `slot` itself. */
    EXPR_PATTERN,               /* `pattern` as a predicate, or shortestPath(...) as a value */
    EXPR_PATTERN_COMPREHENSION, /* [`pattern` WHERE args[0] | args[1]] */
    EXPR_EXISTS,                /* EXISTS { `query` } */
    EXPR_COLLECT,               /* COLLECT { `query` }, which returns one column */
    EXPR_COUNT,                 /* COUNT { `query` } */
} sm_ast_expr_kind;

typedef enum {
    AGGREGATE_COUNT,
    AGGREGATE_SUM,
    AGGREGATE_AVG,
    AGGREGATE_MIN,
    AGGREGATE_MAX,
    AGGREGATE_COLLECT,
    AGGREGATE_STDEV,
    AGGREGATE_STDEVP,
    AGGREGATE_PERCENTILE_CONT,
    AGGREGATE_PERCENTILE_DISC,
} sm_ast_aggregate;

struct sm_ast_expr {
    sm_ast_expr_kind kind;
    sm_span span;
    sm_ast_expr **args;
    uint32_t arg_count;
    sm_ast_name name;
    sm_ast_name *names;
    uint32_t name_count;
    uint32_t slot;
    sm_value literal;
    sm_comparison comparison;
    sm_ast_aggregate aggregate;
    bool is_distinct;
    uint16_t height; /* levels of nesting, as parsed */
    sm_function function;
    sm_ast_pattern *pattern;
    sm_ast_query *query;
};

typedef struct {
    sm_ast_expr *expr;
    sm_ast_name name;   /* checked: the alias, or the text of the expression */
    uint32_t slot;      /* checked: new, unless it is a variable of this query, under any alias */
    bool has_aggregate; /* checked */
} sm_ast_item;

typedef struct {
    sm_ast_expr *expr;
    bool descending;
} sm_ast_sort_key;

/* WITH or RETURN. Checked: `*` is expanded into items. If there are aggregates, the items without one are the
 * grouping keys, and outside their aggregates the other items read only the keys' slots. With aggregates or
 * DISTINCT, `order` and the clause's `where` read only the slots of items and aggregates; otherwise they may
 * also read what was in scope before. `skip` and `limit` read no variable. */
typedef struct {
    bool is_distinct, has_star;
    sm_ast_item *items;
    uint32_t item_count;
    sm_ast_expr **aggregates; /* checked: each different EXPR_AGGREGATE once */
    uint32_t aggregate_count;
    sm_ast_sort_key *order;
    uint32_t order_count;
    sm_ast_expr *skip, *limit;
} sm_ast_projection;

/* One item of SET or REMOVE. */
typedef struct {
    /* An EXPR_PROPERTY, an EXPR_INDEX, an EXPR_HAS_LABELS of a variable, or in SET an EXPR_VARIABLE. */
    sm_ast_expr *target;
    sm_ast_expr *value; /* NULL for labels and in REMOVE */
    bool keeps_others;  /* variable += value */
    bool on_create;     /* in MERGE: ON CREATE, not ON MATCH */
} sm_ast_change;

typedef enum {
    CLAUSE_MATCH,
    CLAUSE_UNWIND,
    CLAUSE_WITH,
    CLAUSE_RETURN,
    CLAUSE_CREATE,
    CLAUSE_MERGE,
    CLAUSE_SET,
    CLAUSE_REMOVE,
    CLAUSE_DELETE,
    CLAUSE_FOREACH,
    CLAUSE_CALL,
} sm_ast_clause_kind;

struct sm_ast_clause {
    sm_ast_clause_kind kind;
    sm_span span;
    sm_ast_clause *next;
    bool is_optional;
    sm_ast_pattern pattern; /* MATCH, CREATE, MERGE */
    sm_ast_expr *where;     /* MATCH; WITH, where it applies after ORDER BY, SKIP and LIMIT */
    /* WITH, RETURN; CALL's YIELD, whose expressions name the procedure's fields. Checked, for a clause that
     * writes: subqueries that were moved out of it, to be evaluated before it changes anything. */
    sm_ast_projection projection;
    sm_ast_item unwind; /* UNWIND expr AS name; FOREACH (name IN expr | body) */
    sm_ast_clause *body;
    sm_ast_change *changes; /* SET, REMOVE, MERGE */
    uint32_t change_count;
    sm_ast_expr *operands; /* DELETE: an EXPR_LIST of what it deletes; CALL: an EXPR_CALL of the procedure */
    bool is_detach;
};

struct sm_ast_query {
    sm_ast_clause *clauses;
    sm_ast_query *next;   /* after UNION; checked: its columns are in the order of the first part's */
    bool is_union_all;    /* the same in every part */
    sm_ast_item *columns; /* checked, in the first part of a UNION: variables that take each part's columns */
    uint32_t column_count;
};

typedef enum { PREFIX_NONE, PREFIX_EXPLAIN, PREFIX_PROFILE } sm_ast_prefix;
typedef enum {
    COMMAND_QUERY,
    COMMAND_BEGIN,
    COMMAND_COMMIT,
    COMMAND_ROLLBACK,
    COMMAND_CHANGE_SCHEMA,
    COMMAND_SHOW_INDEXES,
    COMMAND_SHOW_CONSTRAINTS,
} sm_ast_command;

/* CREATE or DROP of an index or a constraint. It has a name, a label with keys, or both. */
typedef struct {
    bool drops, is_constraint;
    bool is_conditional; /* IF EXISTS or IF NOT EXISTS */
    sm_ast_name name, label;
    sm_ast_name *keys;
    uint32_t key_count;
} sm_ast_schema;

/* Moves `place` on by `bytes`, through the text from `at`, which goes on to `end`. */
void sm_place_advance(sm_place *place, const char *at, size_t bytes, const char *end);

/* A label, a type or a property key that a statement looks for in the graph. */
typedef enum { SOUGHT_LABEL, SOUGHT_TYPE, SOUGHT_KEY } sm_sought_kind;
typedef struct {
    sm_sought_kind kind;
    sm_ast_name name;
} sm_sought_name;

/* An error shows no more than this of what comes before its span. */
#define SM_CONTEXT_BYTES 256

typedef struct {
    const char *text; /* the part of the script in which the spans lie */
    uint32_t text_length;
    sm_place text_start;
    uint32_t start; /* where the statement begins in that */
    sm_ast_prefix prefix;
    sm_ast_command command;
    sm_ast_schema schema;
    sm_ast_query *query;     /* NULL for the other commands */
    bool writes;             /* checked */
    uint32_t slot_count;     /* checked */
    sm_ast_name *parameters; /* checked: each once */
    uint32_t parameter_count;
    sm_sought_name *sought; /* checked: each once, and only the first few hundred */
    uint32_t sought_count;
} sm_ast_statement;

/* The kinds from EXPR_ALL to EXPR_REDUCE, which bind a variable to each item of a list. */
static inline bool sm_ast_is_loop(sm_ast_expr_kind kind) {
    return kind >= EXPR_ALL && kind <= EXPR_REDUCE;
}
static inline bool sm_ast_is_write(const sm_ast_clause *clause) {
    return clause->kind >= CLAUSE_CREATE && clause->kind <= CLAUSE_FOREACH;
}
/* Calls `visit` for each expression of a clause that writes, and of those in its body. */
void sm_ast_visit_written(const sm_ast_clause *clause, void (*visit)(void *context, const sm_ast_expr *expr),
                          void *context);
bool sm_ast_has_subquery(const sm_ast_expr *expr);
bool sm_ast_same_name(const sm_ast_name *a, const sm_ast_name *b);

/* Calls `visit` for the slot of each variable and aggregate that `expr` reads from the row, perhaps more than
 * once; not for those it binds itself, and not inside aggregates. Accepts NULL. */
void sm_ast_visit_slots(const sm_ast_expr *expr, void (*visit)(void *context, uint32_t slot), void *context);
/* The same, with the name under which the slot is read. */
typedef void (*sm_ast_read_visitor)(void *context, uint32_t slot, const sm_ast_name *name);
void sm_ast_visit_reads(const sm_ast_expr *expr, sm_ast_read_visitor visit, void *context);
/* Whether two checked expressions are the same once slot `from` in `a` is read as `to` (SM_NONE: as they
 * are). One that holds a pattern or a subquery equals only itself. */
bool sm_ast_equal(const sm_ast_expr *a, const sm_ast_expr *b, uint32_t from, uint32_t to);
/* False if it calls a function such as rand(), whose result differs from call to call. */
bool sm_ast_is_deterministic(const sm_ast_expr *expr);

/* Records an error with line, column, the line's text and a caret under `span`, and returns `code`. */
sm_rc sm_fail_at(sm_job *job, sm_rc code, const sm_ast_statement *statement, sm_span span, const char *hint,
                 const char *format, ...) __attribute__((format(printf, 6, 7)));
sm_rc sm_vfail_at(sm_job *job, sm_rc code, const sm_ast_statement *statement, sm_span span, const char *hint,
                  const char *format, va_list arguments) __attribute__((format(printf, 6, 0)));
/* RC_QUERY, for a value of one of `kinds` where one of `wanted` must stand. */
sm_rc sm_fail_type(sm_job *job, const sm_ast_statement *statement, sm_span span, sm_kinds kinds,
                   sm_kinds wanted);
/* RC_UNSUPPORTED, naming the feature: "LOAD CSV". */
sm_rc sm_unsupported_at(sm_job *job, const sm_ast_statement *statement, sm_span span, const char *feature);

#endif
