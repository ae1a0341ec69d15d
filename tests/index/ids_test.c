#include <stdio.h>

#include "index/ids.h"
#include "tests/support/store_fixture.h"

#define VERTICES 250000

static sm_test_property ids[VERTICES];

/* Integers of both signs, strings, floats, gaps, and two ids that each fill several pages. */
static sm_value id_of(sm_vertex vertex) {
    static char texts[VERTICES][8];
    if (vertex % 200 == 0) return sm_integer(vertex % 400 ? -1 : 6);
    if (vertex % 7 == 0)
        return sm_string(texts[vertex], snprintf(texts[vertex], sizeof *texts, "v%u", vertex));
    if (vertex % 11 == 0) return sm_float(vertex * 0.5);
    if (vertex % 13 == 0) return sm_null();
    return sm_integer(vertex == 1 ? INT64_MIN : vertex == 2 ? INT64_MAX : (int64_t)vertex - 1000);
}

static sm_store *build(sm_fixture *fixture) {
    static sm_test_vertex vertices[VERTICES];
    for (sm_vertex vertex = 0; vertex < VERTICES; vertex++) {
        ids[vertex] = (sm_test_property){"id", id_of(vertex)};
        vertices[vertex] = (sm_test_vertex){.properties = &ids[vertex], .property_count = 1};
    }
    return sm_fixture_store(fixture,
                            &(sm_test_graph){.vertices = vertices, .vertex_count = VERTICES, .id_key = "id"});
}

typedef struct {
    sm_value wanted;
    sm_vertex next;
} expectation;

static sm_vertex next_holder(expectation *e) {
    while (e->next < VERTICES && sm_value_compare(COMPARE_EQ, &ids[e->next].value, &e->wanted) != TRUTH_TRUE)
        e->next++;
    return e->next++;
}

static sm_rc expect_vertex(void *context, sm_vertex vertex) {
    assert_int_equal(vertex, next_holder(context));
    return RC_OK;
}

static sm_rc stop_at(void *context, sm_vertex vertex) {
    return vertex == *(sm_vertex *)context ? RC_STOP : RC_OK;
}

static void check_lookups(sm_fixture *fixture, sm_store *store) {
    assert_true(sm_store_catalog(store)->columns[0].indexed);
    const sm_value values[] = {sm_integer(-1), sm_integer(6),      sm_integer(7),      sm_float(6),
                               sm_float(5.5),  sm_integer(11),     sm_float(-0.0),     sm_float(-0x1p63),
                               sm_float(1e30), sm_string("v7", 2), sm_string("v8", 2), sm_integer(INT64_MAX),
                               sm_null(),      sm_boolean(true),   sm_integer(-2),     sm_integer(VERTICES)};
    for (size_t i = 0; i < SM_COUNT_OF(values); i++) {
        expectation e = {values[i], 0};
        sm_assert_ok(fixture->job, sm_id_lookup(fixture->job, store, 0, &values[i], expect_vertex, &e));
        assert_int_equal(next_holder(&e), VERTICES);
    }
    for (sm_vertex vertex = 0; vertex < VERTICES; vertex += 3)
        assert_int_equal(sm_id_lookup(fixture->job, store, 0, &ids[vertex].value, stop_at, &vertex),
                         ids[vertex].value.kind == VALUE_NULL ? RC_OK : RC_STOP);
}

static void an_id_leads_to_its_vertices_however_it_was_sorted(void **state) {
    (void)state;
    for (int spills = 0; spills < 2; spills++) {
        sm_fixture *fixture = sm_fixture_create(256 * SM_MIB, 1);
        if (spills) sm_fixture_leave_memory(fixture, 8 * SM_MIB);
        sm_store *store = build(fixture);
        assert_int_equal(fixture->job->counters[COUNTER_SPILL_BYTES_WRITTEN] > 0, spills);
        check_lookups(fixture, store);
        sm_store_close(store);
        sm_fixture_release(fixture);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(an_id_leads_to_its_vertices_however_it_was_sorted)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
