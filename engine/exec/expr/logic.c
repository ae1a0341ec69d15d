/* Three-valued logic, comparisons, and the expressions that choose between values. */
#include "engine/exec/expr/term.h"

static sm_rc evaluate_not(const sm_expr *self, sm_eval *eval, sm_value *out) {
    sm_truth truth;
    SM_CHECK(sm_term_truth(sm_term_of(self)->args[0], eval, &truth));
    return sm_give(out, truth == TRUTH_UNKNOWN ? sm_null() : sm_boolean(truth == TRUTH_FALSE));
}

/* AND stops at the first false operand, OR at the first true one. */
static sm_rc evaluate_junction(const sm_expr *self, sm_eval *eval, sm_value *out) {
    const sm_term *term = sm_term_of(self);
    bool decisive = term->kind == EXPR_OR;
    sm_value result = sm_boolean(!decisive);
    for (uint32_t i = 0; i < term->arg_count; i++) {
        sm_truth truth;
        SM_CHECK(sm_term_truth(term->args[i], eval, &truth));
        if (truth == (sm_truth)decisive) return sm_give(out, sm_boolean(decisive));
        if (truth == TRUTH_UNKNOWN) result = sm_null();
    }
    return sm_give(out, result);
}

static sm_rc evaluate_xor(const sm_expr *self, sm_eval *eval, sm_value *out) {
    const sm_term *term = sm_term_of(self);
    bool is_odd = false;
    bool is_unknown = false;
    for (uint32_t i = 0; i < term->arg_count; i++) {
        sm_truth truth;
        SM_CHECK(sm_term_truth(term->args[i], eval, &truth));
        is_odd ^= truth == TRUTH_TRUE;
        is_unknown |= truth == TRUTH_UNKNOWN;
    }
    return sm_give(out, is_unknown ? sm_null() : sm_boolean(is_odd));
}

static sm_rc evaluate_comparison(const sm_expr *self, sm_eval *eval, sm_value *out) {
    enum { BELOW = 1, SAME = 2, ABOVE = 4 };
    static const uint8_t accepted[] = {
        [COMPARE_EQ] = SAME,         [COMPARE_NE] = BELOW | ABOVE, [COMPARE_LT] = BELOW,
        [COMPARE_LE] = BELOW | SAME, [COMPARE_GT] = ABOVE,         [COMPARE_GE] = SAME | ABOVE,
    };
    const sm_term *term = sm_term_of(self);
    sm_value a;
    sm_value b;
    SM_CHECK(sm_term_value(term->args[0], eval, &a));
    SM_CHECK(sm_term_value(term->args[1], eval, &b));
    if (SM_LIKELY(a.kind == VALUE_INTEGER && b.kind == VALUE_INTEGER)) {
        int outcome = (a.integer >= b.integer) + (a.integer > b.integer);
        return sm_give(out, sm_boolean(accepted[term->comparison] >> outcome & 1));
    }
    return sm_give(out, sm_truth_value(sm_value_compare(term->comparison, &a, &b)));
}

static sm_rc evaluate_null_test(const sm_expr *self, sm_eval *eval, sm_value *out) {
    const sm_term *term = sm_term_of(self);
    sm_value value;
    SM_CHECK(sm_term_value(term->args[0], eval, &value));
    return sm_give(out, sm_boolean((value.kind == VALUE_NULL) == (term->kind == EXPR_IS_NULL)));
}

static sm_rc equals(const sm_value *value, const sm_term *other, sm_eval *eval, sm_truth *out) {
    sm_value candidate;
    SM_CHECK(sm_term_value(other, eval, &candidate));
    *out = sm_value_compare(COMPARE_EQ, value, &candidate);
    return RC_OK;
}

static sm_rc evaluate_case(const sm_expr *self, sm_eval *eval, sm_value *out) {
    const sm_term *term = sm_term_of(self);
    sm_value subject = sm_null();
    if (term->args[0]) SM_CHECK(sm_term_value(term->args[0], eval, &subject));
    uint32_t last = term->arg_count - 1;
    for (uint32_t i = 1; i < last; i += 2) {
        sm_truth truth;
        SM_CHECK(term->args[0] ? equals(&subject, term->args[i], eval, &truth)
                               : sm_term_truth(term->args[i], eval, &truth));
        if (truth == TRUTH_TRUE) return sm_term_value(term->args[i + 1], eval, out);
    }
    return term->args[last] ? sm_term_value(term->args[last], eval, out) : sm_give(out, sm_null());
}

static sm_rc evaluate_coalesce(const sm_expr *self, sm_eval *eval, sm_value *out) {
    const sm_term *term = sm_term_of(self);
    sm_value value = sm_null();
    for (uint32_t i = 0; i < term->arg_count && value.kind == VALUE_NULL; i++)
        SM_CHECK(sm_term_value(term->args[i], eval, &value));
    return sm_give(out, value);
}

static sm_rc evaluate_null_if(const sm_expr *self, sm_eval *eval, sm_value *out) {
    const sm_term *term = sm_term_of(self);
    sm_value value;
    sm_truth truth;
    SM_CHECK(sm_term_value(term->args[0], eval, &value));
    SM_CHECK(equals(&value, term->args[1], eval, &truth));
    return sm_give(out, truth == TRUTH_TRUE ? sm_null() : value);
}

void sm_choose_logic(sm_term *term, const sm_ast_expr *ast) {
    static const sm_evaluator evaluators[] = {
        [EXPR_NOT] = evaluate_not,
        [EXPR_AND] = evaluate_junction,
        [EXPR_OR] = evaluate_junction,
        [EXPR_XOR] = evaluate_xor,
        [EXPR_COMPARE] = evaluate_comparison,
        [EXPR_IS_NULL] = evaluate_null_test,
        [EXPR_IS_NOT_NULL] = evaluate_null_test,
        [EXPR_CASE] = evaluate_case,
    };
    if (ast->kind == EXPR_COMPARE) term->comparison = ast->comparison;
    if (ast->kind == EXPR_CALL)
        term->base.evaluate = ast->function == FUNCTION_COALESCE ? evaluate_coalesce : evaluate_null_if;
    else
        term->base.evaluate = evaluators[ast->kind];
}
