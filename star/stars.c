#include "star/stars.h"

typedef struct {
    sm_arena *arena;
    const sm_star_request *request;
    sm_stars *stars;
    sm_leaf_class *wanted; /* by relationship: the class that it would have alone */
} decomposer;

sm_value_kind sm_payload_kind(const sm_catalog *catalog, const sm_pattern_rel *rel, uint32_t key) {
    uint32_t kinds = 0;
    for (uint32_t i = 0; i < rel->types.count; i++) {
        uint32_t type = rel->types.items[i];
        uint32_t column = sm_catalog_find_column(catalog, (sm_column_name){type, DIRECTION_OUT, key});
        if (column == SM_NONE || catalog->columns[column].values != catalog->types[type].edges)
            return VALUE_NULL;
        kinds |= catalog->columns[column].kinds;
    }
    return kinds == 1U << VALUE_INTEGER ? VALUE_INTEGER
           : kinds == 1U << VALUE_FLOAT ? VALUE_FLOAT
                                        : VALUE_NULL;
}

sm_class_size sm_class_measure(const sm_catalog *catalog, const sm_pattern *pattern,
                               const sm_leaf_class *class) {
    sm_class_size size = {0};
    sm_indexes types = pattern->rels[class->rel].types;
    for (uint32_t i = 0; i < types.count; i++) {
        const sm_type_info *type = &catalog->types[types.items[i]];
        for (int direction = 0; direction < 2; direction++) {
            if (!class->directions[direction]) continue;
            size.entries += type->edges;
            size.longest += type->streams[direction].longest;
            size.roots = sm_range_hull(size.roots, type->streams[direction].range);
        }
    }
    return size;
}

static sm_leaf_class class_of(const sm_star_request *request, uint32_t r) {
    const sm_pattern_rel *rel = &request->pattern->rels[r];
    bool is_forward = request->order->levels[rel->from] <= request->order->levels[rel->to];
    const sm_order *order = request->order;
    /* Wedges run from the last node to the one before it. */
    is_forward ^= order->wedge_level != SM_NONE &&
                  SM_MIN(order->levels[rel->from], order->levels[rel->to]) == order->tail;
    uint32_t root = is_forward ? rel->from : rel->to, leaf = sm_other_end(rel, root);
    bool is_both = !rel->is_directed && root != leaf;
    return (sm_leaf_class){
        .rel = r,
        .root = root,
        .leaf = leaf,
        .directions = {is_forward || is_both, !is_forward || is_both},
        .bound = root == leaf ? LEAF_IS_ROOT : request->bounds[sm_node_pair(request->pattern, root, leaf)],
        .may_repeat = request->facts->may_repeat[r],
    };
}

static bool compares_payloads(const decomposer *d, const sm_test *test) {
    if (test->kind != TEST_COMPARE || test->left.kind != TERM_REL || test->right.kind != TERM_REL)
        return false;
    const sm_pattern_rel *rels = d->request->pattern->rels;
    sm_value_kind kind = sm_payload_kind(d->request->catalog, &rels[test->left.index], test->left.key);
    /* Leaves room for both terms and an edge id. */
    return kind != VALUE_NULL && d->wanted[test->left.index].payloads.count + 3 <= SM_MOST_PAYLOADS &&
           d->wanted[test->right.index].payloads.count + 3 <= SM_MOST_PAYLOADS &&
           kind == sm_payload_kind(d->request->catalog, &rels[test->right.index], test->right.key);
}

static sm_rc place_test(const decomposer *d, uint32_t t) {
    const sm_pattern *pattern = d->request->pattern;
    const sm_test *test = &pattern->tests[t];
    sm_test_place *place = &d->stars->places[t];
    sm_test_place earliest =
        test->kind == TEST_EXPRESSION && !test->is_probe ? d->request->expressions : PLACE_SCAN;
    if (d->request->compares_late && sm_test_compares_nodes(test)) earliest = SM_MAX(earliest, PLACE_JOIN);
    /* Equal entries are merged in the scan, so an edge has to be tested there. */
    if (pattern->once_per_nodes && test->rels.count) earliest = PLACE_SCAN;
    if (test->is_hop_test) {
        *place = PLACE_HOPS;
        return RC_OK;
    }
    if (sm_test_is_filter(test) && test->nodes.count &&
        d->request->candidates[test->nodes.items[0]].is_filtered) {
        *place = PLACE_CANDIDATES;
        return RC_OK;
    }
    for (uint32_t r = 0; earliest == PLACE_SCAN && r < pattern->rel_count; r++) {
        if (!sm_is_edge_constraint(pattern, test, r)) continue;
        *place = PLACE_SCAN;
        return sm_indexes_add(d->arena, &d->wanted[r].tests, t);
    }
    if (compares_payloads(d, test)) {
        *place = PLACE_JOIN_WORDS;
        SM_CHECK(sm_indexes_add(d->arena, &d->wanted[test->left.index].payloads, test->left.key));
        return sm_indexes_add(d->arena, &d->wanted[test->right.index].payloads, test->right.key);
    }
    *place = earliest == PLACE_LAST ? PLACE_LAST : PLACE_JOIN;
    for (uint32_t i = 0; i < test->rels.count; i++)
        SM_CHECK(sm_indexes_add(d->arena, &d->wanted[test->rels.items[i]].payloads, SM_PAYLOAD_EDGE));
    return RC_OK;
}

static sm_rc ask_for_edge_ids(const decomposer *d) {
    const sm_facts *facts = d->request->facts;
    for (uint32_t r = 0; r < d->request->pattern->rel_count; r++)
        if (d->request->needed_rels[r] || facts->shares_edges[r])
            SM_CHECK(sm_indexes_add(d->arena, &d->wanted[r].payloads, SM_PAYLOAD_EDGE));
    for (uint32_t c = 0; c < facts->clash_count; c++)
        for (int i = 0; i < 2 && !facts->clashes[c].by_ends; i++)
            SM_CHECK(
                sm_indexes_add(d->arena, &d->wanted[facts->clashes[c].rels[i]].payloads, SM_PAYLOAD_EDGE));
    return RC_OK;
}

static bool same_candidates(const sm_star_request *request, uint32_t a, uint32_t b) {
    const sm_candidates *x = &request->candidates[a], *y = &request->candidates[b];
    if (x->is_filtered || y->is_filtered)
        return x->is_filtered == y->is_filtered &&
               request->facts->node_filters[a] == request->facts->node_filters[b];
    return x->range.first == y->range.first && x->range.end == y->range.end;
}

static bool same_role(const sm_term *x, const sm_leaf_class *a, const sm_term *y, const sm_leaf_class *b) {
    return x->kind == y->kind && x->kind != TERM_VALUE && x->key == y->key &&
           (x->kind == TERM_REL || (x->index == a->root) == (y->index == b->root));
}

static bool same_test(const sm_test *x, const sm_leaf_class *a, const sm_test *y, const sm_leaf_class *b) {
    if (sm_test_is_filter(x) && sm_test_is_filter(y)) return x->shape == y->shape;
    return x->kind == TEST_COMPARE && y->kind == TEST_COMPARE && x->comparison == y->comparison &&
           x->is_negated == y->is_negated && same_role(&x->left, a, &y->left, b) &&
           same_role(&x->right, a, &y->right, b);
}

static bool same_class(const sm_star_request *request, const sm_leaf_class *a, const sm_leaf_class *b) {
    const sm_pattern *pattern = request->pattern;
    if (a->bound != b->bound || a->directions[0] != b->directions[0] ||
        a->directions[1] != b->directions[1] || a->tests.count != b->tests.count ||
        !sm_indexes_match(a->payloads, b->payloads) ||
        !sm_indexes_match(pattern->rels[a->rel].types, pattern->rels[b->rel].types) ||
        !same_candidates(request, a->root, b->root) || !same_candidates(request, a->leaf, b->leaf))
        return false;
    for (uint32_t i = 0; i < a->tests.count; i++)
        if (!same_test(&pattern->tests[a->tests.items[i]], a, &pattern->tests[b->tests.items[i]], b))
            return false;
    return true;
}

sm_rc sm_stars_decompose(sm_arena *arena, const sm_star_request *request, sm_stars *out) {
    const sm_pattern *pattern = request->pattern;
    decomposer d = {arena, request, out, NULL};
    *out = (sm_stars){0};
    SM_CHECK(SM_NEW(arena, d.wanted, pattern->rel_count));
    SM_CHECK(SM_NEW(arena, out->links, pattern->rel_count));
    SM_CHECK(SM_NEW(arena, out->classes, pattern->rel_count));
    SM_CHECK(SM_NEW(arena, out->places, pattern->test_count));
    for (uint32_t r = 0; r < pattern->rel_count; r++) d.wanted[r] = class_of(request, r);
    for (uint32_t t = 0; t < pattern->test_count; t++) SM_CHECK(place_test(&d, t));
    SM_CHECK(ask_for_edge_ids(&d));
    for (uint32_t r = 0; r < pattern->rel_count; r++) {
        sm_leaf_class *wanted = &d.wanted[r];
        wanted->merges_repeats = wanted->may_repeat && !wanted->payloads.count &&
                                 (pattern->ignores_repeats || pattern->once_per_nodes);
        wanted->may_repeat &= !wanted->merges_repeats;
        uint32_t c = pattern->rels[r].is_variable ? SM_NONE : 0;
        while (c < out->class_count && !same_class(request, &out->classes[c], wanted)) c++;
        if (c == out->class_count) out->classes[out->class_count++] = d.wanted[r];
        out->links[r] = (sm_link){d.wanted[r].root, d.wanted[r].leaf, c};
    }
    return RC_OK;
}
