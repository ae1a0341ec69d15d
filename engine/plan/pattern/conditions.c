/* Rewrites conditions into conjuncts, and each conjunct into the most specific thing that the join knows: a
 * label, a pair of different nodes, a comparison of properties, a seed, and only failing those an expression.
 */
#include "engine/plan/pattern/builder.h"

#include <stdio.h>
#include <string.h>

#include "index/labels.h"

/* Past this, what is left of a conjunction stays one expression, so that planning time is bounded. */
enum { MOST_TESTS = 1024, LONGEST_TEXT = 100 };

/* Arrays in the arena double whenever their count reaches a power of two. */
static sm_rc make_room(sm_arena *arena, void *array, uint32_t count, size_t item_size) {
    if (count & (count - 1)) return RC_OK;
    void *old, *items = sm_arena_zeroed(arena, count ? 2 * (size_t)count : 1, item_size);
    if (!items) return RC_LIMIT;
    memcpy(&old, array, sizeof old);
    if (count) memcpy(items, old, count * item_size);
    memcpy(array, &items, sizeof items);
    return RC_OK;
}

static sm_rc append(sm_arena *arena, sm_expr_list *list, const sm_ast_expr *expr, uint32_t *index) {
    SM_CHECK(make_room(arena, &list->items, list->count, sizeof(sm_ast_expr *)));
    *index = list->count++;
    list->items[*index] = expr;
    return RC_OK;
}

static sm_rc new_expr(sm_arena *arena, sm_ast_expr model, const sm_ast_expr *first, const sm_ast_expr *second,
                      sm_ast_expr **out) {
    SM_CHECK(SM_NEW(arena, *out, 1));
    **out = model;
    SM_CHECK(SM_NEW(arena, (*out)->args, 2));
    (*out)->args[0] = (sm_ast_expr *)first;
    (*out)->args[1] = (sm_ast_expr *)second;
    (*out)->arg_count = (first != NULL) + (second != NULL);
    return RC_OK;
}

static sm_rc variable_of(sm_arena *arena, const sm_ast_element *element, sm_ast_expr **out) {
    sm_ast_expr model = {
        .kind = EXPR_VARIABLE, .span = element->span, .name = element->variable, .slot = element->slot};
    return new_expr(arena, model, NULL, NULL, out);
}

static void note_any(void *context, uint32_t slot) {
    (void)slot;
    *(bool *)context = true;
}

bool sm_expr_reads_row(const sm_ast_expr *expr) {
    bool reads = false;
    sm_ast_visit_slots(expr, note_any, &reads);
    return reads;
}

typedef struct {
    const sm_pattern_builder *builder;
    sm_test *test;
    sm_rc rc;
} read_finder;

static void note_read(void *context, uint32_t slot) {
    read_finder *f = context;
    uint32_t node = sm_builder_node(f->builder, slot), rel = sm_builder_rel(f->builder, slot);
    if (f->rc != RC_OK) return;
    if (node != SM_NONE)
        f->rc = sm_indexes_add(f->builder->arena, &f->test->nodes, node);
    else if (rel != SM_NONE)
        f->rc = sm_indexes_add(f->builder->arena, &f->test->rels, rel);
    else
        f->test->varies = true;
}

/* What is random is drawn afresh for each match, as if it read all of it. */
static sm_rc find_reads(const sm_pattern_builder *b, const sm_ast_expr *expr, sm_test *test) {
    read_finder f = {b, test, RC_OK};
    sm_ast_visit_slots(expr, note_read, &f);
    if (sm_ast_is_deterministic(expr)) return f.rc;
    test->varies = true;
    for (uint32_t n = 0; n < b->plan->pattern.node_count; n++) note_read(&f, b->plan->node_slots[n]);
    for (uint32_t r = 0; r < b->plan->pattern.rel_count; r++)
        if (b->plan->rel_slots[r] != SM_NONE) note_read(&f, b->plan->rel_slots[r]);
    return f.rc;
}

static uint32_t slot_filtered_by(const sm_pattern_builder *b, const sm_test *test) {
    return test->nodes.count ? b->plan->node_slots[test->nodes.items[0]]
                             : b->plan->rel_slots[test->rels.items[0]];
}

static uint32_t shape_of(const sm_pattern_builder *b, const sm_test *test, const sm_ast_expr *source) {
    const sm_pattern *pattern = &b->plan->pattern;
    for (uint32_t t = 0; source && sm_test_is_filter(test) && t < pattern->test_count; t++) {
        const sm_test *other = &pattern->tests[t];
        if (b->test_sources[t] && sm_test_is_filter(other) &&
            sm_ast_equal(source, b->test_sources[t], slot_filtered_by(b, test), slot_filtered_by(b, other)))
            return other->shape;
    }
    return pattern->test_count;
}

static sm_rc text_of(const sm_pattern_builder *b, const char *prefix, sm_span span, const char **out) {
    char text[LONGEST_TEXT + 16];
    const char *source = b->statement->text + span.start;
    uint32_t whole = span.end - span.start, shown = SM_MIN(whole, (uint32_t)LONGEST_TEXT);
    while (shown && shown < whole && (source[shown] & 0xc0) == 0x80) shown--;
    int length =
        snprintf(text, sizeof text, "%s%.*s%s", prefix, (int)shown, source, shown < whole ? "..." : "");
    for (char *c = text; *c; c++)
        if ((unsigned char)*c < ' ') *c = ' ';
    return (*out = sm_arena_copy(b->arena, text, (size_t)length)) ? RC_OK : RC_LIMIT;
}

static sm_rc add_test(sm_pattern_builder *b, sm_test test, const sm_ast_expr *source) {
    sm_pattern *pattern = &b->plan->pattern;
    SM_CHECK(make_room(b->arena, &pattern->tests, pattern->test_count, sizeof test));
    SM_CHECK(make_room(b->arena, &b->test_sources, pattern->test_count, sizeof(sm_ast_expr *)));
    test.shape = shape_of(b, &test, source);
    b->test_sources[pattern->test_count] = source;
    pattern->tests[pattern->test_count++] = test;
    return RC_OK;
}

sm_rc sm_builder_add_label(sm_pattern_builder *b, uint32_t node, sm_ast_name name) {
    sm_pattern *pattern = &b->plan->pattern;
    uint32_t label = sm_catalog_find_name(b->catalog, NAME_LABEL, name.text, name.length);
    pattern->is_impossible |= label == SM_NONE;
    if (label == SM_NONE || sm_indexes_have(pattern->nodes[node].labels, label)) return RC_OK;
    SM_CHECK(sm_indexes_add(b->arena, &pattern->nodes[node].labels, label));
    if (sm_label_fills_range(&b->catalog->labels[label])) return RC_OK;
    sm_test test = {.kind = TEST_LABEL, .subject = label};
    SM_CHECK(sm_indexes_add(b->arena, &test.nodes, node));
    SM_CHECK(text_of(b, ":", name.span, &test.text));
    return add_test(b, test, NULL);
}

static void seed(const sm_pattern_builder *b, uint32_t node, sm_seed_source source) {
    if (b->plan->pattern.nodes[node].is_seeded) return;
    b->plan->pattern.nodes[node].is_seeded = true;
    b->plan->seeds[node] = source;
}

static sm_rc add_variable_value(const sm_pattern_builder *b, const sm_ast_element *element, uint32_t *index) {
    sm_ast_expr *variable;
    SM_CHECK(variable_of(b->arena, element, &variable));
    return append(b->arena, &b->plan->values, variable, index);
}

sm_rc sm_builder_add_given_node(sm_pattern_builder *b, const sm_ast_element *element) {
    sm_seed_source *source = &b->plan->seeds[sm_builder_node(b, element->slot)];
    source->kind = SEED_NODE;
    return add_variable_value(b, element, &source->value);
}

sm_rc sm_builder_add_given_rel(sm_pattern_builder *b, uint32_t r, const sm_ast_element *element) {
    const sm_pattern_rel *rel = &b->plan->pattern.rels[r];
    sm_test test = {.kind = TEST_GIVEN_EDGE, .varies = true};
    SM_CHECK(add_variable_value(b, element, &test.subject));
    SM_CHECK(sm_indexes_add(b->arena, &test.rels, r));
    SM_CHECK(text_of(b, "given ", element->variable.span, &test.text));
    seed(b, rel->from,
         (sm_seed_source){rel->is_directed ? SEED_EDGE_SOURCE : SEED_EDGE_END, test.subject, SM_NONE});
    return add_test(b, test, NULL);
}

static uint32_t node_named_by(const sm_pattern_builder *b, const sm_ast_expr *expr) {
    return expr->kind == EXPR_VARIABLE ? sm_builder_node(b, expr->slot) : SM_NONE;
}

static bool as_property(const sm_pattern_builder *b, const sm_ast_expr *expr, sm_term *out) {
    if (expr->kind != EXPR_PROPERTY || expr->args[0]->kind != EXPR_VARIABLE) return false;
    uint32_t key = sm_catalog_find_name(b->catalog, NAME_KEY, expr->name.text, expr->name.length);
    *out = (sm_term){TERM_NODE, node_named_by(b, expr->args[0]), key, SM_NONE};
    if (out->index == SM_NONE)
        *out = (sm_term){TERM_REL, sm_builder_rel(b, expr->args[0]->slot), key, SM_NONE};
    else if (key != SM_NONE)
        out->column =
            sm_catalog_find_column(b->catalog, (sm_column_name){SM_NODE_COLUMNS, DIRECTION_OUT, key});
    return out->index != SM_NONE;
}

/* `*is_value` says whether the expression can be evaluated before matching starts; if so, it will be. */
static sm_rc as_value(const sm_pattern_builder *b, const sm_ast_expr *expr, sm_term *out, bool *is_value) {
    sm_test reads = {0};
    SM_CHECK(find_reads(b, expr, &reads));
    if (!(*is_value = !reads.nodes.count && !reads.rels.count)) return RC_OK;
    *out = (sm_term){.kind = TERM_VALUE};
    return append(b->arena, &b->plan->values, expr, &out->index);
}

static bool is_indexed(const sm_pattern_builder *b, const sm_term *term) {
    return term->column != SM_NONE && b->catalog->columns[term->column].indexed;
}

/* Makes the test a TEST_COMPARE if it can. */
static sm_rc try_comparison(const sm_pattern_builder *b, const sm_ast_expr *expr, bool is_negated,
                            sm_test *test) {
    static const sm_comparison mirrored[] = {
        [COMPARE_EQ] = COMPARE_EQ, [COMPARE_NE] = COMPARE_NE, [COMPARE_LT] = COMPARE_GT,
        [COMPARE_LE] = COMPARE_GE, [COMPARE_GT] = COMPARE_LT, [COMPARE_GE] = COMPARE_LE};
    bool is_mirrored = !as_property(b, expr->args[0], &test->left);
    if (is_mirrored && !as_property(b, expr->args[1], &test->left)) return RC_OK;
    bool is_plain = as_property(b, expr->args[!is_mirrored], &test->right);
    if (!is_plain) SM_CHECK(as_value(b, expr->args[!is_mirrored], &test->right, &is_plain));
    if (!is_plain) return RC_OK;
    test->kind = TEST_COMPARE;
    test->comparison = is_mirrored ? mirrored[expr->comparison] : expr->comparison;
    test->is_negated = is_negated;
    if (test->comparison == (is_negated ? COMPARE_NE : COMPARE_EQ) && test->right.kind == TERM_VALUE &&
        is_indexed(b, &test->left))
        seed(b, test->left.index, (sm_seed_source){SEED_ID, test->right.index, test->left.key});
    return RC_OK;
}

static sm_rc try_seed_list(const sm_pattern_builder *b, const sm_ast_expr *expr) {
    sm_term property, list;
    bool is_value;
    if (!as_property(b, expr->args[0], &property) || !is_indexed(b, &property)) return RC_OK;
    SM_CHECK(as_value(b, expr->args[1], &list, &is_value));
    if (is_value) seed(b, property.index, (sm_seed_source){SEED_ID_LIST, list.index, property.key});
    return RC_OK;
}

static bool try_different_nodes(const sm_pattern_builder *b, const sm_ast_expr *expr, bool is_negated) {
    if (expr->kind != EXPR_COMPARE || expr->comparison != (is_negated ? COMPARE_EQ : COMPARE_NE))
        return false;
    sm_pattern *pattern = &b->plan->pattern;
    uint32_t x = node_named_by(b, expr->args[0]), y = node_named_by(b, expr->args[1]);
    if (x == SM_NONE || y == SM_NONE) return false;
    pattern->must_differ[sm_node_pair(pattern, x, y)] = pattern->must_differ[sm_node_pair(pattern, y, x)] =
        true;
    return true;
}

static sm_rc add_conjunct(sm_pattern_builder *b, const sm_ast_expr *expr, bool is_negated) {
    if (try_different_nodes(b, expr, is_negated)) return RC_OK;
    if (expr->kind == EXPR_HAS_LABELS && !is_negated && node_named_by(b, expr->args[0]) != SM_NONE) {
        for (uint32_t i = 0; i < expr->name_count; i++)
            SM_CHECK(sm_builder_add_label(b, node_named_by(b, expr->args[0]), expr->names[i]));
        return RC_OK;
    }
    sm_ast_expr *whole = (sm_ast_expr *)expr;
    if (is_negated)
        SM_CHECK(new_expr(b->arena, (sm_ast_expr){.kind = EXPR_NOT, .span = expr->span}, expr, NULL, &whole));
    sm_test test = {.kind = TEST_EXPRESSION};
    SM_CHECK(find_reads(b, expr, &test));
    if (!test.nodes.count && !test.rels.count)
        return append(b->arena, &b->plan->guards, whole, &test.subject);
    if (expr->kind == EXPR_COMPARE) SM_CHECK(try_comparison(b, expr, is_negated, &test));
    if (expr->kind == EXPR_IN && !is_negated) SM_CHECK(try_seed_list(b, expr));
    if (test.kind == TEST_EXPRESSION) SM_CHECK(append(b->arena, &b->plan->conditions, whole, &test.subject));
    SM_CHECK(text_of(b, is_negated ? "NOT " : "", expr->span, &test.text));
    return add_test(b, test, whole);
}

/* De Morgan's laws hold in three-valued logic. */
static sm_rc split(sm_pattern_builder *b, const sm_ast_expr *expr, bool is_negated) {
    if (expr->kind == EXPR_NOT) return split(b, expr->args[0], !is_negated);
    if (expr->kind != (is_negated ? EXPR_OR : EXPR_AND)) return add_conjunct(b, expr, is_negated);
    for (uint32_t i = 0; i < expr->arg_count; i++) {
        if (b->plan->pattern.test_count >= MOST_TESTS && i + 1 < expr->arg_count) {
            sm_ast_expr *rest = sm_arena_copy(b->arena, expr, sizeof *expr);
            if (!rest) return RC_LIMIT;
            rest->args += i;
            rest->arg_count -= i;
            return add_conjunct(b, rest, is_negated);
        }
        SM_CHECK(split(b, expr->args[i], is_negated));
    }
    return RC_OK;
}

sm_rc sm_builder_add_condition(sm_pattern_builder *b, const sm_ast_expr *condition) {
    return split(b, condition, false);
}

sm_rc sm_builder_add_properties(sm_pattern_builder *b, const sm_ast_element *element) {
    const sm_ast_expr *map = element->properties;
    if (!map || !map->arg_count) return RC_OK;
    sm_ast_expr *variable, *all;
    SM_CHECK(variable_of(b->arena, element, &variable));
    SM_CHECK(SM_NEW(b->arena, all, 1));
    *all = (sm_ast_expr){.kind = EXPR_AND, .span = map->span, .arg_count = map->arg_count};
    SM_CHECK(SM_NEW(b->arena, all->args, map->arg_count));
    for (uint32_t i = 0; i < map->arg_count; i++) {
        sm_span span = {map->names[i].span.start, map->args[i]->span.end};
        sm_ast_expr *property;
        SM_CHECK(new_expr(b->arena, (sm_ast_expr){.kind = EXPR_PROPERTY, .span = span, .name = map->names[i]},
                          variable, NULL, &property));
        SM_CHECK(new_expr(b->arena,
                          (sm_ast_expr){.kind = EXPR_COMPARE, .span = span, .comparison = COMPARE_EQ},
                          property, map->args[i], &all->args[i]));
    }
    return split(b, all, false);
}
