#include "tests/support/store_fixture.h"

static sm_type_info type_of(sm_fixture *fixture, uint32_t vertices, const sm_test_edge *edges, size_t count) {
    sm_store *store = sm_fixture_store(
        fixture, &(sm_test_graph){.vertex_count = vertices, .edges = edges, .edge_count = count});
    sm_type_info type = sm_store_catalog(store)->types[0];
    sm_store_close(store);
    return type;
}

static void the_flags_match_a_comparison_of_all_pairs(void **state) {
    (void)state;
    sm_fixture *fixture = sm_fixture_create(0, 2);
    sm_random random = {1};
    for (int turn = 0; turn < 60; turn++) {
        sm_test_edge edges[8];
        size_t count = 1 + sm_random_below(&random, SM_COUNT_OF(edges));
        uint32_t vertices = 1 + sm_random_below(&random, 6);
        bool loops = false, parallel = false, mutual = false;
        for (size_t i = 0; i < count; i++) {
            sm_vertex source = sm_random_below(&random, vertices),
                      target = sm_random_below(&random, vertices);
            edges[i] = (sm_test_edge){.type = "T", .source = source, .target = target};
            loops |= source == target;
            for (size_t j = 0; j < i; j++) {
                parallel |= edges[j].source == source && edges[j].target == target;
                mutual |= edges[j].source == target && edges[j].target == source && source != target;
            }
        }
        sm_type_info type = type_of(fixture, vertices, edges, count);
        assert_int_equal(type.has_loops, loops);
        assert_int_equal(type.has_parallel, parallel);
        assert_int_equal(type.has_mutual, mutual);
    }
    sm_fixture_release(fixture);
}

/* Enough edges for the search to be split. Each hub points to the even leaves, and the odd ones to it. */
static void one_pair_is_found_anywhere_in_long_lists(void **state) {
    (void)state;
    enum { LEAVES = 45000, HUBS = 6, EDGES = LEAVES * HUBS };
    static sm_test_edge edges[EDGES + 1];
    for (uint32_t i = 0; i < EDGES; i++) {
        sm_vertex leaf = i % LEAVES, hub = LEAVES + i / LEAVES;
        edges[i] =
            (sm_test_edge){.type = "T", .source = leaf % 2 ? leaf : hub, .target = leaf % 2 ? hub : leaf};
    }
    sm_fixture *fixture = sm_fixture_create(0, 2);
    assert_false(type_of(fixture, LEAVES + HUBS, edges, EDGES).has_mutual);
    const size_t reversed[] = {0, 8192, 3 * LEAVES + 8191, EDGES - 1};
    for (size_t i = 0; i < SM_COUNT_OF(reversed); i++) {
        edges[EDGES] = (sm_test_edge){
            .type = "T", .source = edges[reversed[i]].target, .target = edges[reversed[i]].source};
        assert_true(type_of(fixture, LEAVES + HUBS, edges, EDGES + 1).has_mutual);
    }
    sm_fixture_release(fixture);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_flags_match_a_comparison_of_all_pairs),
        cmocka_unit_test(one_pair_is_found_anywhere_in_long_lists),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
