/* Less memory costs time, never the answer: the join with a few kilobytes, where SuperRows spill, windows cut
 * through hubs and sets come in pieces, reports what it reports with plenty. */
#include "tests/support/fixture.h"

#include <stdlib.h>
#include <string.h>

#include "join/join.h"
#include "tests/support/graph_builder.h"

enum { VERTICES = 120, EDGES = 900, HUB_EDGES = 9000, WORKERS = 2, MOST_ELEMENTS = 6 };

typedef struct {
    sm_host host;
    const sm_pattern *pattern;
    _Atomic uint64_t matches, checksum;
} tally;

static sm_rc add_match(sm_host *host, unsigned worker, const sm_binding *binding, uint64_t weight) {
    (void)worker;
    tally *t = (tally *)host;
    sm_random hash = {1};
    for (uint32_t n = 0; n < t->pattern->node_count; n++)
        if (t->pattern->nodes[n].is_needed) hash.state = sm_random_next(&hash) + binding->nodes[n];
    for (uint32_t r = 0; r < t->pattern->rel_count; r++)
        if (t->pattern->rels[r].is_needed)
            hash.state = sm_random_next(&hash) + binding->rels[r].edge * VERTICES + binding->rels[r].source;
    t->matches += weight;
    t->checksum += sm_random_next(&hash) * weight;
    return RC_OK;
}

static sm_reader *no_reader(sm_host *host, unsigned worker) {
    (void)host, (void)worker;
    return NULL;
}

/* Edges crowd at the low ids. The extra ones all leave vertex 0, whose list then spans pages. */
static sm_store *build_graph(sm_fixture *fixture, size_t hub_edges, bool is_simple) {
    sm_random random = {3};
    sm_test_edge *edges = calloc(EDGES + hub_edges, sizeof *edges);
    assert_non_null(edges);
    static bool joined[VERTICES][VERTICES];
    memset(joined, 0, sizeof joined);
    size_t count = 0;
    for (size_t i = 0; i < EDGES + hub_edges; i++) {
        sm_vertex a = i < EDGES ? sm_random_below(&random, 1 + sm_random_below(&random, VERTICES)) : 0;
        sm_vertex b = sm_random_below(&random, VERTICES);
        if (is_simple && (a == b || joined[a][b])) continue;
        joined[a][b] = joined[b][a] = true;
        bool flips = i < EDGES && i % 2;
        edges[count++] = (sm_test_edge){.type = "R", .source = flips ? b : a, .target = flips ? a : b};
    }
    const char *path = sm_fixture_path(fixture, "db");
    sm_test_graph graph = {.vertex_count = VERTICES, .edges = edges, .edge_count = count};
    sm_assert_ok(fixture->job, sm_test_graph_build(fixture->job, path, &graph));
    free(edges);
    sm_store *store;
    sm_assert_ok(fixture->job, sm_store_open(fixture->job, path, &store));
    return store;
}

typedef struct {
    uint64_t matches, checksum;
    bool has_passes, has_wedges;
} outcome;

static outcome run_join(sm_fixture *fixture, sm_store *store, const sm_pattern *pattern,
                        sm_join_strategy strategy, size_t memory) {
    sm_job *job = fixture->job;
    sm_arena arena = {.job = job};
    tally t = {{.emit = add_match, .reader = no_reader}, pattern, 0, 0};
    sm_matching matching = {job, store, pattern, &t.host, NULL};
    sm_join_problem problem = {sm_store_catalog(store), pattern,
                               .options = {strategy, .breaks_symmetry = true, .counts_in_bulk = true,
                                           .prunes = true, .single_input = true, .is_part = true}};
    sm_assert_ok(job, sm_facts_derive(&arena, problem.catalog, pattern, &problem.facts));
    sm_join *join;
    const sm_seeds seeds[MOST_ELEMENTS] = {{0}};
    const char *plan;
    sm_assert_ok(job, sm_join_open(&matching, &problem, memory, &join));
    sm_assert_ok(job, sm_join_run(join, 0, &(sm_join_input){NULL, seeds, 1}));
    sm_assert_ok(job, sm_join_describe(&arena, &problem, join, &plan));
    outcome result = {t.matches, t.checksum, strstr(plan, "passes") != NULL, strstr(plan, "wedges") != NULL};
    sm_join_close(join);
    sm_arena_release(&arena);
    return result;
}

/* `shape` is like "0>1 1-2"; the first `needed` nodes are reported, and with all of them the edges too.
 * Returns whether it counts wedges. */
static bool check_shape(sm_fixture *fixture, sm_store *store, const char *shape, uint32_t needed,
                        size_t memory) {
    sm_pattern_node nodes[MOST_ELEMENTS];
    sm_pattern_rel rels[MOST_ELEMENTS];
    bool must_differ[MOST_ELEMENTS * MOST_ELEMENTS] = {false};
    uint32_t type = 0;
    sm_pattern pattern = {.nodes = nodes, .rels = rels, .must_differ = must_differ};
    for (const char *at = shape; at < shape + strlen(shape); at += 4) {
        uint32_t from = (uint32_t)(at[0] - '0'), to = (uint32_t)(at[2] - '0');
        rels[pattern.rel_count++] = (sm_pattern_rel){.name = "r",
                                                     .from = from,
                                                     .to = to,
                                                     .is_directed = at[1] == '>',
                                                     .types = {1, &type},
                                                     .is_needed = needed == MOST_ELEMENTS};
        pattern.node_count = SM_MAX(pattern.node_count, SM_MAX(from, to) + 1);
    }
    for (uint32_t n = 0; n < pattern.node_count; n++)
        nodes[n] = (sm_pattern_node){"n", .is_needed = n < needed};
    outcome wanted = run_join(fixture, store, &pattern, JOIN_STAR, 16 * SM_MIB);
    assert_true(wanted.matches > 0);
    assert_false(wanted.has_passes);
    for (sm_join_strategy strategy = JOIN_STAR; strategy <= JOIN_LOOKUP; strategy++) {
        outcome got = run_join(fixture, store, &pattern, strategy, memory);
        if (got.matches != wanted.matches || got.checksum != wanted.checksum)
            fail_msg("%s with %u needed, strategy %d: %lu matches, not %lu, or other ones", shape, needed,
                     strategy, got.matches, wanted.matches);
        assert_int_equal(got.has_passes, strategy == JOIN_STAR);
        assert_int_equal(got.has_wedges, strategy == JOIN_STAR && wanted.has_wedges);
    }
    return wanted.has_wedges;
}

static void check_shapes(size_t hub_edges, bool is_simple, const char *const *shapes) {
    sm_fixture *fixture =
        sm_fixture_create_with((sm_settings){256 * SM_MIB, WORKERS, .direct_io = hub_edges != 0});
    sm_store *store = build_graph(fixture, hub_edges, is_simple);
    static const uint32_t needed[] = {0, 1, MOST_ELEMENTS};
    for (; *shapes; shapes++)
        for (size_t i = 0; i < SM_COUNT_OF(needed); i++)
            check_shape(fixture, store, *shapes, needed[i], 8 * SM_KIB);
    assert_true(fixture->job->counters[COUNTER_SPILL_BYTES_READ] > 0);
    sm_store_close(store);
    sm_fixture_release(fixture);
}

static const char *const SHAPES[] = {"0-1 1-2 2-0",
                                     "0>1 1>2 2>0",
                                     "0>1 1>2 0>2",
                                     "0-1 1-2",
                                     "0>1 1>2 2>3",
                                     "0>1 1>2 2>3 3>0",
                                     "0-1 1-2 2-0 0-3 1-3 2-3",
                                     NULL};

static void on_a_simple_graph(void **state) {
    (void)state;
    check_shapes(0, true, SHAPES);
}

static void on_a_multigraph(void **state) {
    (void)state;
    check_shapes(0, false, SHAPES);
}

static void with_a_hub_that_spans_pages(void **state) {
    (void)state;
    check_shapes(HUB_EDGES, false, (const char *const[]){"0-1", "0>1 1>0", "0>1 1>2 2>0", NULL});
}

/* With less memory, the counters hold only some of the vertices. */
static void wedges_in_passes(void **state) {
    (void)state;
    static const char *const shapes[] = {"0-1 1-2 2-3 3-0", "0>1 1>2 0>3 3>2", "0-1 1-2 2-3 3-0 0-4 1-4"};
    sm_fixture *fixture = sm_fixture_create(256 * SM_MIB, WORKERS);
    sm_store *store = build_graph(fixture, 0, true);
    unsigned with_wedges = 0;
    for (size_t i = 0; i < SM_COUNT_OF(shapes); i++)
        for (size_t memory = i < 2 ? 3 * SM_KIB : 12 * SM_KIB; memory <= 12 * SM_KIB; memory *= 4)
            with_wedges += check_shape(fixture, store, shapes[i], 0, memory);
    assert_true(with_wedges >= 3);
    sm_store_close(store);
    sm_fixture_release(fixture);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(on_a_simple_graph), cmocka_unit_test(on_a_multigraph),
                                       cmocka_unit_test(wedges_in_passes),
                                       cmocka_unit_test(with_a_hub_that_spans_pages)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
