#include "engine/exec/expr/term.h"

sm_rc sm_term_fail(const sm_term *term, const sm_eval *eval, sm_rc code, const char *format, ...) {
    if (eval->fold_allowance) return RC_QUERY;
    va_list arguments;
    va_start(arguments, format);
    sm_rc rc = sm_vfail_at(eval->job, code, term->origin->statement, term->span, NULL, format, arguments);
    va_end(arguments);
    return rc;
}

sm_rc sm_term_mismatch(const sm_term *term, const sm_eval *eval, const sm_value *value, sm_kinds wanted) {
    if (eval->fold_allowance) return RC_QUERY;
    return sm_fail_type(eval->job, term->origin->statement, term->span, sm_kinds_of(value), wanted);
}

sm_rc sm_term_overflow(const sm_term *term, const sm_eval *eval) {
    return sm_term_fail(term, eval, RC_QUERY, "integer overflow: the result does not fit in 64 bits");
}

static sm_rc fail_too_large(const sm_term *term, const sm_eval *eval) {
    return sm_term_fail(term, eval, RC_LIMIT, "the value would take more memory than the limit of %zu MiB",
                        SM_MOST_VALUE_BYTES / SM_MIB);
}

sm_rc sm_new_text(const sm_term *term, sm_eval *eval, uint64_t bytes, char **out) {
    if (bytes > SM_MOST_VALUE_BYTES) return fail_too_large(term, eval);
    if (eval->fold_allowance) {
        if (bytes > *eval->fold_allowance) return RC_QUERY;
        *eval->fold_allowance -= bytes;
    }
    *out = sm_arena_alloc(&eval->scratch, bytes);
    return *out ? RC_OK : RC_LIMIT;
}

sm_rc sm_new_items(const sm_term *term, sm_eval *eval, uint64_t count, sm_value **out) {
    char *bytes = NULL;
    SM_CHECK(sm_new_text(term, eval, SM_MIN(count, UINT32_MAX) * sizeof **out, &bytes));
    *out = (void *)bytes;
    return RC_OK;
}

/* Adds up the bytes, and stops early at either limit. False if it nests deeper than `levels`. */
static bool measure(const sm_value *container, unsigned levels, uint64_t *bytes) {
    if (levels == 0) return false;
    size_t count = (size_t)container->length * (container->kind == VALUE_MAP ? 2 : 1);
    *bytes += count * sizeof(sm_value);
    for (size_t i = 0; i < count && *bytes <= SM_MOST_VALUE_BYTES; i++) {
        const sm_value *item = &container->items[i];
        if (item->kind == VALUE_STRING) *bytes += item->length;
        if (sm_kinds_of(item) & (KINDS_LIST | KINDS_MAP | KINDS_PATH) && !measure(item, levels - 1, bytes))
            return false;
    }
    return true;
}

sm_rc sm_give_nested(const sm_term *term, const sm_eval *eval, sm_value value, sm_value *out) {
    uint64_t bytes = 0;
    if (!measure(&value, SM_VALUE_DEPTH_MOST, &bytes))
        return sm_term_fail(term, eval, RC_LIMIT, "the value nests deeper than the limit of %d levels",
                            SM_VALUE_DEPTH_MOST);
    return bytes > SM_MOST_VALUE_BYTES ? fail_too_large(term, eval) : sm_give(out, value);
}

static sm_rc evaluate_strict(const sm_expr *self, sm_eval *eval, sm_value *out) {
    const sm_term *term = sm_term_of(self);
    sm_value args[SM_MOST_ARGUMENTS];
    bool has_null = false;
    for (uint32_t i = 0; i < term->arg_count; i++) {
        if (!term->args[i]) continue;
        SM_CHECK(sm_term_typed(term->args[i], eval, term->wanted[i] ? term->wanted[i] : KINDS_ANY, &args[i]));
        has_null |= args[i].kind == VALUE_NULL;
    }
    return has_null ? sm_give(out, sm_null()) : term->apply(term, eval, args, out);
}

void sm_make_strict(sm_term *term, sm_apply apply, const sm_kinds *wanted) {
    term->base.evaluate = evaluate_strict;
    term->apply = apply;
    term->wanted = wanted;
}

sm_rc sm_expr_holds(const sm_expr *expr, sm_eval *eval, bool *out) {
    sm_truth truth = TRUTH_UNKNOWN;
    sm_rc rc = sm_term_truth(sm_term_of(expr), eval, &truth);
    *out = truth == TRUTH_TRUE;
    return rc;
}
