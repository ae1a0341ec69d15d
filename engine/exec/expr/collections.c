/* Making lists and maps, and taking them apart. */
#include "engine/exec/expr/term.h"
#include "storage/value/map.h"

static sm_rc evaluate_list(const sm_expr *self, sm_eval *eval, sm_value *out) {
    const sm_term *term = sm_term_of(self);
    sm_value *items = NULL;
    SM_CHECK(sm_new_items(term, eval, term->arg_count, &items));
    for (uint32_t i = 0; i < term->arg_count; i++) SM_CHECK(sm_term_value(term->args[i], eval, &items[i]));
    return sm_give_nested(term, eval, sm_list(items, term->arg_count), out);
}

/* The entries of `base`, and over them those that the arguments from `first` on give. */
static sm_rc build_map(const sm_term *term, sm_eval *eval, const sm_value *base, uint32_t first,
                       sm_value *out) {
    sm_value *items = NULL;
    SM_CHECK(sm_new_items(term, eval, 2 * ((uint64_t)base->length + term->arg_count), &items));
    size_t count = 0;
    for (; count < 2 * (size_t)base->length; count++) items[count] = base->items[count];
    for (uint32_t i = first; i < term->arg_count; i++) {
        if (!term->args[i]) continue;
        items[count++] = term->value.items[i];
        SM_CHECK(sm_term_value(term->args[i], eval, &items[count++]));
    }
    return sm_give_nested(term, eval, sm_map_of(items, (uint32_t)(count / 2)), out);
}

static sm_rc evaluate_map(const sm_expr *self, sm_eval *eval, sm_value *out) {
    return build_map(sm_term_of(self), eval, &(sm_value){.kind = VALUE_MAP}, 0, out);
}

static sm_rc evaluate_map_projection(const sm_expr *self, sm_eval *eval, sm_value *out) {
    const sm_term *term = sm_term_of(self);
    sm_value subject;
    SM_CHECK(sm_term_typed(term->args[0], eval, KINDS_KEYED, &subject));
    if (subject.kind == VALUE_NULL) return sm_give(out, subject);
    bool takes_all = false;
    for (uint32_t i = 1; i < term->arg_count; i++) takes_all |= !term->args[i];
    sm_value base = {.kind = VALUE_MAP};
    if (takes_all) SM_CHECK(sm_all_properties(eval, &subject, &base));
    return build_map(term, eval, &base, 1, out);
}

/* A negative position counts from the end. */
static int64_t from_start(int64_t position, const sm_value *list) {
    return position < 0 ? position + list->length : position;
}

static sm_value item_at(const sm_value *list, int64_t position) {
    int64_t index = from_start(position, list);
    return index >= 0 && index < list->length ? list->items[index] : sm_null();
}

static sm_value sublist(const sm_value *list, int64_t from, int64_t to) {
    int64_t first = SM_MAX(from_start(from, list), 0);
    int64_t end = SM_MIN(from_start(to, list), list->length);
    return first < end ? sm_list(list->items + first, (uint32_t)(end - first)) : sm_list(list->items, 0);
}

static sm_rc apply_index(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    sm_kinds wanted = args[0].kind == VALUE_LIST ? KINDS_INTEGER : KINDS_STRING;
    if (sm_kinds_of(&args[1]) != wanted) return sm_term_mismatch(term->args[1], eval, &args[1], wanted);
    if (args[0].kind == VALUE_LIST) return sm_give(out, item_at(&args[0], args[1].integer));
    return sm_property_by_name(term, eval, &args[0], &args[1], out);
}

static sm_rc apply_slice(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    (void)eval;
    return sm_give(out, sublist(&args[0], term->args[1] ? args[1].integer : 0,
                                term->args[2] ? args[2].integer : INT64_MAX));
}

sm_rc sm_choose_collection(sm_term *term, const sm_ast_expr *ast, sm_arena *arena) {
    static const sm_kinds index_kinds[] = {KINDS_LIST | KINDS_KEYED, KINDS_ANY};
    static const sm_kinds slice_kinds[] = {KINDS_LIST, KINDS_INTEGER, KINDS_INTEGER};
    if (ast->kind == EXPR_INDEX) {
        sm_make_strict(term, apply_index, index_kinds);
    } else if (ast->kind == EXPR_SLICE) {
        sm_make_strict(term, apply_slice, slice_kinds);
    } else if (ast->kind == EXPR_LIST) {
        term->base.evaluate = evaluate_list;
    } else {
        sm_value *keys;
        SM_CHECK(SM_NEW(arena, keys, ast->name_count));
        for (uint32_t i = 0; i < ast->name_count; i++)
            keys[i] = sm_string(ast->names[i].text, ast->names[i].length);
        term->value = sm_list(keys, ast->name_count);
        term->base.evaluate = ast->kind == EXPR_MAP ? evaluate_map : evaluate_map_projection;
    }
    return RC_OK;
}

static sm_rc apply_range(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    enum { ITEMS_BETWEEN_CHECKS = 1 << 16 };
    int64_t first = args[0].integer;
    int64_t last = args[1].integer;
    int64_t step = term->arg_count == 3 ? args[2].integer : 1;
    if (step == 0) return sm_term_fail(term->args[2], eval, RC_QUERY, "the step of range() cannot be zero");
    __int128 steps = ((__int128)last - first) / step;
    bool is_empty = step > 0 ? first > last : first < last;
    uint64_t count = is_empty ? 0 : (uint64_t)SM_MIN(steps + 1, UINT32_MAX);
    sm_value *items = NULL;
    SM_CHECK(sm_new_items(term, eval, count, &items));
    for (uint64_t i = 0; i < count; i++) {
        if (i % ITEMS_BETWEEN_CHECKS == 0) SM_CHECK(sm_job_check(eval->job));
        items[i] = sm_integer((int64_t)((uint64_t)first + i * (uint64_t)step));
    }
    return sm_give(out, sm_list(items, (uint32_t)count));
}

static sm_rc apply_reverse(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    if (args->kind == VALUE_STRING) return sm_reverse_string(term, eval, args, out);
    sm_value *items = NULL;
    SM_CHECK(sm_new_items(term, eval, args->length, &items));
    for (uint32_t i = 0; i < args->length; i++) items[i] = args->items[args->length - 1 - i];
    return sm_give(out, sm_list(items, args->length));
}

static sm_rc apply_accessor(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    (void)eval;
    switch (term->function) {
    case FUNCTION_SIZE:
        return sm_give(out, sm_integer(args->kind == VALUE_STRING ? sm_character_count(args) : args->length));
    case FUNCTION_IS_EMPTY:
        return sm_give(out, sm_boolean(args->length == 0));
    case FUNCTION_HEAD:
        return sm_give(out, item_at(args, 0));
    case FUNCTION_LAST:
        return sm_give(out, item_at(args, -1));
    default:
        return sm_give(out, sublist(args, 1, INT64_MAX));
    }
}

sm_apply sm_list_function(sm_function function) {
    if (function == FUNCTION_RANGE) return apply_range;
    return function == FUNCTION_REVERSE ? apply_reverse : apply_accessor;
}
