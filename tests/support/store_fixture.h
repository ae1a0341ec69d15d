/* A database in a fixture's scratch folder. These functions fail the running test instead of returning
 * errors. */
#ifndef SM_STORE_FIXTURE_H
#define SM_STORE_FIXTURE_H

#include "tests/support/fixture.h"
#include "tests/support/graph_builder.h"

static inline sm_store *sm_fixture_open_store(sm_fixture *fixture) {
    sm_store *store = NULL;
    sm_assert_ok(fixture->job, sm_store_open(fixture->job, sm_fixture_path(fixture, "db"), &store));
    return store;
}

static inline void sm_fixture_build(sm_fixture *fixture, const sm_test_graph *graph) {
    sm_assert_ok(fixture->job, sm_test_graph_build(fixture->job, sm_fixture_path(fixture, "db"), graph));
}

static inline sm_store *sm_fixture_store(sm_fixture *fixture, const sm_test_graph *graph) {
    sm_fixture_build(fixture, graph);
    return sm_fixture_open_store(fixture);
}

/* The count since the last call. */
static inline uint64_t sm_fixture_take_lookups(sm_fixture *fixture) {
    return atomic_exchange(&fixture->job->counters[COUNTER_STORE_LOOKUPS], 0);
}

#endif
