/* Decides how little of a variable-length relationship's paths has to be found for an exact answer. */
#include "star/facts.h"

static bool is_tested(const sm_pattern *pattern, uint32_t rel) {
    for (const sm_test *test = pattern->tests; test < pattern->tests + pattern->test_count; test++)
        if (!test->is_hop_test && sm_indexes_have(test->rels, rel)) return true;
    return false;
}

/* Whether one path for each pair of ends, or its length, is all that the consumer can see. */
static bool one_path_will_do(const sm_pattern *pattern, uint32_t r) {
    const sm_pattern_rel *rel = &pattern->rels[r];
    if (is_tested(pattern, r)) return false;
    if (rel->choice == PATHS_ONE_SHORTEST) return rel->use <= USE_LENGTH;
    return (pattern->ignores_repeats || pattern->once_per_nodes) &&
           rel->use <= (rel->choice == PATHS_ALL ? USE_LEAST_LENGTH : USE_LENGTH);
}

/* Searches run in the order of the relationships, those for shortest paths last. Only the last of those that
 * compete for edges can settle for the first path that it finds. */
static bool has_later_competitor(const sm_pattern *pattern, uint32_t r) {
    const sm_pattern_rel *rel = &pattern->rels[r];
    for (uint32_t s = 0; s < pattern->rel_count; s++) {
        const sm_pattern_rel *other = &pattern->rels[s];
        if (s == r || !other->is_variable || !sm_rels_compete(rel, other)) continue;
        bool is_shortest = rel->choice != PATHS_ALL, other_is_shortest = other->choice != PATHS_ALL;
        if (is_shortest != other_is_shortest ? other_is_shortest
                                             : s > r && (is_shortest || one_path_will_do(pattern, s)))
            return true;
    }
    return false;
}

static sm_path_method method_of(const sm_pattern *pattern, const sm_facts *facts, uint32_t r) {
    const sm_pattern_rel *rel = &pattern->rels[r];
    bool is_shortest = rel->choice != PATHS_ALL, one_will_do = one_path_will_do(pattern, r);
    bool may_count =
        !is_shortest && rel->scope == SM_NONE && rel->use <= USE_LENGTH && !is_tested(pattern, r);
    if (!one_will_do || has_later_competitor(pattern, r))
        return (sm_path_method){is_shortest || one_will_do, is_shortest ? FIND_SHORTEST : FIND_ALL,
                                may_count};
    if (facts->shares_edges[r]) return (sm_path_method){true, FIND_ONE, false};
    /* A walk that is no longer than it must be repeats no edge, unless it goes out and back along one. */
    bool can_turn_back =
        !rel->is_directed && facts->apartness[sm_node_pair(pattern, rel->from, rel->to)] == MAY_COINCIDE;
    bool is_exact = rel->scope == SM_NONE || rel->least_hops < (can_turn_back ? 1 : 2);
    return (sm_path_method){true, is_exact ? FIND_NOTHING : FIND_IF_NEAR, false};
}

static bool allows_once_per_nodes(const sm_pattern *pattern, const sm_facts *facts) {
    for (uint32_t c = 0; c < facts->clash_count; c++)
        if (!facts->clashes[c].by_ends) return false;
    for (uint32_t r = 0; r < pattern->rel_count; r++) {
        const sm_pattern_rel *rel = &pattern->rels[r];
        if (rel->is_needed || facts->shares_edges[r] || facts->paths[r].search > FIND_ONE) return false;
    }
    for (const sm_test *test = pattern->tests; test < pattern->tests + pattern->test_count; test++)
        if (test->rels.count && !test->is_hop_test &&
            !sm_is_edge_constraint(pattern, test, test->rels.items[0]))
            return false;
    return true;
}

sm_rc sm_facts_choose_path_methods(sm_arena *arena, const sm_pattern *pattern, sm_facts *facts) {
    SM_CHECK(SM_NEW(arena, facts->shares_edges, pattern->rel_count));
    SM_CHECK(SM_NEW(arena, facts->paths, pattern->rel_count));
    for (uint32_t r = 0; r < pattern->rel_count; r++)
        for (uint32_t s = 0; pattern->rels[r].is_variable && s < pattern->rel_count; s++)
            if (s != r && sm_rels_compete(&pattern->rels[r], &pattern->rels[s]))
                facts->shares_edges[r] = facts->shares_edges[s] = true;
    for (uint32_t r = 0; r < pattern->rel_count; r++)
        if (pattern->rels[r].is_variable) facts->paths[r] = method_of(pattern, facts, r);
    facts->allows_once_per_nodes = allows_once_per_nodes(pattern, facts);
    return RC_OK;
}
