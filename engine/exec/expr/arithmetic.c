/* + - * / % ^ and the signs. Integers never wrap; floats follow IEEE 754. */
#include <math.h>
#include <string.h>

#include "engine/exec/expr/term.h"

static sm_rc join_strings(const sm_term *term, sm_eval *eval, sm_value a, sm_value b, sm_value *out) {
    char *text = NULL;
    SM_CHECK(sm_scalar_text(term, eval, &a, &a));
    SM_CHECK(sm_scalar_text(term, eval, &b, &b));
    if (a.length == 0 || b.length == 0) return sm_give(out, a.length ? a : b);
    SM_CHECK(sm_new_text(term, eval, (uint64_t)a.length + b.length, &text));
    memcpy(mempcpy(text, a.text, a.length), b.text, b.length);
    return sm_give(out, sm_string(text, a.length + b.length));
}

static sm_rc join_lists(const sm_term *term, sm_eval *eval, const sm_value *a, const sm_value *b,
                        sm_value *out) {
    sm_value head = a->kind == VALUE_LIST ? *a : sm_list(a, 1);
    sm_value tail = b->kind == VALUE_LIST ? *b : sm_list(b, 1);
    sm_value *items = NULL;
    SM_CHECK(sm_new_items(term, eval, (uint64_t)head.length + tail.length, &items));
    for (uint32_t i = 0; i < head.length; i++) items[i] = head.items[i];
    for (uint32_t i = 0; i < tail.length; i++) items[head.length + i] = tail.items[i];
    return sm_give_nested(term, eval, sm_list(items, head.length + tail.length), out);
}

sm_rc sm_concatenate(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    if (args[0].kind != args[1].kind)
        return sm_term_mismatch(term->args[1], eval, &args[1], sm_kinds_of(args));
    return args->kind == VALUE_LIST ? join_lists(term, eval, &args[0], &args[1], out)
                                    : join_strings(term, eval, args[0], args[1], out);
}

static double float_result(sm_ast_expr_kind kind, double a, double b) {
    switch (kind) {
    case EXPR_ADD:
        return a + b;
    case EXPR_SUBTRACT:
        return a - b;
    case EXPR_MULTIPLY:
        return a * b;
    case EXPR_DIVIDE:
        return a / b;
    case EXPR_MODULO:
        return fmod(a, b);
    default:
        return pow(a, b);
    }
}

static sm_rc combine_others(const sm_term *term, sm_eval *eval, sm_value a, sm_value b, sm_value *out) {
    if (a.kind == VALUE_NULL || b.kind == VALUE_NULL) return sm_give(out, sm_null());
    sm_kinds kinds = sm_kinds_of(&a) | sm_kinds_of(&b);
    if (!(kinds & ~KINDS_NUMBER))
        return sm_give(out, sm_float(float_result(term->kind, sm_as_float(&a), sm_as_float(&b))));
    if (term->kind != EXPR_ADD) {
        bool left_fits = sm_kinds_of(&a) & KINDS_NUMBER;
        return sm_term_mismatch(term->args[left_fits], eval, left_fits ? &b : &a, KINDS_NUMBER);
    }
    if (kinds & KINDS_LIST) return join_lists(term, eval, &a, &b, out);
    if (kinds & KINDS_STRING && !(kinds & ~KINDS_SCALAR)) return join_strings(term, eval, a, b, out);
    return sm_term_fail(term, eval, RC_QUERY, "type mismatch: cannot add %s and %s",
                        sm_value_kind_name(a.kind), sm_value_kind_name(b.kind));
}

/* Inlined with a constant `kind`, which leaves each operator its own short path for integers. */
static inline __attribute__((always_inline)) sm_rc combine(sm_ast_expr_kind kind, const sm_expr *self,
                                                           sm_eval *eval, sm_value *out) {
    const sm_term *term = sm_term_of(self);
    sm_value a;
    sm_value b;
    SM_CHECK(sm_term_value(term->args[0], eval, &a));
    SM_CHECK(sm_term_value(term->args[1], eval, &b));
    if (kind == EXPR_POWER || a.kind != VALUE_INTEGER || b.kind != VALUE_INTEGER)
        return combine_others(term, eval, a, b, out);
    int64_t result = 0;
    bool overflows = false;
    if (kind == EXPR_ADD)
        overflows = __builtin_add_overflow(a.integer, b.integer, &result);
    else if (kind == EXPR_SUBTRACT)
        overflows = __builtin_sub_overflow(a.integer, b.integer, &result);
    else if (kind == EXPR_MULTIPLY)
        overflows = __builtin_mul_overflow(a.integer, b.integer, &result);
    else if (b.integer == 0)
        return sm_term_fail(term, eval, RC_QUERY, "division by zero");
    else if (b.integer != -1)
        result = kind == EXPR_DIVIDE ? a.integer / b.integer : a.integer % b.integer;
    else if (kind == EXPR_DIVIDE)
        overflows = __builtin_sub_overflow(0, a.integer, &result);
    return overflows ? sm_term_overflow(term, eval) : sm_give(out, sm_integer(result));
}

static sm_rc evaluate_add(const sm_expr *self, sm_eval *eval, sm_value *out) {
    return combine(EXPR_ADD, self, eval, out);
}

static sm_rc evaluate_subtract(const sm_expr *self, sm_eval *eval, sm_value *out) {
    return combine(EXPR_SUBTRACT, self, eval, out);
}

static sm_rc evaluate_multiply(const sm_expr *self, sm_eval *eval, sm_value *out) {
    return combine(EXPR_MULTIPLY, self, eval, out);
}

static sm_rc evaluate_divide(const sm_expr *self, sm_eval *eval, sm_value *out) {
    return combine(EXPR_DIVIDE, self, eval, out);
}

static sm_rc evaluate_modulo(const sm_expr *self, sm_eval *eval, sm_value *out) {
    return combine(EXPR_MODULO, self, eval, out);
}

static sm_rc evaluate_power(const sm_expr *self, sm_eval *eval, sm_value *out) {
    return combine(EXPR_POWER, self, eval, out);
}

static sm_rc evaluate_sign(const sm_expr *self, sm_eval *eval, sm_value *out) {
    const sm_term *term = sm_term_of(self);
    sm_value number;
    SM_CHECK(sm_term_typed(term->args[0], eval, KINDS_NUMBER, &number));
    if (term->kind == EXPR_UNARY_PLUS || number.kind == VALUE_NULL) return sm_give(out, number);
    if (number.kind == VALUE_FLOAT) return sm_give(out, sm_float(-number.real));
    return number.integer == INT64_MIN ? sm_term_overflow(term, eval)
                                       : sm_give(out, sm_integer(-number.integer));
}

void sm_choose_arithmetic(sm_term *term) {
    static const sm_evaluator evaluators[] = {
        [EXPR_ADD] = evaluate_add,           [EXPR_SUBTRACT] = evaluate_subtract,
        [EXPR_MULTIPLY] = evaluate_multiply, [EXPR_DIVIDE] = evaluate_divide,
        [EXPR_MODULO] = evaluate_modulo,     [EXPR_POWER] = evaluate_power,
        [EXPR_NEGATE] = evaluate_sign,       [EXPR_UNARY_PLUS] = evaluate_sign,
    };
    term->base.evaluate = evaluators[term->kind];
}
