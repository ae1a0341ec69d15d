/* Edge tests and lookups by id through the public interface. */
#include <pthread.h>
#include <starmatch.h>
#include <string.h>

#include "tests/support/fixture.h"

#define OK(call) assert_int_equal(call, SM_OK)
#define RING 3000
#define THREADS 4

static sm_fixture *fixture;
static sm_db *db;
static int64_t ring[RING];

static void run(const char *cypher) {
    sm_stmt *stmt;
    OK(sm_prepare(db, cypher, strlen(cypher), NULL, &stmt));
    assert_int_equal(sm_step(stmt), SM_DONE);
    sm_finalize(stmt);
}

static bool has_edge(int64_t from, int64_t to, const char *type, bool undirected) {
    bool alone, batched;
    OK(sm_has_edge(db, from, to, type, undirected, &alone));
    OK(sm_has_edges(db, (int64_t[]){from, to}, 1, type, undirected, &batched));
    assert_int_equal(alone, batched);
    return alone;
}

static int64_t node(const char *label, const char *id) {
    int64_t found;
    OK(sm_find_nodes(db, label, &id, 1, &found));
    return found;
}

static uint64_t counter(const char *name) {
    size_t index = 0;
    while (strcmp(sm_counter_name(index), name) != 0) index++;
    return sm_counter_value(db, index);
}

static int set_up(void **state) {
    (void)state;
    fixture = sm_fixture_create(0, 1);
    db = sm_create();
    OK(sm_open_or_create(db, sm_fixture_path(fixture, "db")));
    run("UNWIND range(0, 2999) AS i CREATE (:Ring {id: i})");
    run("MATCH (a:Ring) WITH a, (a.id + 1) % 3000 AS next MATCH (b:Ring {id: next}) CREATE (a)-[:NEXT]->(b)");
    OK(sm_optimize(db));
    int64_t ids[RING];
    for (int i = 0; i < RING; i++) ids[i] = i;
    OK(sm_find_nodes_by_integer(db, NULL, ids, RING, ring));
    return 0;
}

static int tear_down(void **state) {
    (void)state;
    OK(sm_close(db));
    sm_fixture_release(fixture);
    return 0;
}

static void type_and_direction_narrow_the_test(void **state) {
    (void)state;
    assert_true(has_edge(ring[5], ring[6], NULL, false) && has_edge(ring[5], ring[6], "NEXT", false));
    assert_true(has_edge(ring[6], ring[5], NULL, true));
    assert_false(has_edge(ring[6], ring[5], NULL, false) || has_edge(ring[5], ring[6], "OTHER", true));
    assert_false(has_edge(-1, 0, NULL, true) || has_edge(0, RING, NULL, true));
    assert_false(has_edge(ring[5] + (1LL << 32), ring[6], NULL, true));
    OK(sm_has_edges(db, ring, 0, NULL, false, &(bool){0}));
}

static void a_closed_handle_is_refused(void **state) {
    (void)state;
    sm_db *closed = sm_create();
    assert_int_equal(sm_has_edge(closed, 0, 1, NULL, false, &(bool){0}), SM_USAGE);
    assert_int_equal(sm_find_nodes_by_integer(closed, NULL, ring, 1, &(int64_t){0}), SM_USAGE);
    assert_int_equal(sm_vend_bytes(closed), 0);
    sm_close(closed);
}

static void a_transaction_is_seen_until_it_is_rolled_back(void **state) {
    (void)state;
    OK(sm_begin(db));
    run("MATCH (a {id: 1})-[r]->(), (b {id: 9}) DELETE r CREATE (a)-[:NEW]->(b)-[:NEW]->({id: 'new'})");
    assert_true(has_edge(ring[1], ring[9], "NEW", false) &&
                has_edge(ring[9], node(NULL, "new"), NULL, false));
    assert_false(has_edge(ring[1], ring[2], NULL, true));
    OK(sm_rollback(db));
    assert_false(has_edge(ring[1], ring[9], NULL, true));
    assert_true(has_edge(ring[1], ring[2], NULL, false));
    assert_int_equal(node(NULL, "new"), -1);
}

static void ids_are_found_by_label_and_spelling(void **state) {
    (void)state;
    run("CREATE (:Twin {id: 7}), (:Text {id: '8'}), (:Text {id: '08'})");
    run("MATCH (n {id: 9}) DETACH DELETE n");
    for (int folded = 0; folded < 2; folded++) {
        assert_true(node("Twin", "7") >= 0 && node("Twin", "7") != node("Ring", "7"));
        assert_int_equal(node(NULL, "7"), SM_MIN(node("Twin", "7"), node("Ring", "7")));
        assert_true(node("Text", "8") >= 0 && node(NULL, "08") >= 0 && node("Text", "8") != node(NULL, "08"));
        assert_true(node(NULL, "9") == -1 && node(NULL, "") == -1 && node("Missing", "7") == -1);
        OK(sm_optimize(db));
    }
}

static void an_id_of_many_nodes_does_not_crowd_out_the_others(void **state) {
    (void)state;
    run("UNWIND range(1, 5000) AS i CREATE (:Same {id: 4})");
    OK(sm_optimize(db));
    int64_t found[5];
    OK(sm_find_nodes_by_integer(db, "Ring", (int64_t[]){5, 4, 4, RING, 3}, 5, found));
    assert_true(has_edge(found[4], found[1], NULL, false) && has_edge(found[2], found[0], NULL, false));
    assert_int_equal(found[3], -1);
}

static void the_width_is_remembered(void **state) {
    (void)state;
    assert_int_equal(sm_vend_bytes(db), 32);
    assert_int_equal(sm_optimize_with_vend_bytes(db, 12), SM_USAGE);
    assert_int_equal(sm_optimize_with_vend_bytes(db, 136), SM_USAGE);
    OK(sm_optimize_with_vend_bytes(db, 0));
    OK(sm_optimize(db));
    assert_false(has_edge(node(NULL, "1"), node(NULL, "5"), NULL, true));
    assert_int_equal(counter("vend_rejected"), 0);
    OK(sm_optimize_with_vend_bytes(db, 16));
    OK(sm_backup(db, sm_fixture_path(fixture, "copy")));
    OK(sm_close(db));
    db = sm_create();
    OK(sm_open(db, sm_fixture_path(fixture, "copy")));
    assert_int_equal(sm_vend_bytes(db), 16);
    assert_false(has_edge(node(NULL, "1"), node(NULL, "5"), NULL, true));
    assert_int_equal(counter("vend_rejected"), 2);
    OK(sm_set_optimization(db, "vend", false));
    assert_false(has_edge(node(NULL, "1"), node(NULL, "5"), NULL, true));
    assert_int_equal(counter("vend_probes"), 2);
}

static void *walk_the_ring(void *handle) {
    for (int i = 0; i < 2 * RING; i++) {
        bool found;
        if (sm_has_edge(handle, ring[i / 2], ring[(i / 2 + 1 + i % 2) % RING], NULL, false, &found) !=
                SM_OK ||
            found == i % 2)
            return NULL;
    }
    return handle;
}

static void threads_share_the_codes_beside_a_writer(void **state) {
    (void)state;
    pthread_t threads[THREADS];
    sm_db *handles[THREADS];
    for (int i = 0; i < THREADS; i++) OK(sm_open_beside(handles[i] = sm_create(), db));
    for (int i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, walk_the_ring, handles[i]);
    for (int i = 0; i < 5; i++) run("MATCH (a {id: 1}), (b {id: 100}) CREATE (a)-[:NEXT]->(b)");
    for (int i = 0; i < THREADS; i++) {
        void *result;
        pthread_join(threads[i], &result);
        assert_ptr_equal(result, handles[i]);
        OK(sm_close(handles[i]));
    }
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(type_and_direction_narrow_the_test),
        cmocka_unit_test(a_closed_handle_is_refused),
        TEST(a_transaction_is_seen_until_it_is_rolled_back),
        TEST(ids_are_found_by_label_and_spelling),
        TEST(an_id_of_many_nodes_does_not_crowd_out_the_others),
        TEST(the_width_is_remembered),
        TEST(threads_share_the_codes_beside_a_writer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
