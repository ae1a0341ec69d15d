/* A join that reads properties through a cache with room for a few of their pages. */
#include "tests/support/store_fixture.h"

#include "join/pipeline.h"

enum { VERTICES = 20 * SM_COLUMN_ROWS, EDGES = 30000, WORKERS = 2, CACHE_BYTES = 100 * 1024 };

static sm_test_edge edges[EDGES];
static sm_test_property marks[VERTICES];

typedef struct {
    sm_host host;
    uint32_t column;
    sm_reader *readers[WORKERS];
    _Atomic uint64_t sum;
} tally;

static uint64_t worth_of_path(int64_t first, int64_t middle, int64_t last) {
    return (uint64_t)first + 3 * (uint64_t)middle + 7 * (uint64_t)last;
}

static sm_rc add_path(sm_host *host, unsigned worker, const sm_binding *binding, uint64_t weight) {
    tally *t = (tally *)host;
    sm_value values[3];
    for (int n = 0; n < 3; n++)
        SM_CHECK(sm_read_column(t->readers[worker], t->column, binding->nodes[n], NULL, &values[n]));
    t->sum += weight * worth_of_path(values[0].integer, values[1].integer, values[2].integer);
    return RC_OK;
}

static sm_reader *reader_of(sm_host *host, unsigned worker) {
    return ((tally *)host)->readers[worker];
}

static sm_store *build_graph(sm_fixture *fixture) {
    static sm_test_vertex vertices[VERTICES];
    sm_random random = {6};
    for (int v = 0; v < VERTICES; v++) {
        marks[v] = (sm_test_property){"mark", sm_integer((int64_t)(sm_random_next(&random) >> 4))};
        vertices[v] = (sm_test_vertex){.properties = &marks[v], .property_count = 1};
    }
    for (int e = 0; e < EDGES; e++)
        edges[e] = (sm_test_edge){"R", e * 2 / 3, sm_random_below(&random, EDGES * 2 / 3), NULL, 0};
    return sm_fixture_store(fixture, &(sm_test_graph){vertices, VERTICES, edges, EDGES, NULL, NULL});
}

/* Of the walks of two edges whose first mark is below the second. */
static uint64_t plain_sum(void) {
    uint64_t sum = 0;
    for (const sm_test_edge *x = edges; x < edges + EDGES; x++) {
        int64_t first = marks[x->source].value.integer, middle = marks[x->target].value.integer;
        for (const sm_test_edge *y = edges + (x->target * 3 + 1) / 2;
             first < middle && y < edges + EDGES && y->source == x->target; y++)
            sum += worth_of_path(first, middle, marks[y->target].value.integer);
    }
    return sum;
}

/* A `span` of 0 leaves the choice to the join. Returns how many reads found no room. */
static uint64_t check_join(sm_fixture *fixture, sm_store *store, size_t memory, uint32_t span,
                           bool is_pinned) {
    sm_job *job = fixture->job;
    sm_arena arena = {.job = job};
    sm_column_cache *cache;
    const sm_catalog *catalog = sm_store_catalog(store);
    tally t = {{.emit = add_path, .reader = reader_of},
               sm_catalog_find_column(catalog, sm_node_column(0)),
               {NULL},
               0};
    sm_assert_ok(job, sm_column_cache_create(job, store, CACHE_BYTES, &cache));
    if (is_pinned) sm_column_cache_pin(cache);
    for (int w = 0; w < WORKERS; w++) sm_assert_ok(job, sm_reader_create(cache, &t.readers[w]));

    uint32_t type = 0, compared[] = {0, 1};
    sm_pattern_node nodes[3];
    for (int n = 0; n < 3; n++) nodes[n] = (sm_pattern_node){"n", .is_needed = true};
    sm_pattern_rel rels[] = {{"r", 0, 1, true, {1, &type}, .scope = SM_NONE},
                             {"s", 1, 2, true, {1, &type}, .scope = SM_NONE}};
    sm_test test = {TEST_COMPARE,
                    "",
                    {2, compared},
                    .comparison = COMPARE_LT,
                    .left = {TERM_NODE, 0, 0, t.column},
                    .right = {TERM_NODE, 1, 0, t.column}};
    bool must_differ[9] = {false};
    sm_pattern pattern = {3, 2, 1, nodes, rels, &test, .must_differ = must_differ};
    sm_matching matching = {job, store, &pattern, &t.host, NULL};
    sm_join_problem problem = {catalog, &pattern,
                               .options = {JOIN_STAR, .counts_in_bulk = true, .single_input = true}};
    sm_assert_ok(job, sm_facts_derive(&arena, catalog, &pattern, &problem.facts));
    sm_candidates candidates[3];
    sm_candidates_estimate(catalog, &pattern, &problem.facts, candidates);
    sm_join_request request = {JOIN_STAR, candidates, .expressions = PLACE_SCAN};
    sm_assert_ok(job, sm_focus_is_needed_for_scan(&matching, candidates, &request.compares_late));
    assert_true(request.compares_late);

    sm_join_pipeline *pipeline;
    sm_assert_ok(job, sm_join_pipeline_create(&matching, &problem, &request, memory, &pipeline));
    assert_int_equal(pipeline->focus.nodes.count, 2);
    pipeline->focus.span = span;
    sm_assert_ok(job, sm_join_pipeline_run(pipeline, &(sm_join_input){NULL, (const sm_seeds[3]){{0}}, 1}));
    assert_int_equal(t.sum, plain_sum());
    uint64_t misses = sm_column_cache_take_pressure(cache).misses;
    sm_join_pipeline_release(pipeline);
    for (int w = 0; w < WORKERS; w++) sm_reader_release(t.readers[w]);
    sm_column_cache_release(cache);
    sm_arena_release(&arena);
    return misses;
}

static void passes_over_properties_find_each_match_once(void **state) {
    (void)state;
    sm_fixture *fixture = sm_fixture_create(256 * SM_MIB, WORKERS);
    sm_store *store = build_graph(fixture);
    for (size_t memory = 16 * SM_MIB; memory > 64 * SM_KIB; memory /= 64) {
        check_join(fixture, store, memory, 0, false);
        uint64_t focused = check_join(fixture, store, memory, 4000, false),
                 pinned = check_join(fixture, store, memory, 4000, true);
        assert_true(focused < pinned / 2);
    }
    sm_store_close(store);
    sm_fixture_release(fixture);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(passes_over_properties_find_each_match_once)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
