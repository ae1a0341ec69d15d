/* Rewrites conditions into conjuncts, and each conjunct into the most specific thing that the join knows: a
 * label, a pair of different nodes, a comparison of properties, a seed, and only failing those an expression.
 */
#include "engine/plan/pattern/builder.h"

#include <stdio.h>
#include <string.h>

#include "engine/cypher/functions.h"
#include "index/ids.h"
#include "index/labels.h"
#include "star/tester.h"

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
    sm_row_fill fill;
    uint32_t slot; /* the last one read */
    sm_rc rc;
} read_finder;

static void note(read_finder *f, sm_indexes *indexes, uint32_t item) {
    if (f->rc == RC_OK) f->rc = sm_indexes_add(f->builder->arena, indexes, item);
}

static void note_path(read_finder *f, uint32_t index) {
    const sm_pattern_plan *plan = f->builder->plan;
    const sm_path_variable *path = &plan->paths[index];
    note(f, &f->fill.paths, index);
    if (!path->is_list) note(f, &f->test->nodes, path->first_node);
    for (uint32_t r = path->first_rel; r < path->first_rel + path->rel_count; r++) {
        note(f, &f->test->rels, r);
        if (path->is_list) continue;
        note(f, &f->test->nodes, plan->pattern.rels[r].from);
        note(f, &f->test->nodes, plan->pattern.rels[r].to);
    }
}

static void note_read(void *context, uint32_t slot) {
    read_finder *f = context;
    uint32_t node = sm_builder_node(f->builder, slot), rel = sm_builder_rel(f->builder, slot);
    uint32_t path = sm_builder_path(f->builder, slot);
    f->slot = slot;
    if (node != SM_NONE && !(f->builder->hop_slot != SM_NONE && f->builder->plan->is_given[node])) {
        note(f, &f->test->nodes, node);
        note(f, &f->fill.nodes, node);
    } else if (rel != SM_NONE) {
        note(f, &f->test->rels, rel);
        if (slot != f->builder->hop_slot) note(f, &f->fill.rels, rel);
    } else if (path != SM_NONE) {
        note_path(f, path);
    } else {
        f->test->varies = true;
    }
}

/* What is random is drawn afresh for each match, as if it read all of it. */
static read_finder find_reads(const sm_pattern_builder *b, const sm_ast_expr *expr, sm_test *test) {
    read_finder f = {b, test, {.hop_slot = b->hop_slot}, SM_NONE, RC_OK};
    sm_ast_visit_slots(expr, note_read, &f);
    if (sm_ast_is_deterministic(expr)) return f;
    test->varies = true;
    for (uint32_t n = 0; n < b->plan->pattern.node_count; n++) note(&f, &test->nodes, n);
    for (uint32_t r = 0; r < b->plan->pattern.rel_count; r++) note(&f, &test->rels, r);
    return f;
}

static uint32_t shape_of(const sm_pattern_builder *b, const sm_test *test, const sm_ast_expr *source,
                         uint32_t slot) {
    const sm_pattern *pattern = &b->plan->pattern;
    for (uint32_t t = 0; source && sm_test_is_filter(test) && t < pattern->test_count; t++) {
        const sm_test *other = &pattern->tests[t];
        if (b->test_sources[t] && sm_test_is_filter(other) &&
            sm_ast_equal(source, b->test_sources[t], slot, b->filtered_slots[t]))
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

/* `slot` is the variable that the source reads, if it is a filter. */
static sm_rc add_test(sm_pattern_builder *b, sm_test test, const sm_ast_expr *source, uint32_t slot) {
    sm_pattern *pattern = &b->plan->pattern;
    SM_CHECK(make_room(b->arena, &pattern->tests, pattern->test_count, sizeof test));
    SM_CHECK(make_room(b->arena, &b->test_sources, pattern->test_count, sizeof(sm_ast_expr *)));
    SM_CHECK(make_room(b->arena, &b->filtered_slots, pattern->test_count, sizeof slot));
    if ((test.is_hop_test = b->hop_slot != SM_NONE))
        SM_CHECK(sm_indexes_add(b->arena, &pattern->rels[b->hop_rel].hop_tests, pattern->test_count));
    test.shape = shape_of(b, &test, source, slot);
    b->filtered_slots[pattern->test_count] = slot;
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
    return add_test(b, test, NULL, SM_NONE);
}

sm_rc sm_builder_add_share(sm_pattern_builder *b, uint32_t node, const sm_stripe *share) {
    sm_test test = {.kind = TEST_SHARE, .share = share, .text = "in this share"};
    SM_CHECK(sm_indexes_add(b->arena, &test.nodes, node));
    return add_test(b, test, NULL, SM_NONE);
}

sm_rc sm_builder_skip_holes(sm_pattern_builder *b) {
    const sm_pattern *pattern = &b->plan->pattern;
    for (uint32_t node = 0; sm_catalog_holes(b->catalog) && node < pattern->node_count; node++) {
        bool is_live = pattern->nodes[node].labels.count;
        for (const sm_pattern_rel *rel = pattern->rels; rel < pattern->rels + pattern->rel_count; rel++)
            is_live |= (rel->from == node || rel->to == node) && (!rel->is_variable || rel->least_hops);
        if (is_live) continue;
        sm_test test = {.kind = TEST_LABEL, .subject = SM_LABEL_LIVE, .text = "not deleted"};
        SM_CHECK(sm_indexes_add(b->arena, &test.nodes, node));
        SM_CHECK(add_test(b, test, NULL, SM_NONE));
    }
    return RC_OK;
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

sm_rc sm_builder_add_given_node(const sm_pattern_builder *b, const sm_ast_element *element) {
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
    return add_test(b, test, NULL, SM_NONE);
}

static uint32_t node_named_by(const sm_pattern_builder *b, const sm_ast_expr *expr) {
    return expr->kind == EXPR_VARIABLE && b->hop_slot == SM_NONE ? sm_builder_node(b, expr->slot) : SM_NONE;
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
    /* A shortest path of one hop has a variable for its edge, but binds a path. */
    return out->index != SM_NONE && (out->kind == TERM_NODE || b->hop_slot != SM_NONE ||
                                     !b->plan->pattern.rels[out->index].is_variable);
}

/* `*is_value` says whether the expression can be evaluated before matching starts; if so, it will be. */
static sm_rc as_value(const sm_pattern_builder *b, const sm_ast_expr *expr, sm_term *out, bool *is_value) {
    sm_test reads = {0};
    SM_CHECK(find_reads(b, expr, &reads).rc);
    /* What a hop test compares with must not fail for a path of no hops. */
    bool is_safe = b->hop_slot == SM_NONE || expr->kind <= EXPR_VARIABLE;
    if (!(*is_value = !reads.nodes.count && !reads.rels.count && is_safe)) return RC_OK;
    *out = (sm_term){.kind = TERM_VALUE};
    return append(b->arena, &b->plan->values, expr, &out->index);
}

/* Ids nearly always leave few vertices, and a value from the row has no scan to compete with. */
static sm_rc seed_by_equality(const sm_pattern_builder *b, const sm_term *property, uint32_t value,
                              bool is_list) {
    if (property->column == SM_NONE) return RC_OK;
    const sm_column_info *column = &b->catalog->columns[property->column];
    if (!column->indexed && !(column->is_ordered && sm_expr_reads_row(b->plan->values.items[value])))
        return sm_builder_use_index(b, property, is_list ? USE_LIST : USE_EQUAL, value);
    seed(b, property->index, (sm_seed_source){is_list ? SEED_ID_LIST : SEED_ID, value, property->key});
    return RC_OK;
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
    if (test->right.kind != TERM_VALUE) return RC_OK;
    if (test->comparison == (is_negated ? COMPARE_NE : COMPARE_EQ))
        return seed_by_equality(b, &test->left, test->right.index, false);
    /* NaN passes a negated range. */
    if (is_negated || test->comparison < COMPARE_LT) return RC_OK;
    return sm_builder_use_index(b, &test->left, test->comparison >= COMPARE_GT ? USE_FROM : USE_UP_TO,
                                test->right.index);
}

/* For IN and STARTS WITH. */
static sm_rc try_index(const sm_pattern_builder *b, const sm_ast_expr *expr) {
    sm_term property, operand;
    bool is_value;
    if (!as_property(b, expr->args[0], &property) || property.column == SM_NONE) return RC_OK;
    const sm_column_info *column = &b->catalog->columns[property.column];
    if (expr->kind == EXPR_IN ? !sm_column_has_index(column) : !column->is_ordered) return RC_OK;
    SM_CHECK(as_value(b, expr->args[1], &operand, &is_value));
    if (!is_value) return RC_OK;
    return expr->kind == EXPR_IN ? seed_by_equality(b, &property, operand.index, true)
                                 : sm_builder_use_index(b, &property, USE_PREFIX, operand.index);
}

static bool has_unique_ids(const sm_catalog *catalog, const sm_pattern_plan *plan, uint32_t node,
                           uint32_t column) {
    sm_indexes labels = plan->pattern.nodes[node].labels;
    return column != SM_NONE && sm_ids_are_unique(&catalog->columns[column], labels.items, labels.count);
}

uint32_t sm_node_identified_by(const sm_catalog *catalog, const sm_pattern_plan *plan,
                               const sm_ast_expr *expr) {
    const sm_pattern_builder b = {.catalog = catalog, .plan = (sm_pattern_plan *)plan, .hop_slot = SM_NONE};
    sm_term id;
    if (!as_property(&b, expr, &id)) return node_named_by(&b, expr);
    bool identifies = has_unique_ids(catalog, plan, id.index, id.column) &&
                      catalog->columns[id.column].values == catalog->vertex_count;
    return identifies ? id.index : SM_NONE;
}

bool sm_node_is_determined(const sm_catalog *catalog, const sm_pattern_plan *plan, uint32_t node) {
    const sm_seed_source *source = &plan->seeds[node];
    if (!plan->pattern.nodes[node].is_seeded || source->kind != SEED_ID) return plan->is_given[node];
    return has_unique_ids(
        catalog, plan, node,
        sm_catalog_find_column(catalog, (sm_column_name){SM_NODE_COLUMNS, DIRECTION_OUT, source->key}));
}

/* Ids tell two nodes apart if they are unique among the vertices of a label that both have, or of all. */
static bool are_comparable(const sm_pattern_builder *b, const sm_ast_expr *left, const sm_ast_expr *right) {
    sm_term x, y;
    if (left->kind == EXPR_VARIABLE && right->kind == EXPR_VARIABLE) return true;
    if (!as_property(b, left, &x) || !as_property(b, right, &y) || x.column != y.column) return false;
    sm_indexes labels = b->plan->pattern.nodes[x.index].labels;
    for (uint32_t i = 0; i < labels.count; i++)
        if (sm_indexes_have(b->plan->pattern.nodes[y.index].labels, labels.items[i]) &&
            sm_ids_are_unique(&b->catalog->columns[x.column], &labels.items[i], 1))
            return true;
    return sm_ids_are_unique(&b->catalog->columns[x.column], NULL, 0);
}

static bool try_different_nodes(const sm_pattern_builder *b, const sm_ast_expr *expr, bool is_negated) {
    if (b->hop_slot != SM_NONE || expr->kind != EXPR_COMPARE ||
        expr->comparison != (is_negated ? COMPARE_EQ : COMPARE_NE))
        return false;
    sm_pattern *pattern = &b->plan->pattern;
    uint32_t x = sm_node_identified_by(b->catalog, b->plan, expr->args[0]);
    uint32_t y = sm_node_identified_by(b->catalog, b->plan, expr->args[1]);
    if (x == SM_NONE || y == SM_NONE || !are_comparable(b, expr->args[0], expr->args[1])) return false;
    pattern->must_differ[sm_node_pair(pattern, x, y)] = pattern->must_differ[sm_node_pair(pattern, y, x)] =
        true;
    return true;
}

static sm_rc split(sm_pattern_builder *b, const sm_ast_expr *expr, bool is_negated);

/* Makes a condition on `slot` one that each edge of the relationship has to pass, unless it reads another
 * part of the match. */
static sm_rc try_hop_condition(sm_pattern_builder *b, uint32_t rel, uint32_t slot,
                               const sm_ast_expr *condition, bool is_negated, bool *is_added) {
    sm_test reads = {0};
    b->hop_slot = slot;
    b->hop_rel = rel;
    read_finder found = find_reads(b, condition, &reads);
    *is_added = !reads.nodes.count && !found.fill.rels.count && !found.fill.paths.count &&
                sm_ast_is_deterministic(condition);
    sm_rc rc = found.rc == RC_OK && *is_added ? split(b, condition, is_negated) : found.rc;
    b->hop_slot = SM_NONE;
    return rc;
}

static bool is_call(const sm_ast_expr *expr, sm_function function) {
    return expr->kind == EXPR_CALL && expr->function == function;
}

/* A quantifier over the nodes of a path, as one over the two ends of the edge that its own slot holds. */
static sm_rc over_ends(sm_arena *arena, const sm_ast_expr *expr, bool is_none, sm_ast_expr **out) {
    sm_ast_expr *edge, *ends[2], *list;
    sm_ast_expr model = {EXPR_VARIABLE, expr->span, .name = expr->name, .slot = expr->slot};
    SM_CHECK(new_expr(arena, model, NULL, NULL, &edge));
    for (int end = 0; end < 2; end++) {
        model =
            (sm_ast_expr){EXPR_CALL, expr->span, .function = end ? FUNCTION_END_NODE : FUNCTION_START_NODE};
        SM_CHECK(new_expr(arena, model, edge, NULL, &ends[end]));
    }
    SM_CHECK(new_expr(arena, (sm_ast_expr){.kind = EXPR_LIST, .span = expr->span}, ends[0], ends[1], &list));
    model = *expr;
    model.kind = is_none ? EXPR_NONE : EXPR_ALL;
    return new_expr(arena, model, list, expr->args[1], out);
}

/* all(e IN r WHERE ...) and none(...), also over relationships(p) and nodes(p). */
static sm_rc try_quantifier(sm_pattern_builder *b, const sm_ast_expr *expr, bool is_negated, bool *is_added) {
    bool is_none = expr->kind == (is_negated ? EXPR_ANY : EXPR_NONE);
    *is_added = false;
    if (b->hop_slot != SM_NONE || !(is_none || (expr->kind == EXPR_ALL && !is_negated)) || !expr->args[1])
        return RC_OK;
    const sm_ast_expr *list = expr->args[0];
    bool is_of_nodes = is_call(list, FUNCTION_NODES),
         is_of_path = is_of_nodes || is_call(list, FUNCTION_RELATIONSHIPS);
    if (is_of_path) list = list->args[0];
    uint32_t index = list->kind == EXPR_VARIABLE ? sm_builder_path(b, list->slot) : SM_NONE;
    if (index == SM_NONE || b->plan->paths[index].is_list == is_of_path) return RC_OK;
    const sm_path_variable *path = &b->plan->paths[index];
    sm_ast_expr *condition = expr->args[1];
    if (is_of_nodes) SM_CHECK(over_ends(b->arena, expr, is_none, &condition));
    bool has_fixed = false, has_edges = false;
    for (uint32_t r = path->first_rel; r < path->first_rel + path->rel_count; r++) {
        const sm_pattern_rel *rel = &b->plan->pattern.rels[r];
        has_fixed |= !rel->is_variable;
        has_edges |= rel->least_hops != 0;
        if (rel->is_variable)
            SM_CHECK(try_hop_condition(b, r, expr->slot, condition, is_none && !is_of_nodes, is_added));
    }
    *is_added &= !has_fixed && (has_edges || !is_of_nodes);
    return RC_OK;
}

const sm_ast_expr *sm_variable_measured_by(const sm_ast_expr *expr, bool *is_list) {
    if (!is_call(expr, FUNCTION_LENGTH) && !is_call(expr, FUNCTION_SIZE)) return NULL;
    const sm_ast_expr *measured = expr->args[0];
    *is_list = expr->function == FUNCTION_SIZE && !is_call(measured, FUNCTION_RELATIONSHIPS);
    if (expr->function == FUNCTION_SIZE && !*is_list) measured = measured->args[0];
    return measured->kind == EXPR_VARIABLE ? measured : NULL;
}

/* length(p) <= 3 and the like, for a path of one relationship, only narrow its bounds. */
static bool try_length_bound(const sm_pattern_builder *b, const sm_ast_expr *expr, bool is_negated) {
    if (expr->kind != EXPR_COMPARE || b->hop_slot != SM_NONE) return false;
    bool is_mirrored = expr->args[0]->kind == EXPR_LITERAL, is_list;
    const sm_ast_expr *variable = sm_variable_measured_by(expr->args[is_mirrored], &is_list),
                      *bound = expr->args[!is_mirrored];
    uint32_t index = variable ? sm_builder_path(b, variable->slot) : SM_NONE;
    if (index == SM_NONE || bound->kind != EXPR_LITERAL || bound->literal.kind != VALUE_INTEGER ||
        bound->literal.integer < 1 || bound->literal.integer > INT32_MAX)
        return false;
    const sm_path_variable *path = &b->plan->paths[index];
    if (path->is_list != is_list || path->rel_count != 1) return false;
    sm_pattern_rel *rel = &b->plan->pattern.rels[path->first_rel];
    unsigned outcomes =
        sm_passing_outcomes(&(sm_test){.comparison = expr->comparison, .is_negated = is_negated});
    bool shorter = outcomes & (is_mirrored ? 4 : 1), equal = outcomes & 2,
         longer = outcomes & (is_mirrored ? 1 : 4);
    if (!rel->is_variable || (shorter && longer)) return false;
    if (!shorter) rel->least_hops = SM_MAX(rel->least_hops, (uint32_t)bound->literal.integer + !equal);
    if (!longer) rel->most_hops = SM_MIN(rel->most_hops, (uint32_t)bound->literal.integer - !equal);
    return true;
}

/* The one path of a pattern predicate, however it is spelled; or NULL. */
static const sm_ast_path *only_path_of(const sm_ast_expr *expr) {
    const sm_ast_pattern *pattern = expr->kind == EXPR_PATTERN ? expr->pattern : NULL;
    const sm_ast_clause *clause =
        expr->kind == EXPR_EXISTS && !expr->query->next ? expr->query->clauses : NULL;
    if (clause && clause->kind == CLAUSE_MATCH && !clause->is_optional && !clause->where && !clause->next)
        pattern = &clause->pattern;
    return pattern && pattern->path_count == 1 && pattern->mode != MODE_DIFFERENT_NODES ? pattern->paths
                                                                                        : NULL;
}

/* Marks a predicate that only asks for an edge between two of the pattern's nodes. */
static sm_rc try_probe(const sm_pattern_builder *b, const sm_ast_expr *expr, bool is_negated, sm_test *test) {
    const sm_ast_path *path = only_path_of(expr);
    if (!path || path->kind != PATH_PLAIN || path->relationship_count != 1 || test->nodes.count != 2 ||
        test->rels.count || test->varies)
        return RC_OK;
    const sm_ast_relationship *rel = path->relationships;
    uint32_t ends[2];
    for (int i = 0; i < 2; i++) {
        const sm_ast_element *node = &path->nodes[i != (rel->arrow == ARROW_LEFT)];
        if ((ends[i] = sm_builder_node(b, node->slot)) == SM_NONE || node->name_count || node->properties)
            return RC_OK;
    }
    if (rel->is_variable_length || rel->element.properties) return RC_OK;
    test->is_probe = true;
    test->is_negated = is_negated;
    test->is_directed = rel->arrow != ARROW_EITHER;
    test->left = (sm_term){TERM_NODE, ends[0], SM_NONE, SM_NONE};
    test->right = (sm_term){TERM_NODE, ends[1], SM_NONE, SM_NONE};
    return sm_builder_resolve_types(b, &rel->element, &test->types);
}

static sm_rc add_expression(sm_pattern_builder *b, const sm_ast_expr *expr, sm_row_fill fill, sm_test *test) {
    SM_CHECK(make_room(b->arena, &b->plan->fills, b->plan->conditions.count, sizeof fill));
    b->plan->fills[b->plan->conditions.count] = fill;
    return append(b->arena, &b->plan->conditions, expr, &test->subject);
}

static sm_rc add_conjunct(sm_pattern_builder *b, const sm_ast_expr *expr, bool is_negated) {
    bool is_added;
    SM_CHECK(try_quantifier(b, expr, is_negated, &is_added));
    if (is_added || try_different_nodes(b, expr, is_negated) || try_length_bound(b, expr, is_negated))
        return RC_OK;
    if (expr->kind == EXPR_HAS_LABELS && !is_negated && node_named_by(b, expr->args[0]) != SM_NONE) {
        for (uint32_t i = 0; i < expr->name_count; i++)
            SM_CHECK(sm_builder_add_label(b, node_named_by(b, expr->args[0]), expr->names[i]));
        return RC_OK;
    }
    sm_ast_expr *whole = (sm_ast_expr *)expr;
    if (is_negated)
        SM_CHECK(new_expr(b->arena, (sm_ast_expr){.kind = EXPR_NOT, .span = expr->span}, expr, NULL, &whole));
    sm_test test = {.kind = TEST_EXPRESSION};
    read_finder reads = find_reads(b, expr, &test);
    SM_CHECK(reads.rc);
    if (b->hop_slot != SM_NONE) SM_CHECK(sm_indexes_add(b->arena, &test.rels, b->hop_rel));
    if (!test.nodes.count && !test.rels.count)
        return append(b->arena, &b->plan->guards, whole, &test.subject);
    if (expr->kind == EXPR_COMPARE) SM_CHECK(try_comparison(b, expr, is_negated, &test));
    if (test.kind != TEST_COMPARE) test.left = test.right = (sm_term){.kind = TERM_VALUE};
    if ((expr->kind == EXPR_IN || expr->kind == EXPR_STARTS_WITH) && !is_negated)
        SM_CHECK(try_index(b, expr));
    SM_CHECK(try_probe(b, expr, is_negated, &test));
    if (test.kind == TEST_EXPRESSION) SM_CHECK(add_expression(b, whole, reads.fill, &test));
    SM_CHECK(text_of(b, is_negated ? "NOT " : "", expr->span, &test.text));
    return add_test(b, test, reads.fill.paths.count ? NULL : whole, reads.slot);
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

/* The element's map as a condition. */
static sm_rc spell_properties(const sm_pattern_builder *b, const sm_ast_element *element, sm_ast_expr **out) {
    const sm_ast_expr *map = element->properties;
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
    *out = all;
    return RC_OK;
}

sm_rc sm_builder_add_node_properties(sm_pattern_builder *b, const sm_ast_element *element) {
    if (!element->properties) return RC_OK;
    sm_ast_expr *condition;
    SM_CHECK(spell_properties(b, element, &condition));
    return split(b, condition, false);
}

/* For a map that reads other parts of the match, and so can be tested only on the whole path. */
static sm_rc add_for_all_edges(sm_pattern_builder *b, const sm_ast_relationship *ast) {
    sm_ast_element edge = ast->element;
    edge.slot = ast->edge_slot;
    sm_ast_expr *list, *condition, *all;
    SM_CHECK(variable_of(b->arena, &ast->element, &list));
    SM_CHECK(spell_properties(b, &edge, &condition));
    SM_CHECK(new_expr(b->arena, (sm_ast_expr){EXPR_ALL, condition->span, .slot = edge.slot}, list, condition,
                      &all));
    return split(b, all, false);
}

sm_rc sm_builder_add_rel_properties(sm_pattern_builder *b, uint32_t rel, const sm_ast_relationship *ast) {
    if (!ast->element.properties) return RC_OK;
    sm_ast_expr *condition;
    bool is_added = false;
    SM_CHECK(spell_properties(b, &ast->element, &condition));
    if (b->plan->pattern.rels[rel].is_variable)
        SM_CHECK(try_hop_condition(b, rel, ast->element.slot, condition, false, &is_added));
    if (is_added) return RC_OK;
    return ast->is_variable_length ? add_for_all_edges(b, ast) : split(b, condition, false);
}

sm_rc sm_builder_add_same_rel(sm_pattern_builder *b, uint32_t rel, const sm_ast_relationship *written,
                              const sm_ast_element *element) {
    sm_ast_expr *own, *other, *condition;
    SM_CHECK(variable_of(b->arena, element, &own));
    SM_CHECK(variable_of(b->arena, &written->element, &other));
    if (written->element.is_bound) { /* the search then leaves all other edges alone */
        bool is_added;
        SM_CHECK(new_expr(b->arena, (sm_ast_expr){.kind = EXPR_IN, .span = element->span}, own, other,
                          &condition));
        SM_CHECK(try_hop_condition(b, rel, element->slot, condition, false, &is_added));
    }
    SM_CHECK(new_expr(b->arena, (sm_ast_expr){EXPR_COMPARE, element->span, .comparison = COMPARE_EQ}, own,
                      other, &condition));
    return split(b, condition, false);
}
