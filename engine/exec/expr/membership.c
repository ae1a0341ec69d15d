/* IN. A long list of scalars that is a constant or a parameter becomes a hash set; any other list is
 * searched. */
#include "engine/exec/expr/term.h"

#define LEAST_HASHED_ITEMS 8

/* Open addressing, at most half full. A list that is not worth hashing has no cells. */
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

static sm_rc look_up(const sm_term *term, const sm_constant_set *set, sm_eval *eval, sm_value *out) {
    sm_value value;
    SM_CHECK(sm_term_value(term->args[0], eval, &value));
    if (value.kind == VALUE_NULL) return sm_give(out, value);
    if (*find_cell(set, &value)) return sm_give(out, sm_boolean(true));
    return sm_give(out, set->has_null ? sm_null() : sm_boolean(false));
}

static sm_rc evaluate_in_set(const sm_expr *self, sm_eval *eval, sm_value *out) {
    return look_up(sm_term_of(self), sm_term_of(self)->set, eval, out);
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

static sm_rc evaluate_in_parameter(const sm_expr *self, sm_eval *eval, sm_value *out) {
    const sm_term *term = sm_term_of(self);
    const sm_constant_set *set = &eval->parameter_sets[term->args[1]->slot];
    return set->cells ? look_up(term, set, eval, out) : evaluate_in_list(self, eval, out);
}

/* A list or a map may be neither equal nor unequal to another, which a hash set cannot tell. */
static bool is_worth_hashing(const sm_value *list) {
    if (list->kind != VALUE_LIST) return false;
    for (uint32_t i = 0; i < list->length; i++)
        if (!sm_kinds_fit(sm_kinds_of(&list->items[i]), KINDS_SCALAR)) return false;
    return list->length >= LEAST_HASHED_ITEMS;
}

static sm_rc fill_set(sm_arena *arena, const sm_value *list, sm_constant_set *set) {
    size_t capacity = 1;
    while (capacity < 2 * (size_t)list->length) capacity *= 2;
    *set = (sm_constant_set){.items = list->items, .mask = capacity - 1};
    SM_CHECK(SM_NEW(arena, set->cells, capacity));
    for (uint32_t i = 0; i < list->length; i++) {
        const sm_value *item = &list->items[i];
        set->has_null |= item->kind == VALUE_NULL;
        /* Null and NaN equal nothing, not even themselves. */
        if (sm_value_compare(COMPARE_EQ, item, item) == TRUTH_TRUE) *find_cell(set, item) = i + 1;
    }
    return RC_OK;
}

sm_rc sm_hash_parameters(sm_arena *arena, const sm_value *parameters, const bool *is_searched, uint32_t count,
                         const sm_constant_set **out) {
    sm_constant_set *sets;
    SM_CHECK(SM_NEW(arena, sets, count));
    *out = sets;
    for (uint32_t i = 0; i < count; i++)
        if (is_searched[i] && is_worth_hashing(&parameters[i]))
            SM_CHECK(fill_set(arena, &parameters[i], &sets[i]));
    return RC_OK;
}

sm_rc sm_choose_membership(sm_term *term, const sm_ast_expr *ast, const sm_compiler *compiler) {
    const sm_term *list = term->args[1];
    term->base.evaluate = evaluate_in_list;
    if (ast->args[1]->kind == EXPR_PARAMETER && compiler->is_searched) {
        compiler->is_searched[list->slot] = true;
        term->base.evaluate = evaluate_in_parameter;
    }
    if (list->shape != SHAPE_CONSTANT || !is_worth_hashing(&list->value)) return RC_OK;
    sm_constant_set *set;
    SM_CHECK(SM_NEW(compiler->arena, set, 1));
    term->set = set;
    term->base.evaluate = evaluate_in_set;
    return fill_set(compiler->arena, &list->value, set);
}
