/* Quantifiers, list comprehensions and reduce. Each puts the items of a list, in turn, into its own slot. */
#include "engine/exec/expr/term.h"

enum { ARG_LIST, ARG_CONDITION, ARG_RESULT, ARG_START, ARG_ACCUMULATOR };

/* Binds the item and tests it. */
static sm_rc visit(const sm_term *term, sm_eval *eval, const sm_value *item, sm_truth *truth) {
    SM_CHECK(sm_job_check(eval->job));
    eval->row[term->slot] = *item;
    *truth = TRUTH_TRUE;
    return term->args[ARG_CONDITION] ? sm_term_truth(term->args[ARG_CONDITION], eval, truth) : RC_OK;
}

static sm_rc quantify(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    /* So many items with the telling outcome settle the answer, whatever the others give. */
    sm_truth telling = term->kind == EXPR_ALL ? TRUTH_FALSE : TRUTH_TRUE;
    uint32_t settling = term->kind == EXPR_SINGLE ? 2 : 1;
    uint32_t counts[TRUTH_UNKNOWN + 1] = {0};
    for (uint32_t i = 0; i < args->length; i++) {
        sm_truth truth;
        SM_CHECK(visit(term, eval, &args->items[i], &truth));
        counts[truth]++;
        if (counts[telling] == settling) return sm_give(out, sm_boolean(term->kind == EXPR_ANY));
    }
    if (counts[TRUTH_UNKNOWN]) return sm_give(out, sm_null());
    return sm_give(out,
                   sm_boolean(term->kind == EXPR_SINGLE ? counts[TRUTH_TRUE] == 1 : term->kind != EXPR_ANY));
}

static bool points_nowhere(const sm_value *value) {
    return sm_kinds_fit(sm_kinds_of(value), KINDS_BOOLEAN | KINDS_NUMBER | KINDS_ELEMENT);
}

static sm_rc comprehend(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    sm_value *items = NULL;
    uint32_t count = 0;
    SM_CHECK(sm_new_items(term, eval, args->length, &items));
    for (uint32_t i = 0; i < args->length; i++) {
        sm_truth truth;
        SM_CHECK(visit(term, eval, &args->items[i], &truth));
        if (truth != TRUTH_TRUE) continue;
        sm_arena_mark mark = sm_arena_here(&eval->scratch);
        items[count] = args->items[i];
        if (term->args[ARG_RESULT]) SM_CHECK(sm_term_value(term->args[ARG_RESULT], eval, &items[count]));
        if (points_nowhere(&items[count++])) sm_arena_rewind(&eval->scratch, mark);
    }
    return sm_give_nested(term, eval, sm_list(items, count), out);
}

/* Frees all since the mark but the value. */
static sm_rc keep_only(sm_eval *eval, sm_arena_mark mark, sm_value *value) {
    sm_rc rc = RC_OK;
    sm_arena aside = {.job = eval->job};
    sm_value copy;
    SM_TRY(sm_value_copy(&aside, value, &copy));
    sm_arena_rewind(&eval->scratch, mark);
    SM_TRY(sm_value_copy(&eval->scratch, &copy, value));
done:
    sm_arena_release(&aside);
    return rc;
}

static sm_rc reduce(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    sm_value total;
    SM_CHECK(sm_term_value(term->args[ARG_START], eval, &total));
    sm_arena_mark mark = sm_arena_here(&eval->scratch);
    size_t held_before = eval->scratch.held;
    size_t held_alive = held_before;
    for (uint32_t i = 0; i < args->length; i++) {
        sm_truth truth;
        SM_CHECK(visit(term, eval, &args->items[i], &truth));
        eval->row[term->args[ARG_ACCUMULATOR]->slot] = total;
        SM_CHECK(sm_term_value(term->args[ARG_RESULT], eval, &total));
        /* Every step leaves the one before as garbage, which is dropped whenever it outweighs the rest. */
        if (eval->scratch.held < held_alive + (held_alive - held_before) + SM_MIB) continue;
        SM_CHECK(keep_only(eval, mark, &total));
        held_alive = SM_MAX(eval->scratch.held, held_before);
    }
    return sm_give(out, total);
}

static sm_rc evaluate_loop(const sm_expr *self, sm_eval *eval, sm_value *out) {
    const sm_term *term = sm_term_of(self);
    sm_value list;
    SM_CHECK(sm_term_typed(term->args[ARG_LIST], eval, KINDS_LIST, &list));
    return list.kind == VALUE_NULL ? sm_give(out, list) : term->apply(term, eval, &list, out);
}

void sm_choose_loop(sm_term *term) {
    term->base.evaluate = evaluate_loop;
    term->apply = quantify;
    if (term->kind == EXPR_LIST_COMPREHENSION) term->apply = comprehend;
    if (term->kind == EXPR_REDUCE) term->apply = reduce;
}
