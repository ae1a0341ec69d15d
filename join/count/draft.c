#include "join/count/draft.h"

sm_rc sm_rewrite_init(sm_arena *arena, const sm_count_draft *draft, sm_rewrite *out) {
    SM_CHECK(SM_NEW(arena, out->nodes, draft->pattern.node_count));
    SM_CHECK(SM_NEW(arena, out->rels, draft->pattern.rel_count));
    for (uint32_t n = 0; n < draft->pattern.node_count; n++) out->nodes[n] = n;
    for (uint32_t r = 0; r < draft->pattern.rel_count; r++) out->rels[r] = r;
    return RC_OK;
}

void sm_rewrite_merge_nodes(const sm_count_draft *draft, const sm_rewrite *rewrite, uint32_t a, uint32_t b) {
    uint32_t kept = SM_MIN(rewrite->nodes[a], rewrite->nodes[b]),
             merged = SM_MAX(rewrite->nodes[a], rewrite->nodes[b]);
    for (uint32_t n = 0; n < draft->pattern.node_count; n++)
        if (rewrite->nodes[n] == merged) rewrite->nodes[n] = kept;
}

/* Numbers what stays without gaps. */
static sm_rc renumber(sm_arena *arena, const uint32_t *targets, uint32_t count, uint32_t **numbers,
                      uint32_t *kept) {
    SM_CHECK(SM_NEW(arena, *numbers, count));
    *kept = 0;
    for (uint32_t i = 0; i < count; i++)
        (*numbers)[i] = targets[i] == i         ? (*kept)++
                        : targets[i] == SM_NONE ? SM_NONE
                                                : (*numbers)[targets[i]];
    return RC_OK;
}

static sm_rc compose(sm_arena *arena, const uint32_t *first, uint32_t count, const uint32_t *then,
                     uint32_t **out) {
    SM_CHECK(SM_NEW(arena, *out, count));
    for (uint32_t i = 0; i < count; i++) (*out)[i] = first[i] == SM_NONE ? SM_NONE : then[first[i]];
    return RC_OK;
}

static sm_rc map_nodes(sm_arena *arena, const sm_pattern *from, const uint32_t *nodes, sm_pattern *to) {
    SM_CHECK(SM_NEW(arena, to->nodes, to->node_count));
    SM_CHECK(SM_NEW(arena, to->must_differ, (size_t)to->node_count * to->node_count));
    for (uint32_t n = 0; n < from->node_count; n++) {
        if (nodes[n] == SM_NONE) continue;
        sm_pattern_node *node = &to->nodes[nodes[n]];
        if (!node->name) node->name = from->nodes[n].name;
        node->is_needed |= from->nodes[n].is_needed;
        for (uint32_t i = 0; i < from->nodes[n].labels.count; i++)
            SM_CHECK(sm_indexes_add(arena, &node->labels, from->nodes[n].labels.items[i]));
        for (uint32_t other = 0; other < from->node_count; other++)
            if (nodes[other] != SM_NONE)
                to->must_differ[sm_node_pair(to, nodes[n], nodes[other])] |=
                    from->must_differ[sm_node_pair(from, n, other)];
    }
    return RC_OK;
}

static sm_rc merge_rel(sm_arena *arena, sm_pattern_rel merged, sm_pattern_rel *kept) {
    sm_indexes types = {0};
    for (uint32_t i = 0; i < kept->types.count; i++)
        if (sm_indexes_have(merged.types, kept->types.items[i]))
            SM_CHECK(sm_indexes_add(arena, &types, kept->types.items[i]));
    bool is_needed = kept->is_needed || merged.is_needed;
    if (!kept->is_directed) *kept = merged;
    kept->types = types;
    kept->is_needed = is_needed;
    return RC_OK;
}

static sm_rc map_rels(sm_arena *arena, const sm_pattern *from, const uint32_t *nodes, const uint32_t *rels,
                      sm_pattern *to) {
    size_t count = to->rel_count;
    SM_CHECK(SM_NEW(arena, to->rels, count));
    SM_CHECK(SM_NEW(arena, to->may_share, count * count));
    memset(to->may_share, true, count * count);
    for (uint32_t r = 0; r < from->rel_count; r++) {
        if (rels[r] == SM_NONE) continue;
        sm_pattern_rel rel = from->rels[r], *kept = &to->rels[rels[r]];
        rel.from = nodes[rel.from];
        rel.to = nodes[rel.to];
        rel.scope = 0;
        if (kept->name)
            SM_CHECK(merge_rel(arena, rel, kept));
        else
            *kept = rel;
        for (uint32_t s = 0; s < from->rel_count; s++)
            if (rels[s] != SM_NONE && sm_rels_must_differ(from, r, s))
                to->may_share[rels[r] * count + rels[s]] = false;
    }
    return RC_OK;
}

static sm_rc map_indexes(sm_arena *arena, const uint32_t *map, sm_indexes *indexes, bool *is_kept) {
    sm_indexes old = *indexes;
    *indexes = (sm_indexes){0};
    for (uint32_t i = 0; i < old.count; i++) {
        *is_kept &= map[old.items[i]] != SM_NONE;
        SM_CHECK(sm_indexes_add(arena, indexes, map[old.items[i]]));
    }
    return RC_OK;
}

static sm_rc map_tests(sm_arena *arena, const sm_count_draft *from, const uint32_t *nodes,
                       const uint32_t *rels, sm_count_draft *to) {
    SM_CHECK(SM_NEW(arena, to->pattern.tests, from->pattern.test_count));
    SM_CHECK(SM_NEW(arena, to->source_tests, from->pattern.test_count));
    for (uint32_t t = 0; t < from->pattern.test_count; t++) {
        sm_test test = from->pattern.tests[t];
        bool is_kept = true;
        SM_CHECK(map_indexes(arena, nodes, &test.nodes, &is_kept));
        SM_CHECK(map_indexes(arena, rels, &test.rels, &is_kept));
        if (!is_kept) continue;
        sm_term *terms[] = {&test.left, &test.right};
        for (int i = 0; i < 2; i++)
            if (terms[i]->kind != TERM_VALUE)
                terms[i]->index = (terms[i]->kind == TERM_NODE ? nodes : rels)[terms[i]->index];
        to->source_tests[to->pattern.test_count] = from->source_tests[t];
        to->pattern.tests[to->pattern.test_count++] = test;
    }
    return RC_OK;
}

sm_rc sm_count_draft_rewrite(sm_arena *arena, const sm_count_draft *draft, const sm_rewrite *rewrite,
                             sm_count_draft **out) {
    const sm_pattern *from = &draft->pattern;
    sm_count_draft *made;
    uint32_t *nodes, *rels;
    SM_CHECK(SM_NEW(arena, made, 1));
    made->source = draft->source;
    made->problem =
        (sm_join_problem){draft->problem.catalog, &made->pattern, .options = draft->problem.options};
    made->pattern.once_per_nodes = from->once_per_nodes;
    SM_CHECK(renumber(arena, rewrite->nodes, from->node_count, &nodes, &made->pattern.node_count));
    SM_CHECK(renumber(arena, rewrite->rels, from->rel_count, &rels, &made->pattern.rel_count));
    SM_CHECK(compose(arena, draft->node_of, draft->source->node_count, nodes, &made->node_of));
    SM_CHECK(compose(arena, draft->rel_of, draft->source->rel_count, rels, &made->rel_of));
    SM_CHECK(map_nodes(arena, from, nodes, &made->pattern));
    SM_CHECK(map_rels(arena, from, nodes, rels, &made->pattern));
    SM_CHECK(map_tests(arena, draft, nodes, rels, made));
    *out = made;
    return RC_OK;
}

/* Keeps only the rules that the facts have not reduced to something else, or found needless. */
static void restate_rules(sm_count_draft *draft) {
    sm_pattern *pattern = &draft->pattern;
    const sm_facts *facts = &draft->problem.facts;
    size_t count = pattern->rel_count;
    for (size_t pair = 0; pair < (size_t)pattern->node_count * pattern->node_count; pair++)
        pattern->must_differ[pair] = facts->apartness[pair] == KEEP_APART;
    memset(pattern->may_share, true, count * count);
    for (const sm_clash *clash = facts->clashes; clash < facts->clashes + facts->clash_count; clash++)
        pattern->may_share[clash->rels[0] * count + clash->rels[1]] =
            pattern->may_share[clash->rels[1] * count + clash->rels[0]] = false;
}

/* Where a pair of vertices has one edge at most, two relationships between the same nodes are one. */
static bool are_one_edge(const sm_count_draft *draft, uint32_t r, uint32_t s) {
    const sm_pattern_rel *x = &draft->pattern.rels[r], *y = &draft->pattern.rels[s];
    bool is_aligned = x->from == y->from && x->to == y->to;
    bool is_crossed = x->from == y->to && x->to == y->from && !(x->is_directed && y->is_directed);
    return (is_aligned || is_crossed) && !draft->problem.facts.may_repeat[r] &&
           !draft->problem.facts.may_repeat[s] && sm_indexes_match(x->types, y->types);
}

sm_rc sm_count_draft_settle(sm_arena *arena, sm_count_draft **draft) {
    sm_join_problem *problem = &(*draft)->problem;
    SM_CHECK(sm_facts_derive(arena, problem->catalog, problem->pattern, &problem->facts));
    if (problem->facts.is_impossible) return RC_OK;
    restate_rules(*draft);
    for (uint32_t s = 0; s < problem->pattern->rel_count; s++) {
        for (uint32_t r = 0; r < s; r++) {
            if (!are_one_edge(*draft, r, s)) continue;
            sm_rewrite rewrite;
            SM_CHECK(sm_rewrite_init(arena, *draft, &rewrite));
            rewrite.rels[s] = r;
            SM_CHECK(sm_count_draft_rewrite(arena, *draft, &rewrite, draft));
            return sm_count_draft_settle(arena, draft);
        }
    }
    return RC_OK;
}

sm_rc sm_count_draft_begin(sm_arena *arena, const sm_join_problem *problem, uint32_t grouped,
                           sm_count_draft **out) {
    const sm_pattern *pattern = problem->pattern;
    sm_count_draft whole = {*pattern, *problem, .source = pattern};
    whole.problem.options.single_input = true;
    whole.problem.options.row_goal = 0;
    whole.problem.options.is_part = true;
    sm_rewrite same;
    SM_CHECK(sm_rewrite_init(arena, &whole, &same));
    whole.node_of = same.nodes;
    whole.rel_of = same.rels;
    SM_CHECK(SM_NEW(arena, whole.source_tests, pattern->test_count));
    for (uint32_t t = 0; t < pattern->test_count; t++) whole.source_tests[t] = t;
    SM_CHECK(sm_count_draft_rewrite(arena, &whole, &same, out));
    if (grouped != SM_NONE) (*out)->pattern.nodes[grouped].is_needed = true;
    return sm_count_draft_settle(arena, out);
}
