/* How rows reach the caller, and how a run ends. A fault here shows as a query that never ends. */
#include <string.h>

#include "storage/runtime/memory.h"
#include "tests/engine/exec/statements.h"

#define ENDLESS "UNWIND range(1, 9000000000000000000) AS x "

static int set_up(void **state) {
    *state = sm_client_create(0, 2);
    return 0;
}

static void assert_stops_quietly(sm_client *client) {
    sm_client_stop(client);
    assert_int_equal(client->fixture->job->error.code, RC_OK);
    assert_int_equal(sm_job_check(client->fixture->job), RC_OK);
}

static void rows_come_while_the_query_runs(void **state) {
    sm_client *client = *state;
    sm_client_start(client, ENDLESS "WITH x WHERE x IN [5, 3000000] RETURN x");
    assert_int_equal(sm_client_next(client)->integer, 5);
    assert_int_equal(sm_client_next(client)->integer, 3000000);
    sm_pull outcome;
    const sm_value *row;
    sm_assert_ok(client->fixture->job, sm_execution_pull(client->execution, 0.02, &outcome, &row));
    assert_int_equal(outcome, PULL_WAITING);
    assert_stops_quietly(client);
}

static void a_limit_ends_the_query(void **state) {
    sm_assert_answer(*state, ENDLESS "RETURN DISTINCT x / 1000 LIMIT 3", "0;1;2;");
}

static void the_queue_is_bounded_and_keeps_the_order(void **state) {
    sm_client *client = *state;
    sm_client_start(client, ENDLESS "RETURN x, range(x, x + x % 100)");
    size_t available = sm_memory_available(client->fixture->job);
    for (int64_t x = 1; x <= 200000; x++) {
        const sm_value *row = sm_client_next(client);
        assert_int_equal(row[0].integer, x);
        assert_int_equal(row[1].items[x % 100].integer, x + x % 100);
    }
    assert_true(sm_memory_available(client->fixture->job) + 2 * SM_MIB > available);
    assert_stops_quietly(client);
}

static void releasing_stops_the_workers(void **state) {
    sm_client_start(*state, ENDLESS "RETURN x % 10, sum(x % 3)");
    assert_stops_quietly(*state);
}

static void assert_interrupted(sm_client *client, const char *query) {
    sm_client_start(client, query);
    sm_pull outcome;
    const sm_value *row;
    sm_assert_ok(client->fixture->job, sm_execution_pull(client->execution, 0.02, &outcome, &row));
    sm_job_interrupt(client->fixture->job);
    sm_rc rc = RC_OK;
    while (rc == RC_OK) rc = sm_execution_pull(client->execution, 1, &outcome, &row);
    assert_int_equal(rc, RC_INTERRUPTED);
    sm_assert_error(client->fixture->job, RC_INTERRUPTED, "interrupted");
}

static void interruption(void **state) {
    assert_interrupted(*state, ENDLESS "RETURN x");
    assert_interrupted(*state, ENDLESS "RETURN 1");
    assert_interrupted(*state, ENDLESS "WITH rand() AS y RETURN max(y)");
    assert_interrupted(*state, ENDLESS "RETURN x ORDER BY x DESC LIMIT 1");
}

static void an_error_of_one_worker_ends_the_run(void **state) {
    sm_assert_refused(*state, "\n" ENDLESS "\nRETURN sum(1 / (x - 50000))", RC_QUERY, "line 3, column 12");
}

static void a_script_is_prepared_piece_by_piece(void **state) {
    sm_client *client = *state;
    sm_fixture_renew_job(client->fixture);
    sm_job *job = client->fixture->job;
    const char *script = "RETURN $p AS first, 1 + 1; RETURN 2 AS second; // the end";
    size_t offset = 0;
    sm_prepared *prepared[3];
    for (size_t i = 0; i < SM_COUNT_OF(prepared); i++)
        sm_assert_ok(job, sm_prepared_create(job, client->store, &(sm_plan_options){0}, script,
                                             strlen(script), &(sm_place){0}, &offset, &prepared[i]));
    assert_int_equal(sm_prepared_column_count(prepared[0]), 2);
    assert_string_equal(sm_prepared_column_name(prepared[0], 1), "1 + 1");
    assert_string_equal(sm_prepared_parameter_name(prepared[0], 0), "p");
    assert_string_equal(sm_prepared_column_name(prepared[1], 0), "second");
    assert_null(prepared[2]);
    for (size_t i = 0; i < SM_COUNT_OF(prepared); i++) sm_prepared_release(prepared[i]);
}

static int stop(void **state) {
    sm_client_stop(*state);
    return 0;
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(rows_come_while_the_query_runs, stop),
        cmocka_unit_test_teardown(a_limit_ends_the_query, stop),
        cmocka_unit_test_teardown(the_queue_is_bounded_and_keeps_the_order, stop),
        cmocka_unit_test_teardown(releasing_stops_the_workers, stop),
        cmocka_unit_test_teardown(interruption, stop),
        cmocka_unit_test_teardown(an_error_of_one_worker_ends_the_run, stop),
        cmocka_unit_test(a_script_is_prepared_piece_by_piece),
    };
    return cmocka_run_group_tests(tests, set_up, sm_client_release);
}
