#include "engine/report/orbits.h"

#include "engine/report/drawing.h"
#include "join/automorphism.h"

/* The maps found so far, as the classes into which they merge the nodes and the ordered pairs. */
typedef struct {
    sm_arena *arena;
    const sm_outline *outline;
    sm_drawing drawing;
    sm_orbits *chain;
    bool is_whole;
} finder;

static uint32_t leader_of(uint32_t *leaders, uint32_t item) {
    while (leaders[item] != item) item = leaders[item] = leaders[leaders[item]];
    return item;
}

static void merge(uint32_t *leaders, uint32_t x, uint32_t y) {
    uint32_t a = leader_of(leaders, x), b = leader_of(leaders, y);
    leaders[SM_MAX(a, b)] = SM_MIN(a, b);
}

static void merge_along(const finder *f, const uint32_t *map) {
    uint32_t count = f->outline->node_count;
    for (uint32_t n = 0; n < count; n++) merge(f->chain->leaders, n, map[n]);
    for (const sm_outline_rel *rel = f->outline->rels; rel < f->outline->rels + f->outline->rel_count;
         rel++) {
        for (int end = 0; end < 2; end++) {
            uint32_t a = rel->ends[end], b = rel->ends[!end];
            merge(f->chain->pair_leaders, a * count + b, map[a] * count + map[b]);
        }
    }
}

/* The maps found for later levels serve this one too, so each search that succeeds joins two orbits. */
static sm_rc search_level(finder *f, uint32_t level) {
    sm_orbits *chain = f->chain;
    const uint32_t *colours = f->drawing.facts.node_filters;
    sm_automorphism_search *search = NULL;
    uint32_t pivot = chain->nodes[level];
    for (uint32_t i = level + 1; i < chain->node_count && f->is_whole; i++) {
        uint32_t node = chain->nodes[i];
        if (colours[node] != colours[pivot] ||
            leader_of(chain->leaders, node) == leader_of(chain->leaders, pivot))
            continue;
        sm_search_outcome outcome;
        sm_automorphism map;
        SM_CHECK(sm_job_check(f->arena->job));
        if (!search)
            SM_CHECK(
                sm_automorphism_search_create(f->arena, &f->drawing.graph, &f->drawing.facts, true, &search));
        SM_CHECK(sm_automorphism_find(search, pivot, node, &outcome, &map));
        f->is_whole = outcome != SEARCH_GAVE_UP;
        if (outcome == SEARCH_FOUND) merge_along(f, map.nodes);
    }
    return RC_OK;
}

/* The search leaves needed nodes in place. */
static sm_rc find_chain(finder *f) {
    sm_orbits *chain = f->chain;
    SM_CHECK(sm_draw_pattern(f->arena, f->outline, &f->drawing));
    f->is_whole = f->drawing.graph.node_count != 0;
    for (uint32_t n = 0; f->is_whole && n < chain->node_count; n++)
        f->drawing.graph.nodes[n].is_needed = true;
    for (uint32_t level = chain->node_count; f->is_whole && level-- > 0;) {
        uint32_t pivot = chain->nodes[level];
        f->drawing.graph.nodes[pivot].is_needed = false;
        sm_arena_mark mark = sm_arena_here(f->arena);
        SM_CHECK(search_level(f, level));
        sm_arena_rewind(f->arena, mark);
        for (uint32_t n = 0; n < chain->node_count; n++)
            if (n != pivot && leader_of(chain->leaders, n) == leader_of(chain->leaders, pivot))
                SM_CHECK(sm_indexes_add(f->arena, &chain->orbits[level], n));
    }
    return RC_OK;
}

static sm_rc find(finder *f, uint32_t first, sm_orbits **out) {
    uint32_t count = f->outline->node_count, pairs = count * count;
    SM_CHECK(SM_NEW(f->arena, *out, 1));
    sm_orbits *chain = f->chain = *out;
    SM_CHECK(SM_NEW(f->arena, chain->is_echo, pairs));
    SM_CHECK(SM_NEW(f->arena, chain->pair_leaders, pairs));
    chain->node_count = count;
    for (uint32_t n = 0; n < count; n++) {
        chain->nodes[n] = (first + n) % count;
        chain->leaders[n] = n;
    }
    for (uint32_t pair = 0; pair < pairs; pair++) chain->pair_leaders[pair] = pair;
    f->is_whole = true;
    if (sm_ast_is_deterministic(f->outline->clause->where)) SM_CHECK(find_chain(f));
    for (uint32_t n = 0; n < count; n++) chain->leaders[n] = leader_of(chain->leaders, n);
    for (uint32_t pair = 0; pair < pairs; pair++) {
        chain->pair_leaders[pair] = leader_of(chain->pair_leaders, pair);
        chain->is_echo[pair] = chain->pair_leaders[pair] != pair;
    }
    return RC_OK;
}

sm_rc sm_orbits_find(sm_arena *arena, const sm_outline *outline, uint32_t first, sm_orbits **out) {
    finder f = {arena, .outline = outline};
    SM_CHECK(find(&f, first, out));
    if (f.is_whole) return RC_OK;
    return sm_fail_at(arena->job, RC_LIMIT, &outline->statement, outline->clause->span, NULL,
                      "the pattern and its conditions are too intricate to find all their symmetries");
}

sm_rc sm_orbits_find_some(sm_arena *arena, const sm_outline *outline, sm_orbits **out) {
    return find(&(finder){arena, .outline = outline}, 0, out);
}

static void add_prime_factors(int *exponents, uint32_t number, int sign) {
    for (uint32_t prime = 2; number > 1; prime++)
        for (; number % prime == 0; number /= prime) exponents[prime] += sign;
}

int64_t sm_orbits_order(const sm_orbits *orbits, uint32_t level, uint32_t twins) {
    int exponents[SM_MOST_PATTERN_NODES + 1] = {0};
    int64_t order = 1;
    for (; level < orbits->node_count; level++)
        add_prime_factors(exponents, orbits->orbits[level].count + 1, 1);
    for (; twins > 1; twins--) add_prime_factors(exponents, twins, -1);
    for (uint32_t prime = 2; prime <= SM_MOST_PATTERN_NODES; prime++)
        for (int i = 0; i < exponents[prime]; i++)
            if (__builtin_mul_overflow(order, prime, &order)) return 0;
    return order;
}

/* Each pivot takes the greatest vertex of its orbit, as in the join's own symmetry breaking. */
void sm_draft_one_per_class(sm_draft *draft, const sm_orbits *orbits, uint32_t level) {
    for (; level < orbits->node_count; level++) {
        for (uint32_t i = 0; i < orbits->orbits[level].count; i++) {
            sm_draft_begin_condition(draft);
            sm_draft_node(draft, "id(", orbits->nodes[level]);
            sm_draft_node(draft, ") > id(", orbits->orbits[level].items[i]);
            sm_text_add(&draft->text, ")");
        }
    }
}
