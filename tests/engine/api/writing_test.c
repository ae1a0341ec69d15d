#include <limits.h>
#include <unistd.h>

#include "tests/engine/api/calls.h"

static sm_fixture *files;
static sm_db *db;

static void open_database(uint64_t memory) {
    db = sm_create();
    assert_ok(db, sm_set_memory(db, memory));
    assert_ok(db, sm_open_or_create(db, sm_fixture_path(files, "db")));
}

static void reopen(uint64_t memory) {
    assert_int_equal(sm_close(db), SM_OK);
    open_database(memory);
    assert_ok(db, sm_check(db));
}

static int with_empty_database(void **state) {
    (void)state;
    files = sm_fixture_create(0, 1);
    open_database(0);
    return 0;
}

static int clear_away(void **state) {
    (void)state;
    assert_int_equal(sm_close(db), SM_OK);
    sm_fixture_release(files);
    return 0;
}

static sm_stmt *prepare(sm_db *handle, const char *text) {
    sm_stmt *stmt = NULL;
    assert_ok(handle, sm_prepare(handle, text, strlen(text), NULL, &stmt));
    return stmt;
}

static sm_status attempt(const char *text) {
    sm_stmt *stmt = prepare(db, text);
    sm_status status;
    while ((status = sm_step(stmt)) == SM_ROW) continue;
    sm_finalize(stmt);
    return status == SM_DONE ? SM_OK : status;
}

static int64_t run_for_number(sm_stmt *stmt) {
    assert_int_equal(sm_step(stmt), SM_ROW);
    int64_t result = sm_as_integer(sm_cell(stmt, 0));
    sm_reset(stmt);
    return result;
}

static int64_t number_from(sm_db *handle, const char *text) {
    sm_stmt *stmt = prepare(handle, text);
    int64_t result = run_for_number(stmt);
    sm_finalize(stmt);
    return result;
}

static int64_t count_rows(sm_stmt *stmt) {
    int64_t rows = 0;
    while (sm_step(stmt) == SM_ROW) rows++;
    assert_int_equal(sm_step(stmt), SM_DONE);
    sm_reset(stmt);
    return rows;
}

static uint64_t counter(const char *name) {
    size_t index = 0;
    while (strcmp(sm_counter_name(index), name) != 0) index++;
    return sm_counter_value(db, index);
}

static void what_was_prepared_earlier_sees_new_names(void **state) {
    (void)state;
    const char *pattern = "(a:A)-[:T]->(b)";
    sm_stmt *query = prepare(db, "MATCH p = (:A)-[:T*]->({k: 1}) RETURN sum(length(p))"), *report, *vertices;
    sm_stmt *change =
        prepare(db, "CREATE (a:A)-[:T]->(b {k: 1}) SET b.n = size([p = (a)-[*]->() | length(p)])");
    assert_ok(db, sm_prepare_match(db, pattern, strlen(pattern), SM_REPORT_NODES, 0, SM_NO_LIMIT, &report));
    assert_ok(db, sm_iterate_vertices(db, "A", &vertices));
    sm_vocabulary vocabulary;
    assert_string_equal(sm_missing_name(query, 1, &vocabulary), "T");
    assert_int_equal(vocabulary, SM_TYPES);
    for (int64_t made = 0; made < 3; made++) {
        assert_int_equal(run_for_number(query), made);
        assert_int_equal(count_rows(report), 2 * made);
        assert_int_equal(count_rows(vertices), made);
        assert_int_equal(count_rows(change), 0);
    }
    assert_null(sm_missing_name(query, 0, &vocabulary));
    assert_int_equal(number_from(db, "MATCH (b {n: 1}) RETURN count(*)"), 3);
    sm_finalize(query), sm_finalize(change), sm_finalize(report), sm_finalize(vertices);
}

static void changes_are_counted(void **state) {
    (void)state;
    sm_stmt *stmt =
        prepare(db, "CREATE (a:A:B:A {k: 1, l: null})-[:T {w: 1}]->(b), (b)-[:T]->(c), (d)-[:T]->(d) "
                    "SET a:A:C REMOVE a:B:Z, a.k, a.z DETACH DELETE d");
    assert_true(sm_writes(stmt));
    assert_int_equal(sm_step(stmt), SM_DONE);
    static const uint64_t expected[] = {
        [SM_NODES_CREATED] = 4,         [SM_NODES_DELETED] = 1,  [SM_RELATIONSHIPS_CREATED] = 3,
        [SM_RELATIONSHIPS_DELETED] = 1, [SM_PROPERTIES_SET] = 3, [SM_LABELS_ADDED] = 3,
        [SM_LABELS_REMOVED] = 1};
    for (size_t i = 0; i < SM_COUNT_OF(expected); i++)
        assert_int_equal(sm_change_count(stmt, (sm_change_tally)i), expected[i]);
    assert_int_equal(sm_graph_nodes(db), 3);
    sm_finalize(stmt);
}

static void a_failed_statement_leaves_its_transaction_as_it_was(void **state) {
    (void)state;
    assert_ok(db, sm_begin(db));
    assert_fails(db, sm_begin(db), SM_USAGE, "open already");
    assert_fails(db, sm_optimize(db), SM_USAGE, "inside a transaction");
    assert_ok(db, attempt("CREATE (:Kept {text: 'first'})"));
    assert_fails(db, attempt("MATCH (n) SET n.text = 'lost' CREATE (:Lost {k: 1 / (size(n.text) - 4)})"),
                 SM_QUERY, "zero");
    assert_true(sm_in_transaction(db));
    assert_ok(db, attempt("CREATE (:Kept {text: 'other'})"));
    assert_ok(db, sm_commit(db));
    assert_fails(db, sm_commit(db), SM_USAGE, "no transaction");
    assert_ok(db, sm_begin(db));
    assert_ok(db, attempt("CREATE (:Uncommitted)"));
    reopen(0);
    assert_int_equal(number_from(db, "MATCH (n) WHERE n.text IN ['first', 'other'] RETURN count(*)"), 2);
    assert_int_equal(sm_graph_nodes(db), 2);
    assert_null(sm_graph_name(db, SM_LABELS, 1, NULL));
}

static void a_run_keeps_the_graph_of_its_first_step(void **state) {
    (void)state;
    assert_ok(db, sm_begin(db));
    assert_ok(db, attempt("UNWIND range(1, 100000) AS i CREATE (:N {text: 'old'})"));
    sm_stmt *reading = prepare(db, "MATCH (n:N) RETURN n");
    assert_int_equal(sm_step(reading), SM_ROW);
    assert_ok(db, attempt("MATCH (n) SET n.text = 'new'"));
    assert_ok(db, sm_rollback(db));
    assert_ok(db, attempt("UNWIND range(1, 1000) AS i CREATE (:M {other: 'xyz'})"));
    assert_ok(db, sm_optimize(db));
    int64_t rows = 0;
    do {
        const sm_value *properties;
        size_t length;
        assert_ok(db, sm_element_properties(reading, sm_cell(reading, 0), &properties));
        assert_memory_equal(sm_as_string(sm_item(properties, 0), &length), "old", 3);
        rows++;
    } while (sm_step(reading) == SM_ROW);
    assert_int_equal(rows, 100000);
    sm_finalize(reading);
}

static void another_handle_sees_only_what_is_committed(void **state) {
    (void)state;
    sm_db *other = sm_create();
    assert_ok(other, sm_open_beside(other, db));
    assert_ok(db, sm_begin(db));
    assert_ok(db, attempt("CREATE ()"));
    assert_int_equal(number_from(other, "MATCH (n) RETURN count(*)"), 0);
    assert_ok(other, sm_set_timeout(other, 0.05));
    assert_fails(other, sm_begin(other), SM_LIMIT, "timeout");
    assert_ok(other, sm_set_timeout(other, 0));
    assert_ok(db, sm_commit(db));
    assert_int_equal(sm_close(db), SM_OK);
    db = other;
    assert_int_equal(number_from(db, "MATCH (n) RETURN count(*)"), 1);
}

static void too_many_changes_are_refused_whole(void **state) {
    (void)state;
    reopen(64 * SM_MIB);
    assert_fails(db, attempt("UNWIND range(1, 100000) AS i FOREACH (k IN range(1, 1000) | CREATE ({k: k}))"),
                 SM_LIMIT, "memory");
    assert_ok(db, attempt("CREATE ()"));
    reopen(0);
    assert_int_equal(sm_graph_nodes(db), 1);
}

static void the_rows_between_clauses_may_outgrow_the_memory(void **state) {
    (void)state;
    reopen(64 * SM_MIB);
    assert_int_equal(number_from(db, "UNWIND range(1, 100) AS i WITH i, range(1, 100000 + i) AS wide "
                                     "MERGE (n:N {k: i % 7}) RETURN sum(size(wide) - 100000 + wide[i - 1])"),
                     2 * 5050);
    assert_true(counter("spill_bytes_written") > 0);
    assert_int_equal(sm_graph_nodes(db), 7);
}

static void merge_finds_parallel_edges_across_the_pages_of_a_hub(void **state) {
    (void)state;
    assert_ok(db,
              attempt("CREATE (h {id: 0}) WITH h UNWIND range(1, 9000) AS i CREATE (h)-[:T]->(n {id: i}) "
                      "FOREACH (k IN CASE i WHEN 7 THEN range(1, 9000) END | CREATE (h)-[:T {k: k}]->(n))"));
    assert_ok(db, sm_optimize(db));
    assert_ok(db, attempt("MATCH ({id: 0})-[r]->(n) WHERE r.k % 3 = 0 OR n.id = 8 DELETE r"));
    assert_int_equal(number_from(db, "MATCH (h {id: 0}), (n {id: 7}) MERGE (h)-[:T]->(n) RETURN count(*)"),
                     6001);
    assert_ok(db, attempt("MATCH (h {id: 0}), (n) MERGE (h)-[:T]->(n)"));
    assert_int_equal(sm_graph_relationships(db), 9001 + 6000);
}

static void merge_finds_the_same_by_index_table_and_neighbours(void **state) {
    (void)state;
    static const char *const statements[] = {
        "UNWIND range(1, 600) AS i MERGE (n:N {common: 1, rare: i % 400})",
        "MATCH (h:Hub) UNWIND range(1, 600) AS i MERGE (h)-[:T]->(:N {rare: i % 500})",
        "MATCH (n:N) UNWIND [1, 2] AS i MERGE (n)-[:S]-(:M {common: 1})",
        "MATCH (h:Hub) UNWIND [1, 2, 3] AS i MERGE (h)-[:T]->(:N {common: 1})"};
    static const char *const indexes[] = {"RETURN 1", "CREATE INDEX FOR (n:N) ON n.common",
                                          "CREATE INDEX FOR (n:N) ON n.rare"};
    static const uint64_t nodes[] = {1 + 400, 1 + 600, 1 + 1200, 1 + 1200}, edges[] = {300, 500, 1100, 1100};
    for (size_t i = 0; i < SM_COUNT_OF(indexes); i++) {
        assert_ok(db, attempt("MATCH (n) DETACH DELETE n"));
        assert_ok(db, attempt("CREATE (h:Hub) WITH h UNWIND range(0, 299) AS i CREATE (h)-[:T]->(:N {common: "
                              "1, rare: i})"));
        assert_ok(db, attempt(indexes[i]));
        for (size_t k = 0; k < SM_COUNT_OF(statements); k++) {
            assert_ok(db, attempt(statements[k]));
            assert_int_equal(sm_graph_nodes(db), nodes[k]);
            assert_int_equal(sm_graph_relationships(db), edges[k]);
        }
    }
}

static void a_relative_path_outlasts_a_change_of_directory(void **state) {
    (void)state;
    char start[PATH_MAX];
    assert_non_null(getcwd(start, sizeof start));
    assert_int_equal(sm_close(db), SM_OK);
    assert_int_equal(chdir(files->dir), 0);
    db = sm_create();
    assert_ok(db, sm_open(db, "db"));
    assert_int_equal(chdir(start), 0);
    assert_ok(db, attempt("CREATE ()"));
    assert_ok(db, sm_optimize(db));
    assert_ok(db, attempt("CREATE ()"));
    reopen(0);
    assert_int_equal(sm_graph_nodes(db), 2);
}

static bool plan_has(const char *text, const char *part) {
    sm_stmt *stmt = prepare(db, text);
    bool has = false;
    for (size_t length; sm_step(stmt) == SM_ROW;) {
        const char *line = sm_as_string(sm_cell(stmt, 0), &length);
        has |= memmem(line, length, part, strlen(part)) != NULL;
    }
    sm_finalize(stmt);
    return has;
}

static void an_index_is_used_while_it_leaves_few_nodes(void **state) {
    (void)state;
    assert_ok(db, attempt("UNWIND range(0, 29999) AS i CREATE (:N {k: i * 7 % 30000, odd: i % 2, url: "
                          "'https://example.org/' + i})"));
    assert_false(plan_has("PROFILE MATCH (n {k: 5}) RETURN n", "seeds(n)"));
    assert_ok(db, attempt("CREATE INDEX FOR (n:N) ON (n.k, n.odd, n.url)"));
    reopen(0);
    assert_true(plan_has("EXPLAIN MATCH (n {k: 5}) RETURN n", "index on n.k"));
    assert_true(plan_has("PROFILE MATCH (n {odd: 1, k: 7}) RETURN n", "1 tried"));
    assert_true(plan_has("PROFILE MATCH (n) WHERE n.k >= 1000 AND n.k <= 1099 RETURN n", "100 tried"));
    assert_true(plan_has("PROFILE MATCH (n) WHERE n.url STARTS WITH 'https://example.org/299' RETURN n",
                         "111 tried"));
    assert_false(plan_has("PROFILE MATCH (n {odd: 1}) WHERE n.k > 5 RETURN n", "seeds(n)"));
    assert_int_equal(number_from(db, "MATCH (n) WHERE n.k > 29900 RETURN count(*)"), 99);
    assert_int_equal(number_from(db, "MATCH (n) WHERE n.k < 9000 RETURN count(*)"), 9000);
}

static void absent_edges_are_refuted_before_a_lookup(void **state) {
    (void)state;
    static const char *const statements[] = {
        "MATCH (a {id: 1})-->(b {id: 500}) RETURN 1",
        "MATCH (a {id: 1})-->()-->()-->(a) RETURN 1",
        "MATCH (a {id: 1})-->(b)-->(c) WHERE NOT (a)--(c) RETURN c",
        "MATCH (a {id: 1}), (b {id: 700}) MERGE (a)-[:T]->(b)",
    };
    assert_ok(db, attempt("UNWIND range(0, 999) AS i CREATE (a {id: i}) WITH a MATCH (b {id: (a.id + 1) % "
                          "1000}) CREATE (a)-[:T]->(b)"));
    assert_ok(db, sm_optimize(db));
    assert_ok(db, sm_set_strategy(db, SM_STRATEGY_LOOKUP));
    for (size_t i = 0; i < 2 * SM_COUNT_OF(statements); i++) {
        uint64_t before = counter("vend_rejected");
        assert_ok(db, sm_set_optimization(db, "vend", i % 2));
        assert_ok(db, attempt(statements[i / 2]));
        assert_int_equal(counter("vend_rejected") > before, i % 2);
    }
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, with_empty_database, clear_away)

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(what_was_prepared_earlier_sees_new_names),
        TEST(changes_are_counted),
        TEST(a_failed_statement_leaves_its_transaction_as_it_was),
        TEST(a_run_keeps_the_graph_of_its_first_step),
        TEST(another_handle_sees_only_what_is_committed),
        TEST(too_many_changes_are_refused_whole),
        TEST(the_rows_between_clauses_may_outgrow_the_memory),
        TEST(an_index_is_used_while_it_leaves_few_nodes),
        TEST(absent_edges_are_refuted_before_a_lookup),
        TEST(merge_finds_the_same_by_index_table_and_neighbours),
        TEST(a_relative_path_outlasts_a_change_of_directory),
        TEST(merge_finds_parallel_edges_across_the_pages_of_a_hub),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
