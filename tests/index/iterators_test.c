/* The label index, and the two iterators that rest on it. */
#include <stdio.h>
#include <string.h>

#include "index/iterators.h"
#include "index/labels.h"
#include "tests/support/store_fixture.h"

#define VERTICES 140000
#define COMMON_LABELS 4
#define RARE_LABELS 3000
#define EDGES 30000
#define HUB 77

static sm_fixture *fixture;
static sm_store *store;
static char names[COMMON_LABELS + RARE_LABELS][8];
static sm_test_edge edges[EDGES];
static sm_edge edge_ids[EDGES];

/* A range, scattered vertices, two far ranges, two far vertices; and every vertex has one rare label. */
static bool has_label(sm_vertex vertex, uint32_t name) {
    if (name == SM_NONE) return true;
    if (name == 0) return vertex >= 1000 && vertex < 70001;
    if (name == 1) return vertex * 2654435761U >> 30 == 1;
    if (name == 2) return (vertex > 100 && vertex < 33000) || vertex > 131071;
    if (name == 3) return vertex == 63 || vertex == VERTICES - 1;
    return vertex % RARE_LABELS == name - COMMON_LABELS;
}

static uint32_t label_id(uint32_t name) {
    if (name == SM_NONE) return SM_NONE;
    return sm_catalog_find_name(sm_store_catalog(store), NAME_LABEL, names[name], strlen(names[name]));
}

static const uint32_t tried[] = {0, 1, 2, 3, COMMON_LABELS, COMMON_LABELS + RARE_LABELS - 1, SM_NONE};

static int build(void **state) {
    (void)state;
    static sm_test_vertex vertices[VERTICES];
    static const char *labels[VERTICES][COMMON_LABELS + 1];
    for (uint32_t i = 0; i < SM_COUNT_OF(names); i++) snprintf(names[i], sizeof names[i], "L%u", i);
    for (sm_vertex vertex = 0; vertex < VERTICES; vertex++) {
        uint32_t count = 0;
        labels[vertex][count++] = names[COMMON_LABELS + vertex % RARE_LABELS];
        for (uint32_t name = 0; name < COMMON_LABELS; name++)
            if (has_label(vertex, name)) labels[vertex][count++] = names[name];
        vertices[vertex] = (sm_test_vertex){.labels = labels[vertex], .label_count = count};
    }
    sm_random random = {1};
    for (size_t i = 0; i < EDGES; i++) {
        sm_vertex near = i % 8 ? HUB : sm_random_below(&random, 100);
        sm_vertex far = sm_random_below(&random, i % 5 ? VERTICES : 100);
        edges[i] = (sm_test_edge){
            .type = i % 7 ? "S" : "T", .source = i % 3 ? near : far, .target = i % 3 ? far : near};
    }
    fixture = sm_fixture_create(0, 2);
    store = sm_fixture_store(fixture, &(sm_test_graph){vertices, VERTICES, edges, EDGES, NULL, edge_ids});
    return 0;
}

static int release(void **state) {
    (void)state;
    sm_store_close(store);
    sm_fixture_release(fixture);
    return 0;
}

static void a_filter_clears_exactly_the_vertices_without_the_label(void **state) {
    (void)state;
    static uint64_t before[VERTICES / 64 + 1], after[VERTICES / 64 + 1];
    sm_random random = {2};
    for (int turn = 0; turn < 240; turn++) {
        uint32_t name = tried[turn % (SM_COUNT_OF(tried) - 1)];
        sm_vertex first = turn < 12 ? 0 : sm_random_below(&random, VERTICES / 64) * 64;
        sm_vertex end = turn < 6 ? VERTICES : first + sm_random_below(&random, VERTICES - first + 1);
        sm_random_fill(&random, before, sizeof before);
        memcpy(after, before, sizeof after);
        sm_assert_ok(fixture->job, sm_label_filter(fixture->job, store, label_id(name),
                                                   (sm_vertex_range){first, end}, after));
        for (uint32_t at = 0; at < VERTICES; at++)
            if (sm_bit(after, at) !=
                (sm_bit(before, at) && (at >= end - first || has_label(first + at, name))))
                fail_msg("label %u in %u..%u: bit %u is wrong", name, first, end, at);
    }
}

static void a_vertex_scan_lists_a_label(void **state) {
    (void)state;
    for (size_t i = 0; i < SM_COUNT_OF(tried); i++) {
        uint32_t label = label_id(tried[i]), count = 0;
        sm_vertex_scan *scan;
        sm_assert_ok(fixture->job, sm_vertex_scan_open(fixture->job, store, label, &scan));
        for (sm_vertex expected = 0, found; expected <= VERTICES; expected++) {
            if (expected < VERTICES && !has_label(expected, tried[i])) continue;
            sm_assert_ok(fixture->job, sm_vertex_scan_next(scan, &found));
            assert_int_equal(found, expected < VERTICES ? expected : SM_NONE);
            count += expected < VERTICES;
        }
        sm_vertex_scan_close(scan);
        if (label == SM_NONE) continue;
        assert_int_equal(sm_store_catalog(store)->labels[label].vertices, count);
        assert_int_equal(sm_label_fills_range(&sm_store_catalog(store)->labels[label]), tried[i] == 0);
    }
}

static void check_neighbours(sm_vertex vertex, uint32_t type, sm_direction direction, uint32_t name) {
    static sm_vertex expected[2][EDGES]; /* by type and position: the other end, if it is to be listed */
    size_t left = 0;
    memset(expected, 0xff, sizeof expected);
    for (size_t i = 0; i < EDGES; i++) {
        const sm_vertex ends[] = {edges[i].source, edges[i].target};
        if (ends[direction] != vertex || !has_label(ends[!direction], name)) continue;
        if (type != SM_NONE && type != sm_edge_type(edge_ids[i])) continue;
        expected[sm_edge_type(edge_ids[i])][sm_edge_position(edge_ids[i])] = ends[!direction];
        left++;
    }
    sm_neighbour_scan *scan;
    sm_assert_ok(fixture->job,
                 sm_neighbour_scan_open(fixture->job, store, vertex, type, direction, label_id(name), &scan));
    sm_vertex neighbour;
    sm_edge edge;
    for (uint64_t last = 0; left; left--) {
        sm_assert_ok(fixture->job, sm_neighbour_scan_next(scan, &neighbour, &edge));
        assert_int_not_equal(neighbour, SM_NONE);
        assert_int_equal(neighbour, expected[sm_edge_type(edge)][sm_edge_position(edge)]);
        expected[sm_edge_type(edge)][sm_edge_position(edge)] = SM_NONE;
        uint64_t place = (uint64_t)sm_edge_type(edge) << 32 | neighbour;
        assert_true(place >= last);
        last = place;
    }
    sm_assert_ok(fixture->job, sm_neighbour_scan_next(scan, &neighbour, NULL));
    assert_int_equal(neighbour, SM_NONE);
    sm_neighbour_scan_close(scan);
}

static void a_neighbour_scan_lists_each_edge_once_in_order(void **state) {
    (void)state;
    const sm_vertex vertices[] = {0, HUB - 1, HUB, HUB + 1, 5000, VERTICES - 1};
    const uint32_t types[] = {0, 1, SM_NONE};
    for (size_t v = 0; v < SM_COUNT_OF(vertices); v++)
        for (size_t t = 0; t < SM_COUNT_OF(types); t++)
            for (size_t l = 0; l < SM_COUNT_OF(tried); l++) {
                check_neighbours(vertices[v], types[t], DIRECTION_OUT, tried[l]);
                check_neighbours(vertices[v], types[t], DIRECTION_IN, tried[l]);
            }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_filter_clears_exactly_the_vertices_without_the_label),
        cmocka_unit_test(a_vertex_scan_lists_a_label),
        cmocka_unit_test(a_neighbour_scan_lists_each_edge_once_in_order),
    };
    return cmocka_run_group_tests(tests, build, release);
}
