/* sm_term: a node of a compiled expression, and what the files of this folder share.
 * 1. A result may point into the arguments, the plan or the scratch arena; no value is changed once made.
 * 2. `out` may be a slot that the expression reads, so it is written last.
 * 3. While a constant is being folded there is no row and no reader, and a failure is not recorded: the term
 *    stays as it is, and fails if a row ever reaches it. */
#ifndef SM_TERM_H
#define SM_TERM_H

#include "engine/exec/expr/expr.h"

typedef struct sm_term sm_term;
typedef sm_rc (*sm_evaluator)(const sm_expr *self, sm_eval *eval, sm_value *out);
/* Gets arguments that are not null and have the kinds in `wanted`. */
typedef sm_rc (*sm_apply)(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out);

typedef enum { SHAPE_COMPUTED, SHAPE_SLOT, SHAPE_CONSTANT } sm_shape;

struct sm_term {
    sm_expr base;
    sm_shape shape;
    uint32_t slot;
    sm_value value;       /* of a constant; the name of a property; a list of the names in a map */
    const sm_term **args; /* as in the tree, so some may be NULL */
    uint32_t arg_count;
    union {
        sm_ast_expr_kind kind;
        sm_comparison comparison;
        sm_function function;
    };
    union {
        struct {
            sm_apply apply;
            const sm_kinds *wanted; /* by argument; 0: anything */
        };
        struct {
            uint32_t node_column, key;
        };
        struct {
            const uint32_t *labels;
            uint32_t label_count, type;
        };
        const sm_constant_set *set;
        const sm_expr *subquery;
        const void *regex; /* compiled, if the pattern is a constant */
    };
    sm_span span;
    const sm_compiler *origin; /* without its arena */
};

static inline const sm_term *sm_term_of(const sm_expr *expr) {
    return (const sm_term *)expr;
}

static inline sm_rc sm_term_value(const sm_term *term, sm_eval *eval, sm_value *out) {
    if (term->shape == SHAPE_COMPUTED) return term->base.evaluate(&term->base, eval, out);
    *out = term->shape == SHAPE_SLOT ? eval->row[term->slot] : term->value;
    return RC_OK;
}

static inline sm_rc sm_give(sm_value *out, sm_value value) {
    *out = value;
    return RC_OK;
}
static inline sm_value sm_truth_value(sm_truth truth) {
    return truth == TRUTH_UNKNOWN ? sm_null() : sm_boolean(truth == TRUTH_TRUE);
}
static inline double sm_as_float(const sm_value *number) {
    return number->kind == VALUE_INTEGER ? (double)number->integer : number->real;
}

/* term.c */
sm_rc sm_term_fail(const sm_term *term, const sm_eval *eval, sm_rc code, const char *format, ...)
    __attribute__((format(printf, 4, 5), cold));
__attribute__((cold)) sm_rc sm_term_mismatch(const sm_term *term, const sm_eval *eval, const sm_value *value,
                                             sm_kinds wanted);
__attribute__((cold)) sm_rc sm_term_overflow(const sm_term *term, const sm_eval *eval);
/* Room in the scratch arena for a result of `term`. */
sm_rc sm_new_items(const sm_term *term, sm_eval *eval, uint64_t count, sm_value **out);
sm_rc sm_new_text(const sm_term *term, sm_eval *eval, uint64_t bytes, char **out);
/* Gives a new list or map, unless it is too deep or too large for the functions that walk values. */
sm_rc sm_give_nested(const sm_term *term, const sm_eval *eval, sm_value value, sm_value *out);
/* Makes the term evaluate its arguments, check their kinds, and give null for a null or else call `apply`. */
void sm_make_strict(sm_term *term, sm_apply apply, const sm_kinds *wanted);

/* Fails unless the value is null or of a wanted kind. */
static inline sm_rc sm_term_typed(const sm_term *term, sm_eval *eval, sm_kinds wanted, sm_value *out) {
    SM_CHECK(sm_term_value(term, eval, out));
    return SM_LIKELY(sm_kinds_fit(sm_kinds_of(out), wanted)) ? RC_OK
                                                             : sm_term_mismatch(term, eval, out, wanted);
}

/* Evaluates a condition, and frees the scratch memory that it took. */
static inline sm_rc sm_term_truth(const sm_term *term, sm_eval *eval, sm_truth *out) {
    sm_arena_mark mark = sm_arena_here(&eval->scratch);
    sm_value value;
    SM_CHECK(sm_term_typed(term, eval, KINDS_BOOLEAN, &value));
    *out = value.kind == VALUE_NULL ? TRUTH_UNKNOWN : (sm_truth)value.boolean;
    sm_arena_rewind(&eval->scratch, mark);
    return RC_OK;
}

/* Each of these picks the evaluator of a term whose arguments are compiled. */
void sm_choose_logic(sm_term *term, const sm_ast_expr *ast);
void sm_choose_arithmetic(sm_term *term);
void sm_choose_string_test(sm_term *term);
sm_rc sm_choose_regex(sm_term *term, sm_arena *arena);
void sm_choose_loop(sm_term *term);
sm_rc sm_choose_membership(sm_term *term, const sm_ast_expr *ast, const sm_compiler *compiler);
sm_rc sm_choose_collection(sm_term *term, const sm_ast_expr *ast, sm_arena *arena);
void sm_choose_property(sm_term *term, const sm_ast_name *name);
sm_rc sm_choose_label_test(sm_term *term, const sm_ast_expr *ast, sm_arena *arena);

/* The functions, by the groups of sm_function. */
sm_apply sm_graph_function(sm_function function);
sm_apply sm_list_function(sm_function function);
sm_apply sm_conversion(sm_function function);
sm_apply sm_string_function(sm_function function);
sm_apply sm_maths_function(sm_function function);

/* graph.c. `subject` is a map, a node or a relationship. */
sm_rc sm_property_by_name(const sm_term *term, sm_eval *eval, const sm_value *subject, const sm_value *name,
                          sm_value *out);
sm_rc sm_all_properties(sm_eval *eval, const sm_value *subject, sm_value *out);

/* arithmetic.c: the operator ||. */
sm_rc sm_concatenate(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out);

/* convert.c: the text of a boolean, a number or a string. */
sm_rc sm_scalar_text(const sm_term *term, sm_eval *eval, const sm_value *scalar, sm_value *out);

/* strings.c */
uint32_t sm_character_count(const sm_value *string);
sm_value sm_trimmed(sm_value string, bool left, bool right);
sm_rc sm_reverse_string(const sm_term *term, sm_eval *eval, const sm_value *string, sm_value *out);

#endif
