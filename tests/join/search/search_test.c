/* The search against a plain backtracking counter, and against counts that are known in closed form. */
#include "tests/support/store_fixture.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "join/search/cache.h"
#include "join/search/distinct.h"
#include "join/search/search.h"

enum { MOST_VERTICES = 400, MOST_EDGES = 8000, MOST_NODES = 100, MOST_RELS = 400, MOST_TESTS = 200 };
enum { LABELS = 2, ALL_OPTIMIZATIONS = 7 };
#define PLENTY (16 * SM_MIB)

static uint32_t numbers[] = {0, 1};

typedef struct {
    uint32_t vertex_count, edge_count;
    unsigned labels[MOST_VERTICES];              /* a bit for each */
    uint8_t types[MOST_VERTICES][MOST_VERTICES]; /* a bit for each type that has such an edge */
    sm_test_edge edges[MOST_EDGES];
} graph;

typedef struct {
    sm_pattern pattern;
    sm_pattern_node nodes[MOST_NODES];
    sm_pattern_rel rels[MOST_RELS];
    sm_test tests[MOST_TESTS];
    uint32_t read[MOST_TESTS][3];
    bool must_differ[MOST_NODES * MOST_NODES];
} shape;

typedef struct {
    sm_host host;
    uint64_t most_rows; /* 0: all */
    _Atomic uint64_t rows, matches, checksum;
} tally;

static graph g;
static shape s;

static void start_graph(uint32_t vertex_count) {
    memset(&g, 0, sizeof g);
    g.vertex_count = vertex_count;
}

static void add_edge(sm_vertex a, sm_vertex b, unsigned type) {
    assert_true(g.edge_count < MOST_EDGES);
    g.types[a][b] |= 1 << type;
    g.edges[g.edge_count++] = (sm_test_edge){.type = type ? "S" : "R", .source = a, .target = b};
}

/* Names get their ids as they appear, so label 0 and type 0 have to come first. */
static sm_store *store_graph(sm_fixture *fixture) {
    static const char *const names[] = {"A", "B"};
    sm_test_vertex vertices[MOST_VERTICES];
    for (uint32_t v = 0; v < g.vertex_count; v++)
        vertices[v] = (sm_test_vertex){.labels = names + (g.labels[v] == 2),
                                       .label_count = (uint32_t)__builtin_popcount(g.labels[v])};
    return sm_fixture_store(fixture,
                            &(sm_test_graph){vertices, g.vertex_count, g.edges, .edge_count = g.edge_count});
}

/* Some vertices copy another's labels and edges, so that there are interchangeable ones. */
static void random_graph(sm_random *random, uint32_t vertices, uint32_t edges, bool is_simple) {
    start_graph(vertices);
    uint32_t originals = vertices - vertices / 4;
    for (uint32_t v = 0; v < originals; v++) g.labels[v] = v < 2 ? v + 1 : 1 + sm_random_below(random, 3);
    add_edge(0, 1, 0);
    add_edge(1, 2, !is_simple);
    for (uint32_t i = 0; i < edges; i++) {
        sm_vertex a = sm_random_below(random, 1 + sm_random_below(random, originals));
        sm_vertex b = sm_random_below(random, originals);
        if (is_simple && (a == b || g.types[a][b] || g.types[b][a])) continue;
        add_edge(i % 2 ? a : b, i % 2 ? b : a, !is_simple && i % 3 == 0);
    }
    for (uint32_t v = originals; v < vertices; v++) {
        sm_vertex model = sm_random_below(random, v);
        g.labels[v] = g.labels[model];
        for (uint32_t e = 0, count = g.edge_count; e < count; e++) {
            sm_test_edge edge = g.edges[e];
            if (edge.source == model) add_edge(v, edge.target, edge.type[0] == 'S');
            if (edge.target == model && edge.source != model) add_edge(edge.source, v, edge.type[0] == 'S');
        }
        if (sm_random_below(random, 2)) add_edge(v, model, 0);
    }
}

static void start_shape(uint32_t nodes, bool all_differ) {
    memset(&s, 0, sizeof s);
    s.pattern = (sm_pattern){
        nodes, 0, 0, s.nodes, s.rels, s.tests, .must_differ = s.must_differ, .once_per_nodes = all_differ};
    for (uint32_t pair = 0; pair < nodes * nodes; pair++)
        s.must_differ[pair] = all_differ && pair / nodes != pair % nodes;
}

static sm_pattern_rel *add_rel(uint32_t from, uint32_t to) {
    sm_pattern_rel *rel = &s.rels[s.pattern.rel_count++];
    *rel = (sm_pattern_rel){.from = from, .to = to, .types = {1, numbers}, .scope = SM_NONE};
    return rel;
}

/* The test reads `count` nodes, which follow each other from `first` on. */
static sm_test *add_test(sm_test_kind kind, uint32_t first, uint32_t count) {
    uint32_t t = s.pattern.test_count++;
    for (uint32_t i = 0; i < count; i++) s.read[t][i] = (first + i) % s.pattern.node_count;
    s.tests[t] = (sm_test){.kind = kind, .nodes = {count, s.read[t]}, .shape = t, .subject = t};
    return &s.tests[t];
}

static void add_label(uint32_t node, uint32_t label) {
    sm_indexes *labels = &s.nodes[node].labels;
    *labels = labels->count ? (sm_indexes){2, numbers} : (sm_indexes){1, numbers + label};
    add_test(TEST_LABEL, node, 1)->subject = label;
}

static void add_probe(uint32_t from, uint32_t to, bool is_directed, bool is_negated, sm_indexes types) {
    sm_test *test = add_test(TEST_EXPRESSION, from, 2);
    test->nodes.items[1] = to;
    test->is_probe = true;
    test->is_directed = is_directed;
    test->is_negated = is_negated;
    test->types = types;
    test->left.index = from;
    test->right.index = to;
}

static bool one_in(sm_random *random, uint64_t n) {
    return !sm_random_below(random, n);
}

static sm_indexes random_types(sm_random *random, bool is_simple) {
    uint32_t choice = is_simple ? 0 : sm_random_below(random, 4);
    return (sm_indexes){choice < 2 ? 1 + !is_simple : 1, numbers + (choice == 3)};
}

static void add_random_rels(sm_random *random, bool is_simple) {
    uint32_t nodes = s.pattern.node_count;
    bool has_arrows = one_in(random, 3), has_scope = is_simple && one_in(random, 2);
    sm_indexes usual = random_types(random, is_simple);
    for (uint32_t i = 1, end = nodes + sm_random_below(random, nodes); i < end; i++) {
        uint32_t from = i < nodes ? i : sm_random_below(random, nodes);
        uint32_t to = sm_random_below(random, SM_MIN(i, nodes));
        if (one_in(random, 25) || (from == to && is_simple)) continue;
        sm_pattern_rel *rel = one_in(random, 2) ? add_rel(from, to) : add_rel(to, from);
        rel->is_directed = has_arrows && one_in(random, 2);
        rel->types = one_in(random, 6) ? random_types(random, is_simple) : usual;
        if (has_scope) rel->scope = 0;
    }
}

static void add_random_tests(sm_random *random, bool is_simple) {
    uint32_t nodes = s.pattern.node_count;
    for (uint32_t n = 0; n < nodes; n++)
        for (uint32_t label = 0; label < LABELS; label++)
            if (one_in(random, 5)) add_label(n, label);
    while (one_in(random, 4))
        add_test(TEST_EXPRESSION, sm_random_below(random, nodes), 1 + sm_random_below(random, 3))->varies =
            one_in(random, 4);
    if (s.pattern.rel_count && one_in(random, 6)) {
        sm_test *test = add_test(TEST_EXPRESSION, 0, 0);
        test->rels = (sm_indexes){1, numbers};
    }
    uint64_t rarity = one_in(random, 4) ? 2 + sm_random_below(random, 8) : 0;
    for (uint32_t a = 0; rarity && a < nodes; a++)
        for (uint32_t b = 0; b < a; b++)
            if (one_in(random, rarity))
                add_probe(a, b, one_in(random, 3), !one_in(random, 10), random_types(random, is_simple));
}

static void random_shape(sm_random *random, uint32_t nodes, bool is_simple) {
    start_shape(nodes, !is_simple || !one_in(random, 3));
    for (uint32_t a = 0, some = one_in(random, 3); some && a < nodes; a++)
        for (uint32_t b = 0; b < a; b++)
            s.must_differ[a * nodes + b] = s.must_differ[b * nodes + a] = !one_in(random, 3);
    add_random_rels(random, is_simple);
    add_random_tests(random, is_simple);
    for (uint32_t n = 0, some = one_in(random, 3); some && n < nodes; n++)
        s.nodes[n].is_needed = one_in(random, 3);
    s.pattern.ignores_repeats = one_in(random, 6);
}

static bool is_joined(sm_vertex a, sm_vertex b, sm_indexes types, bool is_directed) {
    unsigned present = g.types[a][b] | (is_directed ? 0 : g.types[b][a]);
    for (uint32_t i = 0; i < types.count; i++)
        if (present >> types.items[i] & 1) return true;
    return false;
}

/* An expression on a relationship asks for an edge whose source is no multiple of 3. */
static bool test_passes(const sm_test *test, const sm_vertex *nodes) {
    if (test->kind == TEST_LABEL) return g.labels[nodes[test->nodes.items[0]]] >> test->subject & 1;
    if (test->is_probe)
        return is_joined(nodes[test->left.index], nodes[test->right.index], test->types, test->is_directed) !=
               test->is_negated;
    uint32_t sum = test->subject;
    for (uint32_t i = 0; i < test->nodes.count; i++) sum += (i + 1) * nodes[test->nodes.items[i]];
    if (!test->rels.count) return sum % 5 != 0;
    const sm_pattern_rel *rel = &s.rels[test->rels.items[0]];
    sm_vertex from = nodes[rel->from], to = nodes[rel->to];
    return (from % 3 && is_joined(from, to, rel->types, true)) ||
           (!rel->is_directed && to % 3 && is_joined(to, from, rel->types, true));
}

static sm_rc holds(sm_host *host, unsigned worker, const sm_test *test, const sm_binding *binding,
                   bool *out) {
    (void)host, (void)worker;
    *out = test->rels.count ? binding->rels[test->rels.items[0]].source % 3 != 0
                            : test_passes(test, binding->nodes);
    return RC_OK;
}

static uint64_t hash_row(const sm_vertex *nodes) {
    sm_random hash = {1};
    for (uint32_t n = 0; n < s.pattern.node_count; n++)
        if (s.nodes[n].is_needed) hash.state = sm_random_next(&hash) + nodes[n];
    return sm_random_next(&hash);
}

static sm_rc emit(sm_host *host, unsigned worker, const sm_binding *binding, uint64_t weight) {
    (void)worker;
    tally *t = (tally *)host;
    t->matches += weight;
    t->checksum += hash_row(binding->nodes) * weight;
    return ++t->rows == t->most_rows ? RC_STOP : RC_OK;
}

static sm_reader *no_reader(sm_host *host, unsigned worker) {
    (void)host, (void)worker;
    return NULL;
}

typedef struct {
    sm_vertex nodes[MOST_NODES];
    uint64_t matches, checksum, patience;
    uint64_t seen[1 << 16]; /* the hashes of rows, when repeats are ignored */
} checker;

static bool share_an_edge(const sm_pattern_rel *x, const sm_pattern_rel *y, const sm_vertex *nodes) {
    return x->scope != SM_NONE && ((nodes[x->from] == nodes[y->from] && nodes[x->to] == nodes[y->to]) ||
                                   (nodes[x->from] == nodes[y->to] && nodes[x->to] == nodes[y->from]));
}

static bool fits(const sm_vertex *nodes, uint32_t last) {
    for (uint32_t n = 0; n < last; n++)
        if (nodes[n] == nodes[last] && s.must_differ[sm_node_pair(&s.pattern, n, last)]) return false;
    for (const sm_pattern_rel *rel = s.rels; rel < s.rels + s.pattern.rel_count; rel++)
        if (SM_MAX(rel->from, rel->to) == last &&
            !is_joined(nodes[rel->from], nodes[rel->to], rel->types, rel->is_directed))
            return false;
    return true;
}

static void check_match(checker *c) {
    for (uint32_t t = 0; t < s.pattern.test_count; t++)
        if (!test_passes(&s.tests[t], c->nodes)) return;
    for (uint32_t r = 0; r < s.pattern.rel_count; r++)
        for (uint32_t q = 0; q < r; q++)
            if (share_an_edge(&s.rels[r], &s.rels[q], c->nodes)) return;
    uint64_t hash = hash_row(c->nodes);
    if (s.pattern.ignores_repeats) {
        uint16_t at = (uint16_t)hash;
        while (c->seen[at] && c->seen[at] != hash) at++;
        if (c->seen[at]) return;
        c->seen[at] = hash;
        if (c->matches > SM_COUNT_OF(c->seen) / 2) c->patience = 0;
    }
    c->matches++;
    c->checksum += hash;
}

static void backtrack(checker *c, uint32_t node) {
    if (node == s.pattern.node_count) {
        check_match(c);
        return;
    }
    for (c->nodes[node] = 0; c->nodes[node] < g.vertex_count && c->patience; c->nodes[node]++) {
        c->patience--;
        if (fits(c->nodes, node)) backtrack(c, node + 1);
    }
}

typedef struct {
    unsigned optimizations;
    size_t memory;
    uint64_t weight, most_rows;
} request;

typedef struct {
    sm_rc rc;
    bool suits, is_declined;
    uint64_t rows, matches, checksum;
    char plan[1024];
} outcome;

static outcome run_search(sm_fixture *fixture, sm_store *store, request r) {
    sm_job *job = fixture->job;
    sm_arena arena = {.job = job};
    tally t = {{holds, emit, no_reader}, r.most_rows, 0, 0, 0};
    sm_matching matching = {job, store, &s.pattern, &t.host, NULL};
    sm_join_problem problem = {sm_store_catalog(store), &s.pattern,
                               .options = {.breaks_symmetry = r.optimizations & 1,
                                           .counts_in_bulk = r.optimizations & 2,
                                           .prunes = r.optimizations & 4,
                                           .single_input = true}};
    sm_assert_ok(job, sm_facts_derive(&arena, problem.catalog, &s.pattern, &problem.facts));
    sm_search *search = NULL;
    if (sm_search_can_match(&problem))
        sm_assert_ok(job, sm_search_open(&matching, &problem, r.memory, &search));
    outcome out = {.suits = sm_search_suits(&problem), .is_declined = !search};
    if (search) {
        const char *plan;
        out.rc = sm_search_run(search, &(sm_join_input){.weight = r.weight});
        sm_assert_ok(job, sm_search_describe(&arena, &problem, search, &plan));
        strncpy(out.plan, plan, sizeof out.plan - 1);
    }
    out.rows = t.rows;
    out.matches = t.matches;
    out.checksum = t.checksum;
    sm_search_close(search);
    sm_arena_release(&arena);
    return out;
}

static const request USUAL = {ALL_OPTIMIZATIONS, PLENTY, 1, 0};

/* False if the search declines the shape or the checker loses patience. */
static bool agrees_with_checker(sm_fixture *fixture, sm_store *store, uint64_t seed) {
    static checker c;
    memset(&c, 0, sizeof c);
    c.patience = 1000000;
    backtrack(&c, 0);
    for (unsigned optimizations = 0; c.patience && optimizations <= ALL_OPTIMIZATIONS; optimizations++) {
        uint64_t weight = s.pattern.ignores_repeats ? 1 : 1 + optimizations % 3;
        outcome out = run_search(fixture, store, (request){optimizations, PLENTY, weight, 0});
        if (out.is_declined) return false;
        sm_assert_ok(fixture->job, out.rc);
        if (out.matches != c.matches * weight || out.checksum != c.checksum * weight)
            fail_msg("seed %" PRIu64 ", optimizations %u: %" PRIu64 " matches for %" PRIu64, seed,
                     optimizations, out.matches, c.matches * weight);
    }
    return c.patience && c.matches;
}

static void random_patterns_agree_with_backtracking(void **state) {
    (void)state;
    enum { GRAPHS = 12, SHAPES = 50 };
    unsigned with_matches = 0;
    for (uint64_t number = 0; number < GRAPHS; number++) {
        sm_fixture *fixture = sm_fixture_create(0, 1 + number % 3);
        sm_random random = {number};
        bool is_simple = number % 2, is_wide = number % 4 >= 2;
        random_graph(&random, is_wide ? 150 : 14, is_wide ? 130 : 22, is_simple);
        sm_store *store = store_graph(fixture);
        for (uint64_t seed = number * SHAPES; seed < (number + 1) * SHAPES; seed++) {
            random.state = seed;
            random_shape(&random, 3 + sm_random_below(&random, is_wide ? 3 : 7), is_simple);
            with_matches += agrees_with_checker(fixture, store, seed);
        }
        sm_store_close(store);
        sm_fixture_release(fixture);
    }
    assert_true(with_matches > GRAPHS * SHAPES / 4);
}

/* Long enough for the leader to share its branches out, and for a small cache to fill. Plain listing on one
 * thread sets the standard. */
static void threads_and_memory_change_no_count(void **state) {
    (void)state;
    sm_random random = {5};
    random_graph(&random, 64, 115, true);
    start_shape(8, true);
    for (uint32_t n = 1; n < 8; n++) add_rel(n, n < 6 ? n - 1 : n - 4);
    add_rel(0, 3);
    s.nodes[2].is_needed = true;
    outcome listed = {0};
    for (unsigned threads = 1; threads <= 3; threads += 2) {
        sm_fixture *fixture = sm_fixture_create(0, threads);
        sm_store *store = store_graph(fixture);
        if (threads == 1) listed = run_search(fixture, store, (request){0, PLENTY, 1, 0});
        unsigned declined = 0, run = 0;
        for (size_t memory = PLENTY; memory > 16 * SM_KIB; memory /= 4) {
            s.nodes[2].is_needed = run++ % 2;
            outcome out = run_search(fixture, store, (request){ALL_OPTIMIZATIONS, memory, 1, 0});
            declined += out.is_declined;
            const char *branches = strstr(out.plan, "branches: ");
            if (!out.is_declined) assert_true(strtol(branches + strlen("branches: "), NULL, 10) > 4096);
            assert_int_equal(out.matches, out.is_declined ? 0 : listed.matches);
            if (!out.is_declined && s.nodes[2].is_needed) assert_int_equal(out.checksum, listed.checksum);
        }
        assert_in_range(declined, 1, run - 2);
        sm_store_close(store);
        sm_fixture_release(fixture);
    }
}

typedef struct {
    sm_fixture *fixture;
    sm_store *store;
} setting;

static setting open_setting(void) {
    sm_fixture *fixture = sm_fixture_create(0, 2);
    return (setting){fixture, store_graph(fixture)};
}

static void close_setting(setting at) {
    sm_store_close(at.store);
    sm_fixture_release(at.fixture);
}

/* A path of hubs, each with `leaves` vertices of its own. */
static void caterpillar_graph(uint32_t hubs, uint32_t leaves) {
    start_graph(hubs * (leaves + 1));
    for (uint32_t v = 1; v < g.vertex_count; v++) add_edge(v < hubs ? v - 1 : v % hubs, v, 0);
}

static void caterpillar_shape(uint32_t hubs, uint32_t leaves) {
    start_shape(hubs * (leaves + 1), true);
    for (uint32_t n = 1; n < s.pattern.node_count; n++) add_rel(n < hubs ? n - 1 : n % hubs, n);
}

static void a_pattern_of_64_nodes_has_its_known_count(void **state) {
    (void)state;
    caterpillar_graph(16, 3);
    setting at = open_setting();
    caterpillar_shape(16, 3);
    uint64_t automorphisms = 2;
    for (int hub = 0; hub < 16; hub++) automorphisms *= 6;
    outcome out = run_search(at.fixture, at.store, USUAL);
    assert_true(out.suits);
    assert_int_equal(out.matches, automorphisms);
    assert_non_null(strstr(out.plan, "candidates: 64 of 64 vertices"));
    close_setting(at);
}

static void counts_are_exact_up_to_64_bits(void **state) {
    (void)state;
    start_graph(21);
    for (uint32_t a = 0; a < 21; a++)
        for (uint32_t b = 0; b < a; b++) add_edge(a, b, 0);
    setting at = open_setting();
    for (int is_clique = 0; is_clique < 2; is_clique++) {
        uint64_t injections = 1;
        for (uint32_t nodes = 1; nodes <= 19; nodes++) {
            start_shape(nodes, true);
            for (uint32_t a = 1; a < nodes; a++)
                for (uint32_t b = 0; b < (is_clique ? a : 1); b++) add_rel(a, b);
            bool overflows = __builtin_mul_overflow(injections, 22 - nodes, &injections);
            if (is_clique && nodes > 4 && nodes < 18) continue;
            outcome out = run_search(at.fixture, at.store, USUAL);
            assert_int_equal(out.rc, overflows ? RC_QUERY : RC_OK);
            assert_int_equal(out.matches, overflows ? 0 : injections);
        }
        sm_assert_error(at.fixture->job, RC_QUERY, "overflow");
        sm_fixture_renew_job(at.fixture);
    }
    s.pattern.ignores_repeats = true;
    assert_int_equal(run_search(at.fixture, at.store, USUAL).matches, 1);
    close_setting(at);
}

/* A path through 100 layers of two vertices: each node is a choice. */
static void choices_may_be_deeper_than_a_word(void **state) {
    (void)state;
    start_graph(200);
    for (uint32_t v = 0; v < 198; v++) add_edge(v, v / 2 * 2 + 2, 0), add_edge(v, v / 2 * 2 + 3, 0);
    setting at = open_setting();
    start_shape(100, true);
    for (uint32_t n = 1; n < 100; n++) add_rel(n - 1, n)->is_directed = true;
    for (uint32_t n = 0; n < 100; n++) s.nodes[n].is_needed = true;
    outcome out = run_search(at.fixture, at.store, (request){ALL_OPTIMIZATIONS, PLENTY, 1, 20000});
    assert_int_equal(out.rc, RC_STOP);
    assert_true(out.rows >= 20000);
    for (uint32_t n = 0; n < 100; n++) s.nodes[n].is_needed = false;
    assert_int_equal(run_search(at.fixture, at.store, USUAL).rc, RC_QUERY);
    close_setting(at);
}

static void it_takes_large_patterns_that_it_can_match(void **state) {
    (void)state;
    caterpillar_graph(8, 4);
    setting at = open_setting();
    caterpillar_shape(2, 1);
    assert_false(run_search(at.fixture, at.store, USUAL).suits);
    caterpillar_shape(4, 2);
    assert_true(run_search(at.fixture, at.store, USUAL).suits);
    s.rels[0].is_needed = true;
    assert_true(run_search(at.fixture, at.store, USUAL).is_declined);
    caterpillar_shape(4, 2);
    s.nodes[0].is_seeded = true;
    assert_true(run_search(at.fixture, at.store, USUAL).is_declined);
    close_setting(at);
}

static uint64_t list_distinct(const uint64_t *sets, uint32_t count, uint64_t used) {
    uint64_t ways = !count;
    for (uint64_t left = count ? *sets & ~used : 0; left; left &= left - 1)
        ways += list_distinct(sets + 1, count - 1, used | (left & -left));
    return ways;
}

static void distinct_picks_agree_with_listing(void **state) {
    (void)state;
    static sm_distinct_scratch scratch;
    sm_random random = {7};
    for (int round = 0; round < 400; round++) {
        uint32_t count = 1 + round % 10;
        uint64_t sets[10], ways;
        sm_bit_block blocks[10][2];
        sm_domain domains[10];
        for (uint32_t i = 0; i < count; i++) {
            uint64_t bits = sm_random_next(&random);
            sets[i] = i && one_in(&random, 3) ? sets[i - 1] : (bits & bits >> 32 & 0x3fff) | 1 << i;
            domains[i] = (sm_domain){blocks[i], 0, sm_ones(sets[i])};
            for (uint64_t half = 0; half < 2; half++)
                if (sets[i] >> 7 * half & 0x7f)
                    blocks[i][domains[i].length++] = (sm_bit_block){sets[i] >> 7 * half & 0x7f, 3 * half};
        }
        assert_true(sm_count_distinct(&scratch, domains, count, &ways));
        assert_int_equal(ways, list_distinct(sets, count, 0));
    }
}

static void a_full_cache_keeps_what_was_dear(void **state) {
    (void)state;
    enum { KEYS = 20000, DEAR = 1000 };
    sm_fixture *fixture = sm_fixture_create(0, 1);
    sm_part_cache *cache;
    sm_assert_ok(fixture->job, sm_part_cache_create(fixture->job, 64 * SM_KIB, &cache));
    sm_bit_block block = {0, 0};
    sm_domain domain = {&block, 1, 2};
    for (block.bits = 1; block.bits <= KEYS; block.bits++) {
        sm_part_key key = sm_part_key_of((sm_node_set){{1}}, &domain);
        sm_part_cache_add(cache, &key, 3 * block.bits, block.bits % DEAR ? 1 : UINT64_MAX);
    }
    unsigned found = 0;
    for (block.bits = KEYS / 4 * 3; block.bits <= KEYS; block.bits++) {
        sm_part_key key = sm_part_key_of((sm_node_set){{1}}, &domain);
        uint64_t count;
        bool is_found = sm_part_cache_find(cache, &key, &count);
        found += is_found;
        assert_true(is_found ? count == 3 * block.bits : block.bits % DEAR != 0);
        block.index++; /* another key under the same hash */
        assert_false(sm_part_cache_find(cache, &key, &count));
        block.index--;
    }
    assert_true(found < KEYS / 8);
    sm_part_cache_release(cache);
    sm_fixture_release(fixture);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_patterns_agree_with_backtracking),
        cmocka_unit_test(threads_and_memory_change_no_count),
        cmocka_unit_test(a_pattern_of_64_nodes_has_its_known_count),
        cmocka_unit_test(counts_are_exact_up_to_64_bits),
        cmocka_unit_test(choices_may_be_deeper_than_a_word),
        cmocka_unit_test(it_takes_large_patterns_that_it_can_match),
        cmocka_unit_test(distinct_picks_agree_with_listing),
        cmocka_unit_test(a_full_cache_keeps_what_was_dear),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
