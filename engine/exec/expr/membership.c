/* IN. A long constant list of scalars becomes a hash set; any other list is searched. */
#include "engine/exec/expr/term.h"

#define LEAST_HASHED_ITEMS 8

/* Open addressing, at most half full. */
struct sm_constant_set {
    const sm_value *items;
    uint32_t *cells; /* an index into `items` counted from 1, or 0 */
    size_t mask;
    bool has_null;
};

/* The cell that holds an item equal to `value`, or else the empty one where it belongs. */
static uint32_t *find_cell(const sm_constant_set *set, const sm_value *value) {
    for (size_t at = sm_value_hash(value);; at++) {
        uint32_t *cell = &set->cells[at & set->mask];
        if (!*cell || sm_value_order(&set->items[*cell - 1], value) == 0) return cell;
    }
}

static sm_rc evaluate_in_set(const sm_expr *self, sm_eval *eval, sm_value *out) {
    const sm_term *term = sm_term_of(self);
    sm_value value;
    SM_CHECK(sm_term_value(term->args[0], eval, &value));
    if (value.kind == VALUE_NULL) return sm_give(out, value);
    if (*find_cell(term->set, &value)) return sm_give(out, sm_boolean(true));
    return sm_give(out, term->set->has_null ? sm_null() : sm_boolean(false));
}

static sm_rc evaluate_in_list(const sm_expr *self, sm_eval *eval, sm_value *out) {
    const sm_term *term = sm_term_of(self);
    sm_value value;
    sm_value list;
    SM_CHECK(sm_term_value(term->args[0], eval, &value));
    SM_CHECK(sm_term_typed(term->args[1], eval, KINDS_LIST, &list));
    if (list.kind == VALUE_NULL) return sm_give(out, list);
    sm_truth found = TRUTH_FALSE;
    for (uint32_t i = 0; i < list.length && found != TRUTH_TRUE; i++) {
        const sm_value *item = &list.items[i];
        bool are_integers = value.kind == VALUE_INTEGER && item->kind == VALUE_INTEGER;
        sm_truth truth = are_integers ? (sm_truth)(value.integer == item->integer)
                                      : sm_value_compare(COMPARE_EQ, &value, item);
        if (truth != TRUTH_FALSE) found = truth;
    }
    return sm_give(out, sm_truth_value(found));
}

/* A list or a map may be neither equal nor unequal to another, which a hash set cannot tell. */
static bool is_worth_hashing(const sm_term *list) {
    if (list->shape != SHAPE_CONSTANT || list->value.kind != VALUE_LIST) return false;
    for (uint32_t i = 0; i < list->value.length; i++)
        if (!sm_kinds_fit(sm_kinds_of(&list->value.items[i]), KINDS_SCALAR)) return false;
    return list->value.length >= LEAST_HASHED_ITEMS;
}

sm_rc sm_choose_membership(sm_term *term, sm_arena *arena) {
    term->base.evaluate = evaluate_in_list;
    if (!is_worth_hashing(term->args[1])) return RC_OK;
    const sm_value *list = &term->args[1]->value;
    size_t capacity = 1;
    while (capacity < 2 * (size_t)list->length) capacity *= 2;
    sm_constant_set *set;
    SM_CHECK(SM_NEW(arena, set, 1));
    *set = (sm_constant_set){.items = list->items, .mask = capacity - 1};
    SM_CHECK(SM_NEW(arena, set->cells, capacity));
    for (uint32_t i = 0; i < list->length; i++) {
        const sm_value *item = &list->items[i];
        set->has_null |= item->kind == VALUE_NULL;
        /* Null and NaN equal nothing, not even themselves. */
        if (sm_value_compare(COMPARE_EQ, item, item) == TRUTH_TRUE) *find_cell(set, item) = i + 1;
    }
    term->set = set;
    term->base.evaluate = evaluate_in_set;
    return RC_OK;
}
