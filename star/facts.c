#include "star/facts.h"

typedef struct {
    sm_arena *arena;
    const sm_catalog *catalog;
    const sm_pattern *pattern;
    sm_facts *facts;
} deriver;

/* Whether it can end where it starts. */
static bool can_return(const sm_catalog *catalog, const sm_pattern_rel *rel) {
    if (rel->is_variable) return true;
    for (uint32_t i = 0; i < rel->types.count; i++)
        if (catalog->types[rel->types.items[i]].has_loops) return true;
    return false;
}

static sm_vertex_range end_range(const sm_catalog *catalog, const sm_pattern_rel *rel,
                                 sm_direction direction) {
    sm_vertex_range range = {0, 0};
    for (uint32_t i = 0; i < rel->types.count; i++) {
        const sm_stream_info *streams = catalog->types[rel->types.items[i]].streams;
        range = sm_range_hull(range, streams[direction].range);
        if (!rel->is_directed) range = sm_range_hull(range, streams[!direction].range);
    }
    return range;
}

static uint64_t most_hops(const sm_catalog *catalog, const sm_pattern_rel *rel) {
    return rel->scope == SM_NONE ? rel->most_hops : SM_MIN(rel->most_hops, sm_rel_edges(catalog, rel));
}

static void find_ranges(const deriver *d) {
    const sm_pattern *pattern = d->pattern;
    sm_facts *facts = d->facts;
    for (uint32_t n = 0; n < pattern->node_count; n++) {
        sm_vertex_range range = {0, d->catalog->vertex_count};
        sm_indexes labels = pattern->nodes[n].labels;
        for (uint32_t i = 0; i < labels.count; i++)
            range = sm_range_overlap(range, d->catalog->labels[labels.items[i]].range);
        facts->label_ranges[n] = facts->domains[n] = range;
    }
    for (uint32_t r = 0; r < pattern->rel_count; r++) {
        const sm_pattern_rel *rel = &pattern->rels[r];
        if (rel->is_variable && rel->least_hops > most_hops(d->catalog, rel)) facts->is_impossible = true;
        if (rel->is_variable && !rel->least_hops) continue;
        sm_vertex_range *from = &facts->domains[rel->from], *to = &facts->domains[rel->to];
        *from = sm_range_overlap(*from, end_range(d->catalog, rel, DIRECTION_OUT));
        *to = sm_range_overlap(*to, end_range(d->catalog, rel, DIRECTION_IN));
        if (rel->from == rel->to && !can_return(d->catalog, rel)) facts->is_impossible = true;
    }
    for (uint32_t n = 0; n < pattern->node_count; n++)
        if (sm_range_is_empty(facts->domains[n])) facts->is_impossible = true;
}

static sm_rc group_by_filters(const deriver *d) {
    const sm_pattern *pattern = d->pattern;
    sm_indexes *node_shapes, *rel_shapes;
    SM_CHECK(SM_NEW(d->arena, node_shapes, pattern->node_count));
    SM_CHECK(SM_NEW(d->arena, rel_shapes, pattern->rel_count));
    for (uint32_t t = 0; t < pattern->test_count; t++) {
        const sm_test *test = &pattern->tests[t];
        if (!sm_test_is_filter(test) || (test->kind == TEST_LABEL && test->subject != SM_LABEL_LIVE))
            continue;
        if (test->rels.count && pattern->rels[test->rels.items[0]].is_variable && !test->is_hop_test)
            continue;
        sm_indexes *shapes =
            test->nodes.count ? &node_shapes[test->nodes.items[0]] : &rel_shapes[test->rels.items[0]];
        SM_CHECK(sm_indexes_add(d->arena, shapes, test->kind == TEST_LABEL ? SM_LABEL_LIVE : test->shape));
    }
    for (uint32_t n = 0; n < pattern->node_count; n++) {
        uint32_t first = 0;
        while (!sm_indexes_match(pattern->nodes[first].labels, pattern->nodes[n].labels) ||
               !sm_indexes_match(node_shapes[first], node_shapes[n]))
            first++;
        d->facts->node_filters[n] = first;
    }
    for (uint32_t r = 0; r < pattern->rel_count; r++) {
        uint32_t first = 0;
        while (!sm_indexes_match(pattern->rels[first].types, pattern->rels[r].types) ||
               !sm_indexes_match(rel_shapes[first], rel_shapes[r]))
            first++;
        d->facts->rel_filters[r] = first;
    }
    return RC_OK;
}

static void set_apart(const deriver *d, uint32_t a, uint32_t b, sm_apartness apartness) {
    uint8_t *pairs = d->facts->apartness;
    if (a == b) {
        d->facts->is_impossible = true;
    } else if (pairs[sm_node_pair(d->pattern, a, b)] < apartness) {
        pairs[sm_node_pair(d->pattern, a, b)] = pairs[sm_node_pair(d->pattern, b, a)] = apartness;
    }
}

static bool set_has_all(const sm_label_set *set, sm_indexes labels) {
    sm_indexes held = {set->count, (uint32_t *)set->labels};
    for (uint32_t i = 0; i < labels.count; i++)
        if (!sm_indexes_have(held, labels.items[i])) return false;
    return true;
}

static bool labels_can_meet(const sm_catalog *catalog, sm_indexes a, sm_indexes b) {
    enum { MOST_SETS_WORTH_SEARCHING = 1024 };
    if (!a.count || !b.count || catalog->label_set_count > MOST_SETS_WORTH_SEARCHING) return true;
    for (uint32_t s = 0; s < catalog->label_set_count; s++)
        if (set_has_all(&catalog->label_sets[s], a) && set_has_all(&catalog->label_sets[s], b)) return true;
    return false;
}

/* Two steps along one type cannot lead back to the start unless it has mutual pairs or loops. */
static void separate_two_steps(const deriver *d, const sm_pattern_rel *first) {
    if (first->is_variable || !first->is_directed || first->types.count != 1) return;
    const sm_type_info *type = &d->catalog->types[first->types.items[0]];
    const sm_pattern_rel *rels = d->pattern->rels;
    for (const sm_pattern_rel *next = rels;
         !type->has_mutual && !type->has_loops && next < rels + d->pattern->rel_count; next++)
        if (!next->is_variable && next->is_directed && next->from == first->to &&
            sm_indexes_match(next->types, first->types))
            set_apart(d, first->from, next->to, ALWAYS_APART);
}

static void find_apart_nodes(const deriver *d) {
    const sm_pattern *pattern = d->pattern;
    for (uint32_t a = 0; a < pattern->node_count; a++) {
        for (uint32_t b = 0; b <= a; b++) {
            if (pattern->must_differ[sm_node_pair(pattern, a, b)]) set_apart(d, a, b, KEEP_APART);
            if (sm_range_is_empty(sm_range_overlap(d->facts->domains[a], d->facts->domains[b])) ||
                !labels_can_meet(d->catalog, pattern->nodes[a].labels, pattern->nodes[b].labels))
                set_apart(d, a, b, ALWAYS_APART);
        }
    }
    for (uint32_t r = 0; r < pattern->rel_count; r++)
        if (!can_return(d->catalog, &pattern->rels[r]))
            set_apart(d, pattern->rels[r].from, pattern->rels[r].to, ALWAYS_APART);
    for (uint32_t r = 0; r < pattern->rel_count; r++) separate_two_steps(d, &pattern->rels[r]);
}

static bool may_repeat(const sm_catalog *catalog, const sm_pattern_rel *rel) {
    if (rel->types.count != 1) return true;
    const sm_type_info *type = &catalog->types[rel->types.items[0]];
    return type->has_parallel || (!rel->is_directed && type->has_mutual);
}

/* The clash of two relationships, less the overlays that nodes known to be apart rule out. */
static sm_clash clash_of(const deriver *d, uint32_t r, uint32_t s) {
    const sm_pattern_rel *x = &d->pattern->rels[r], *y = &d->pattern->rels[s];
    sm_clash clash = {.rels = {r, s}, .by_ends = !d->facts->may_repeat[r] && !d->facts->may_repeat[s]};
    if (x->is_variable || y->is_variable || !sm_rels_must_differ(d->pattern, r, s)) return clash;
    const sm_overlay overlays[] = {{{x->from, x->to}, {y->from, y->to}},
                                   {{x->from, x->to}, {y->to, y->from}}};
    for (int i = 0; i < (x->is_directed && y->is_directed ? 1 : 2); i++) {
        const sm_overlay *overlay = &overlays[i];
        if (d->facts->apartness[sm_node_pair(d->pattern, overlay->a[0], overlay->b[0])] == MAY_COINCIDE &&
            d->facts->apartness[sm_node_pair(d->pattern, overlay->a[1], overlay->b[1])] == MAY_COINCIDE)
            clash.overlays[clash.overlay_count++] = *overlay;
    }
    return clash;
}

/* Where relationships share a node and edges are single, "different edges" says "different other ends". */
static void turn_clashes_into_apartness(const deriver *d) {
    for (uint32_t s = 0; s < d->pattern->rel_count; s++) {
        for (uint32_t r = 0; r < s; r++) {
            sm_clash clash = clash_of(d, r, s);
            for (uint32_t i = 0; clash.by_ends && i < clash.overlay_count; i++) {
                const sm_overlay *overlay = &clash.overlays[i];
                for (int end = 0; end < 2; end++)
                    if (overlay->a[end] == overlay->b[end])
                        set_apart(d, overlay->a[!end], overlay->b[!end], KEEP_APART);
            }
        }
    }
}

/* Counts the clashes, and lists them too if there is an array. */
static uint32_t list_clashes(const deriver *d, sm_clash *out) {
    uint32_t count = 0;
    for (uint32_t s = 0; s < d->pattern->rel_count; s++) {
        for (uint32_t r = 0; r < s; r++) {
            sm_clash clash = clash_of(d, r, s);
            if (clash.overlay_count && out) out[count] = clash;
            count += clash.overlay_count != 0;
        }
    }
    return count;
}

sm_rc sm_facts_derive(sm_arena *arena, const sm_catalog *catalog, const sm_pattern *pattern, sm_facts *out) {
    *out = (sm_facts){.is_impossible = pattern->is_impossible};
    const deriver d = {arena, catalog, pattern, out};
    SM_CHECK(SM_NEW(arena, out->label_ranges, pattern->node_count));
    SM_CHECK(SM_NEW(arena, out->domains, pattern->node_count));
    SM_CHECK(SM_NEW(arena, out->node_filters, pattern->node_count));
    SM_CHECK(SM_NEW(arena, out->rel_filters, pattern->rel_count));
    SM_CHECK(SM_NEW(arena, out->may_repeat, pattern->rel_count));
    SM_CHECK(SM_NEW(arena, out->apartness, (size_t)pattern->node_count * pattern->node_count));
    find_ranges(&d);
    if (out->is_impossible) return RC_OK;
    SM_CHECK(group_by_filters(&d));
    for (uint32_t r = 0; r < pattern->rel_count; r++)
        out->may_repeat[r] = may_repeat(catalog, &pattern->rels[r]);
    find_apart_nodes(&d);
    turn_clashes_into_apartness(&d);
    out->clash_count = list_clashes(&d, NULL);
    SM_CHECK(SM_NEW(arena, out->clashes, out->clash_count));
    list_clashes(&d, out->clashes);
    return sm_facts_choose_path_methods(arena, pattern, out);
}

bool sm_clash_touches(const sm_pattern *pattern, const sm_clash *clash, uint32_t node) {
    const sm_pattern_rel *x = &pattern->rels[clash->rels[0]], *y = &pattern->rels[clash->rels[1]];
    return x->from == node || x->to == node || y->from == node || y->to == node;
}

bool sm_nodes_interfere(const sm_pattern *pattern, const sm_facts *facts, uint32_t a, uint32_t b) {
    for (const sm_clash *clash = facts->clashes; clash < facts->clashes + facts->clash_count; clash++)
        if (sm_clash_touches(pattern, clash, a) && sm_clash_touches(pattern, clash, b)) return true;
    return facts->apartness[sm_node_pair(pattern, a, b)] == KEEP_APART;
}
