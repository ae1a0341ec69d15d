/* Backtracking over nodes of equal colour. Colours are hashes, which can only widen the search: a map is
 * checked exactly before it is returned. */
#include "join/automorphism.h"

#include <string.h>

enum { MOST_WORK = 2 * 1000 * 1000, REFINEMENT_ROUNDS = 4 };

struct sm_automorphism_search {
    sm_arena *arena;
    const sm_pattern *pattern;
    const sm_facts *facts;
    uint64_t *node_kinds, *rel_kinds; /* exact: only elements of one kind can be exchanged */
    uint64_t *pairs;                  /* by pair of nodes: a hash of what lies between them */
    uint64_t *colours, *spare;
    uint32_t *sequence; /* the nodes, each next to an earlier one where possible */
    sm_automorphism map;
    bool *is_taken, *is_rel_taken;
    size_t work;
};

static uint64_t unique_kind(uint32_t element) {
    return ~(uint64_t)element;
}

static void refine(sm_automorphism_search *s) {
    const sm_pattern *pattern = s->pattern;
    for (uint32_t n = 0; n < pattern->node_count; n++) s->colours[n] = sm_scatter(s->node_kinds[n]);
    for (int round = 0; round < REFINEMENT_ROUNDS; round++) {
        for (uint32_t n = 0; n < pattern->node_count; n++) s->spare[n] = sm_scatter(s->colours[n]);
        for (uint32_t r = 0; r < pattern->rel_count; r++) {
            uint32_t a = pattern->rels[r].from, b = pattern->rels[r].to;
            s->spare[a] += sm_scatter(s->colours[b] ^ s->pairs[sm_node_pair(pattern, a, b)]);
            s->spare[b] += sm_scatter(s->colours[a] ^ s->pairs[sm_node_pair(pattern, b, a)]);
        }
        memcpy(s->colours, s->spare, pattern->node_count * sizeof *s->colours);
    }
}

static void assign_kinds(sm_automorphism_search *s, bool fixes_needed) {
    const sm_pattern *pattern = s->pattern;
    for (uint32_t r = 0; r < pattern->rel_count; r++)
        s->rel_kinds[r] = s->facts->rel_filters[r] << 1 | pattern->rels[r].is_directed;
    /* Scopes that leave no clash have been turned into apartness, and no longer tell relationships apart. */
    for (uint32_t c = 0; c < s->facts->clash_count; c++)
        for (const uint32_t *r = s->facts->clashes[c].rels; r < s->facts->clashes[c].rels + 2; r++)
            s->rel_kinds[*r] |=
                pattern->may_share ? unique_kind(*r) << 32 : (uint64_t)(pattern->rels[*r].scope + 1) << 32;
    for (uint32_t r = 0; r < pattern->rel_count; r++)
        if (s->facts->shares_edges[r] || pattern->rels[r].is_variable ||
            (fixes_needed && pattern->rels[r].is_needed))
            s->rel_kinds[r] = unique_kind(r);
    for (uint32_t n = 0; n < pattern->node_count; n++) {
        bool is_fixed = pattern->nodes[n].is_seeded || (fixes_needed && pattern->nodes[n].is_needed);
        s->node_kinds[n] = is_fixed ? unique_kind(n) : s->facts->node_filters[n];
    }
    for (const sm_pattern_rel *rel = pattern->rels; rel < pattern->rels + pattern->rel_count; rel++) {
        if (!rel->is_variable) continue;
        s->node_kinds[rel->from] = unique_kind(rel->from);
        s->node_kinds[rel->to] = unique_kind(rel->to);
    }
    for (const sm_test *test = pattern->tests; test < pattern->tests + pattern->test_count; test++) {
        if (sm_test_is_filter(test) || test->is_probe) continue;
        for (uint32_t i = 0; i < test->nodes.count; i++)
            s->node_kinds[test->nodes.items[i]] = unique_kind(test->nodes.items[i]);
        for (uint32_t i = 0; i < test->rels.count; i++)
            s->rel_kinds[test->rels.items[i]] = unique_kind(test->rels.items[i]);
    }
}

sm_rc sm_automorphism_search_create(sm_arena *arena, const sm_pattern *pattern, const sm_facts *facts,
                                    bool fixes_needed, sm_automorphism_search **out) {
    uint32_t nodes = pattern->node_count, rels = pattern->rel_count;
    SM_CHECK(SM_NEW(arena, *out, 1));
    sm_automorphism_search *s = *out;
    *s = (sm_automorphism_search){.arena = arena, .pattern = pattern, .facts = facts};
    SM_CHECK(SM_NEW(arena, s->node_kinds, nodes));
    SM_CHECK(SM_NEW(arena, s->rel_kinds, rels));
    SM_CHECK(SM_NEW(arena, s->pairs, (size_t)nodes * nodes));
    SM_CHECK(SM_NEW(arena, s->colours, nodes));
    SM_CHECK(SM_NEW(arena, s->spare, nodes));
    SM_CHECK(SM_NEW(arena, s->sequence, nodes));
    SM_CHECK(SM_NEW(arena, s->is_taken, nodes));
    SM_CHECK(SM_NEW(arena, s->is_rel_taken, rels));
    assign_kinds(s, fixes_needed);
    for (uint32_t r = 0; r < rels; r++) {
        const sm_pattern_rel *rel = &pattern->rels[r];
        s->pairs[sm_node_pair(pattern, rel->from, rel->to)] += sm_scatter(s->rel_kinds[r]);
        s->pairs[sm_node_pair(pattern, rel->to, rel->from)] +=
            sm_scatter(s->rel_kinds[r]) * (rel->is_directed ? 3 : 1);
    }
    for (const sm_test *test = pattern->tests; test < pattern->tests + pattern->test_count; test++) {
        if (!test->is_probe) continue;
        s->pairs[sm_node_pair(pattern, test->left.index, test->right.index)] += 1 + test->is_negated;
        s->pairs[sm_node_pair(pattern, test->right.index, test->left.index)] +=
            test->is_directed ? 0 : 1 + test->is_negated;
    }
    refine(s);
    return RC_OK;
}

void sm_automorphism_fix(sm_automorphism_search *search, uint32_t node) {
    bool is_alone = true;
    for (uint32_t n = 0; n < search->pattern->node_count; n++)
        is_alone &= n == node || search->colours[n] != search->colours[node];
    search->node_kinds[node] = unique_kind(node);
    if (!is_alone) refine(search);
}

static void sequence_from(sm_automorphism_search *s, uint32_t first) {
    uint32_t nodes = s->pattern->node_count, count = 1;
    memset(s->is_taken, 0, nodes);
    s->is_taken[s->sequence[0] = first] = true;
    for (uint32_t i = 0; count < nodes; i++) {
        for (uint32_t n = 0; n < nodes; n++) {
            bool is_next = i == count || s->pairs[sm_node_pair(s->pattern, s->sequence[i], n)];
            if (is_next && !s->is_taken[n]) s->is_taken[s->sequence[count++] = n] = true;
        }
    }
    memset(s->is_taken, 0, nodes);
}

static bool fits(sm_automorphism_search *s, uint32_t depth, uint32_t image) {
    uint32_t node = s->sequence[depth];
    if (s->is_taken[image] || s->colours[node] != s->colours[image] ||
        s->node_kinds[node] != s->node_kinds[image])
        return false;
    s->map.nodes[node] = image;
    s->work += depth + 1;
    for (uint32_t i = 0; i <= depth; i++) {
        size_t pair = sm_node_pair(s->pattern, node, s->sequence[i]);
        size_t mapped = sm_node_pair(s->pattern, image, s->map.nodes[s->sequence[i]]);
        if (s->pairs[pair] != s->pairs[mapped] || s->facts->apartness[pair] != s->facts->apartness[mapped])
            return false;
    }
    return true;
}

static bool map_rels(sm_automorphism_search *s) {
    const sm_pattern *pattern = s->pattern;
    memset(s->is_rel_taken, 0, pattern->rel_count);
    for (uint32_t r = 0; r < pattern->rel_count; r++) {
        uint32_t from = s->map.nodes[pattern->rels[r].from], to = s->map.nodes[pattern->rels[r].to],
                 image = 0;
        for (; image < pattern->rel_count; image++) {
            const sm_pattern_rel *rel = &pattern->rels[image];
            if (s->is_rel_taken[image] || s->rel_kinds[image] != s->rel_kinds[r]) continue;
            if ((rel->from == from && rel->to == to) ||
                (!rel->is_directed && rel->from == to && rel->to == from))
                break;
        }
        s->work += image;
        if (image == pattern->rel_count) return false;
        s->is_rel_taken[s->map.rels[r] = image] = true;
    }
    return true;
}

static bool has_probe(const sm_pattern *pattern, const sm_test *like, uint32_t from, uint32_t to) {
    for (const sm_test *test = pattern->tests; test < pattern->tests + pattern->test_count; test++)
        if (sm_probes_are_alike(test, like) && test->is_negated == like->is_negated &&
            ((test->left.index == from && test->right.index == to) ||
             (!test->is_directed && test->left.index == to && test->right.index == from)))
            return true;
    return false;
}

static bool keeps_probes(sm_automorphism_search *s) {
    for (const sm_test *test = s->pattern->tests; test < s->pattern->tests + s->pattern->test_count; test++) {
        if (!test->is_probe) continue;
        s->work += s->pattern->test_count;
        if (!has_probe(s->pattern, test, s->map.nodes[test->left.index], s->map.nodes[test->right.index]))
            return false;
    }
    return true;
}

static bool complete(sm_automorphism_search *s, uint32_t depth, uint32_t image) {
    uint32_t nodes = s->pattern->node_count;
    if (s->work > MOST_WORK || !fits(s, depth, image)) return false;
    if (depth + 1 == nodes) return map_rels(s) && keeps_probes(s);
    s->is_taken[image] = true;
    /* Starting at the node itself finds the maps that move few nodes. */
    for (uint32_t i = 0; i < nodes; i++)
        if (complete(s, depth + 1, (s->sequence[depth + 1] + i) % nodes)) return true;
    s->is_taken[image] = false;
    return false;
}

sm_rc sm_automorphism_find(sm_automorphism_search *search, uint32_t from, uint32_t to,
                           sm_search_outcome *outcome, sm_automorphism *out) {
    *outcome = SEARCH_NONE;
    if (search->colours[from] != search->colours[to]) return RC_OK;
    if (!search->map.nodes) {
        SM_CHECK(SM_NEW(search->arena, search->map.nodes, search->pattern->node_count));
        SM_CHECK(SM_NEW(search->arena, search->map.rels, search->pattern->rel_count));
    }
    sequence_from(search, from);
    if (complete(search, 0, to)) {
        *outcome = SEARCH_FOUND;
        *out = search->map;
        search->map = (sm_automorphism){0};
    } else if (search->work > MOST_WORK) {
        *outcome = SEARCH_GAVE_UP;
    }
    return RC_OK;
}
