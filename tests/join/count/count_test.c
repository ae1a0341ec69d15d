/* Factorised counts, with every rule that spans blocks lifted, against the join that lists each match. */
#include "tests/support/fixture.h"

#include <string.h>

#include "join/count/count.h"
#include "join/join.h"
#include "tests/support/graph_builder.h"

enum { VERTICES = 14, EDGES = 34, MOST_NODES = 6, MOST_RELS = 8, GRAPHS = 12, PATTERNS = 60 };

typedef struct {
    sm_host host;
    uint32_t grouped;
    _Atomic uint64_t counts[VERTICES];
} tally;

static sm_rc add_rows(sm_host *host, unsigned worker, const sm_binding *binding, uint64_t weight) {
    (void)worker;
    tally *t = (tally *)host;
    t->counts[t->grouped == SM_NONE ? 0 : binding->nodes[t->grouped]] += weight;
    return RC_OK;
}

static sm_reader *no_reader(sm_host *host, unsigned worker) {
    (void)host, (void)worker;
    return NULL;
}

/* By its number a graph is simple, has mutual pairs, or has parallel edges and loops too; odd ones have two
 * types. */
static sm_store *random_graph(sm_fixture *fixture, sm_random *random, unsigned number) {
    sm_test_edge edges[EDGES];
    bool joined[VERTICES][VERTICES] = {{false}};
    size_t count = 0;
    while (count < EDGES) {
        sm_vertex a = sm_random_below(random, 1 + sm_random_below(random, VERTICES)),
                  b = sm_random_below(random, VERTICES);
        if (number % 3 < 2 && (a == b || joined[a][b] || (number % 3 == 0 && joined[b][a]))) continue;
        joined[a][b] = true;
        edges[count] =
            (sm_test_edge){.type = number % 2 && count % 3 == 1 ? "S" : "R", .source = a, .target = b};
        count++;
    }
    const char *path = sm_fixture_path(fixture, "db");
    sm_test_graph graph = {.vertex_count = VERTICES, .edges = edges, .edge_count = count};
    sm_assert_ok(fixture->job, sm_test_graph_build(fixture->job, path, &graph));
    sm_store *store;
    sm_assert_ok(fixture->job, sm_store_open(fixture->job, path, &store));
    return store;
}

typedef struct {
    sm_pattern pattern;
    sm_pattern_node nodes[MOST_NODES];
    sm_pattern_rel rels[MOST_RELS];
    bool must_differ[MOST_NODES * MOST_NODES];
    uint32_t grouped;
} shape;

/* Mostly trees with a cycle or two, sometimes in several parts. */
static void random_shape(sm_random *random, uint32_t type_count, shape *s) {
    static uint32_t types[] = {0, 1};
    uint32_t nodes = 2 + sm_random_below(random, MOST_NODES - 1), mode = sm_random_below(random, 4);
    *s = (shape){.pattern = {nodes, 0, 0, s->nodes, s->rels, .must_differ = s->must_differ}};
    s->grouped = sm_random_below(random, 2) ? sm_random_below(random, nodes) : SM_NONE;
    bool is_plain = sm_random_below(random, 2);
    for (uint32_t n = 0; n < nodes; n++) s->nodes[n] = (sm_pattern_node){"n", .is_needed = n == s->grouped};
    for (uint32_t i = 1, end = nodes + sm_random_below(random, 3); i < end; i++) {
        if (nodes < 5 && !sm_random_below(random, 10)) continue;
        uint32_t from = i < nodes ? i : sm_random_below(random, nodes),
                 to = sm_random_below(random, SM_MIN(i, nodes));
        bool flips = sm_random_below(random, 2);
        s->rels[s->pattern.rel_count++] =
            (sm_pattern_rel){"r",
                             flips ? to : from,
                             flips ? from : to,
                             !is_plain && sm_random_below(random, 2),
                             {is_plain ? 1 : 1 + sm_random_below(random, type_count), types},
                             mode == 0 ? SM_NONE : 0,
                             .is_needed = false};
    }
    for (uint32_t pair = 0; mode == 1 && pair < nodes * nodes; pair++)
        s->must_differ[pair] = pair / nodes != pair % nodes;
}

/* Returns how many terms the count had. */
static uint32_t check_shape(sm_fixture *fixture, sm_store *store, const shape *s, unsigned number) {
    sm_job *job = fixture->job;
    sm_arena arena = {.job = job};
    tally listed = {{.emit = add_rows, .reader = no_reader}, s->grouped, {0}}, counted = listed;
    sm_join_problem problem = {sm_store_catalog(store), &s->pattern,
                               .options = {JOIN_STAR, .single_input = true}};
    sm_assert_ok(job, sm_facts_derive(&arena, problem.catalog, &s->pattern, &problem.facts));
    sm_matching matching = {job, store, &s->pattern, &listed.host, NULL};
    const sm_seeds seeds[MOST_NODES] = {{0}};
    sm_join *join;
    sm_assert_ok(job, sm_join_open(&matching, &problem, 32 * SM_MIB, &join));
    sm_assert_ok(job, sm_join_run(join, 0, &(sm_join_input){NULL, seeds, 3}));
    sm_join_close(join);

    problem.options.counts_in_bulk = problem.options.breaks_symmetry = problem.options.prunes = true;
    matching.host = &counted.host;
    sm_candidates candidates[MOST_NODES] = {{.bits = NULL}};
    sm_count_plan plan = {0};
    bool is_done = false;
    if (!problem.facts.is_impossible)
        sm_assert_ok(job, sm_count_plan_make(&arena, &problem, candidates, SM_NONE, 0, &plan));
    /* With the second, at most one node's weights fit, and each window has a few vertices. */
    static const size_t memories[] = {32 * SM_MIB, 256};
    for (size_t i = 0; plan.term_count && i < (number % 4 ? 1 : SM_COUNT_OF(memories)); i++) {
        memset(counted.counts, 0, sizeof counted.counts);
        sm_assert_ok(job, sm_count_run(&plan, &matching, 3, memories[i], &is_done));
        assert_true(is_done);
        for (sm_vertex v = 0; v < VERTICES; v++)
            if (counted.counts[v] != listed.counts[v])
                fail_msg("pattern %u, vertex %u: %lu by %u terms in %zu bytes, but %lu listed", number, v,
                         counted.counts[v], plan.term_count, memories[i], listed.counts[v]);
    }
    sm_arena_release(&arena);
    return plan.term_count;
}

static void terms_add_up_to_the_listed_matches(void **state) {
    (void)state;
    sm_fixture *fixture = sm_fixture_create(256 * SM_MIB, 2);
    sm_random random = {11};
    unsigned corrected = 0;
    for (unsigned g = 0; g < GRAPHS; g++) {
        sm_store *store = random_graph(fixture, &random, g);
        for (unsigned p = 0; p < PATTERNS; p++) {
            shape s;
            random_shape(&random, 1 + g % 2, &s);
            corrected += check_shape(fixture, store, &s, g * PATTERNS + p) > 1;
        }
        sm_store_close(store);
    }
    assert_true(corrected > GRAPHS * PATTERNS / 4);
    assert_true(fixture->job->counters[COUNTER_MATRIX_BYTES_MAPPED] > 0);
    sm_fixture_release(fixture);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(terms_add_up_to_the_listed_matches)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
