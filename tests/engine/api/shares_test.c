#include <stdio.h>
#include <unistd.h>

#include "tests/engine/api/calls.h"

static sm_fixture *files;
static sm_db *db;
static char folder[4096];

static sm_stmt *prepare(const char *text) {
    sm_stmt *stmt = NULL;
    assert_ok(db, sm_prepare(db, text, strlen(text), NULL, &stmt));
    return stmt;
}

static int64_t number_from(sm_stmt *stmt) {
    int64_t number = 0;
    assert_int_equal(sm_step(stmt), SM_ROW);
    assert_true(sm_cell_integer(stmt, 0, &number));
    sm_reset(stmt);
    return number;
}

static void run(const char *text) {
    sm_stmt *stmt = prepare(text);
    assert_int_equal(sm_step(stmt), SM_DONE);
    sm_finalize(stmt);
}

static int with_hundred_nodes(void **state) {
    (void)state;
    files = sm_fixture_create(0, 1);
    snprintf(folder, sizeof folder, "%s", sm_fixture_path(files, "saved"));
    db = sm_create();
    assert_ok(db, sm_open_or_create(db, sm_fixture_path(files, "db")));
    run("UNWIND range(1, 100) AS i CREATE ({x: i})");
    return 0;
}

static int clear_away(void **state) {
    (void)state;
    assert_int_equal(sm_close(db), SM_OK);
    sm_fixture_release(files);
    return 0;
}

static bool has_share(unsigned share) {
    char path[2 * sizeof folder];
    snprintf(path, sizeof path, SM_SHARE_PATH_FORMAT, folder, share);
    return access(path, F_OK) == 0;
}

static void a_statement_keeps_its_part_when_the_graph_changes(void **state) {
    (void)state;
    assert_fails(db, sm_set_part(db, 0, 4), SM_USAGE, "no part 0");
    assert_fails(db, sm_set_part(db, 5, 4), SM_USAGE, "no part 5");
    assert_ok(db, sm_set_part(db, 2, 4));
    sm_stmt *stmt = prepare("MATCH (a) RETURN count(*)");
    assert_int_equal(number_from(stmt), 25);
    assert_fails(db, sm_run_share(stmt, 1), SM_USAGE, "no checkpoint");
    assert_ok(db, sm_set_part(db, 0, 0));
    run("UNWIND range(1, 100) AS i CREATE ()");
    assert_int_equal(number_from(stmt), 50);
    sm_finalize(stmt);
}

static void shares_run_one_by_one_and_then_merge(void **state) {
    (void)state;
    assert_fails(db, sm_set_checkpoint(db, folder, 0), SM_USAGE, "shares");
    assert_ok(db, sm_set_checkpoint(db, folder, 3));
    sm_stmt *stmt = prepare("MATCH (a) RETURN sum(a.x)");
    assert_ok(db, sm_set_checkpoint(db, NULL, 0));
    assert_fails(db, sm_run_share(stmt, 0), SM_USAGE, "no share 0");
    assert_fails(db, sm_run_share(stmt, 4), SM_USAGE, "no share 4");
    assert_ok(db, sm_run_share(stmt, 2));
    assert_true(has_share(2) && !has_share(1) && !has_share(3));
    assert_int_equal(number_from(stmt), 5050);

    uint64_t signature;
    assert_ok(db, sm_begin(db));
    assert_fails(db, sm_open_checkpoint(stmt, &signature), SM_USAGE, "transaction");
    run("CREATE ({x: 1})");
    assert_ok(db, sm_commit(db));
    assert_fails(db, sm_step(stmt), SM_USAGE, "changed");
    sm_finalize(stmt);
}

/* One share's sum is beyond 64 bits, and that of all is not. */
static void only_the_whole_sum_can_overflow(void **state) {
    (void)state;
    assert_ok(db, sm_set_checkpoint(db, folder, 2));
    sm_stmt *stmt = prepare("MATCH (a) RETURN sum(CASE WHEN id(a) % 4 IN [0, 3] THEN 1 ELSE -1 END * "
                            "9223372036854775807)");
    assert_int_equal(number_from(stmt), 0);
    sm_finalize(stmt);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_statement_keeps_its_part_when_the_graph_changes, with_hundred_nodes,
                                        clear_away),
        cmocka_unit_test_setup_teardown(shares_run_one_by_one_and_then_merge, with_hundred_nodes, clear_away),
        cmocka_unit_test_setup_teardown(only_the_whole_sum_can_overflow, with_hundred_nodes, clear_away),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
