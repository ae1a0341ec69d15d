/* Inputs that are spread over the workers, with enough memory and with so little that everything spills.
 * Row i has the value x = i * STRIDE % VALUES, so each value comes REPEATS times, and in a scrambled order.
 */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "tests/engine/exec/statements.h"

#define VALUES 100003
#define REPEATS 3
#define STRIDE 7919
#define ROWS (REPEATS * VALUES)
#define INPUT "UNWIND range(0, 300008) AS i WITH i, i * 7919 % 100003 AS x "
#define TEXT_OF(number) "'some longer text ' + toString(1000000 + " number ")"
#define SCARCE_MEMORY (7 * SM_MIB)

static int with_enough_memory(void **state) {
    *state = sm_client_create(1024 * SM_MIB, 4);
    return 0;
}

static int with_little_memory(void **state, unsigned threads) {
    sm_client *client = *state = sm_client_create(0, threads);
    sm_fixture_leave_memory(client->fixture, SCARCE_MEMORY);
    return 0;
}

static int spilling_alone(void **state) {
    return with_little_memory(state, 1);
}

static int spilling_in_parallel(void **state) {
    return with_little_memory(state, 2);
}

static int64_t value_of(int64_t row) {
    return row * STRIDE % VALUES;
}

static const sm_value *next_row(sm_client *client) {
    const sm_value *row = sm_client_next(client);
    assert_non_null(row);
    return row;
}

static void assert_end(sm_client *client) {
    assert_null(sm_client_next(client));
    bool has_spilled = client->fixture->job->counters[COUNTER_SPILL_BYTES_WRITTEN] > 0;
    assert_int_equal(has_spilled, client->fixture->withheld > 0);
}

static void assert_text_of(const sm_value *value, int64_t number) {
    char text[64];
    assert_int_equal(value->length,
                     snprintf(text, sizeof text, "some longer text %d", (int)(1000000 + number)));
    assert_memory_equal(value->text, text, value->length);
}

/* Takes a row for each number below `count`, in any order; the number is its first value. */
static void assert_each_once(sm_client *client, int64_t count, void (*check)(int64_t, const sm_value *)) {
    bool *seen = test_calloc(count, sizeof *seen);
    for (int64_t i = 0; i < count; i++) {
        const sm_value *row = next_row(client);
        assert_in_range(row[0].integer, 0, count - 1);
        assert_false(seen[row[0].integer]);
        seen[row[0].integer] = true;
        check(row[0].integer, row + 1);
    }
    test_free(seen);
    assert_end(client);
}

static void sorting(void **state) {
    sm_client_start(*state, INPUT "RETURN x, i, " TEXT_OF("i") " ORDER BY x DESC, i");
    for (int64_t rank = 0; rank < ROWS; rank++) {
        const sm_value *row = next_row(*state);
        assert_int_equal(row[0].integer, VALUES - 1 - rank / REPEATS);
        assert_int_equal(value_of(row[1].integer), row[0].integer);
        assert_int_equal(row[1].integer / VALUES, rank % REPEATS);
        assert_text_of(&row[2], row[1].integer);
    }
    assert_end(*state);
}

static void the_first_rows_of_a_sort(void **state) {
    sm_client *client = *state;
    static const char *const queries[] = {
        INPUT "RETURN x ORDER BY x SKIP 4 LIMIT $n",
        INPUT "RETURN x ORDER BY 0.5 - x DESC SKIP 4 LIMIT $n",
        INPUT "RETURN x ORDER BY x / 1000, " TEXT_OF("x") " SKIP 4 LIMIT $n",
        "UNWIND range(99999, 0, -1) AS x UNWIND [0, 0, 0] AS unread RETURN x ORDER BY x SKIP 4 LIMIT $n",
    };
    static const int64_t limits[] = {1, 200, 30000};
    for (size_t i = 0; i < SM_COUNT_OF(queries) * SM_COUNT_OF(limits); i++) {
        client->parameter = sm_integer(limits[i % SM_COUNT_OF(limits)]);
        sm_client_start(client, queries[i / SM_COUNT_OF(limits)]);
        for (int64_t rank = 4; rank < 4 + client->parameter.integer; rank++)
            assert_int_equal(next_row(client)->integer, rank / REPEATS);
        assert_null(sm_client_next(client));
    }
}

static void the_first_of_some_wide_rows(void **state) {
    sm_assert_answer(*state,
                     "UNWIND range(1, 5000) AS x WITH x, range(x, x + 500) AS wide ORDER BY -x LIMIT 200 "
                     "RETURN min(x), sum(wide[500] - x)",
                     "4801,100000;");
}

static void check_group(int64_t x, const sm_value *results) {
    int64_t first = results[1].integer, middle = first + VALUES, last = middle + VALUES;
    assert_int_equal(results[0].integer, REPEATS);
    assert_in_range(first, 0, VALUES - 1);
    assert_int_equal(value_of(first), x);
    assert_text_of(&results[2], last);
    assert_int_equal(results[3].integer, first + middle + last);
    assert_true(results[4].real == (double)middle);
    assert_true(fabs(results[5].real - VALUES) < 1e-6);
}

static void grouping(void **state) {
    sm_client_start(*state, INPUT
                    "RETURN x, count(*), min(i), max(" TEXT_OF("i") "), sum(i), avg(1.0 * i), stDev(i)");
    assert_each_once(*state, VALUES, check_group);
}

static void check_text_group(int64_t x, const sm_value *results) {
    assert_text_of(&results[0], x);
    assert_int_equal(results[1].integer, REPEATS);
}

static void grouping_by_text(void **state) {
    sm_client_start(*state, INPUT "RETURN min(x), " TEXT_OF("x") ", count(*)");
    assert_each_once(*state, VALUES, check_text_group);
}

static void few_groups(void **state) {
    sm_assert_answer(*state, INPUT "RETURN i % 3 AS k, count(*), count(DISTINCT x % 10), max(x) ORDER BY k",
                     "0,100003,10,100002;1,100003,10,100002;2,100003,10,100002;");
    sm_assert_answer(*state, INPUT "RETURN count(i), max(" TEXT_OF("i") ")",
                     "300009,some longer text 1300008;");
}

static void check_list(int64_t key, const sm_value *results) {
    assert_int_equal(results[0].length, ROWS / 1000 + (key < ROWS % 1000));
    for (uint32_t i = 0; i < results[0].length; i++)
        assert_int_equal(results[0].items[i].integer, value_of(key + 1000 * (int64_t)i));
}

static void collecting_keeps_the_order(void **state) {
    sm_client_start(*state, INPUT "RETURN i % 1000, collect(x)");
    assert_each_once(*state, 1000, check_list);
}

static void check_distinct_list(int64_t key, const sm_value *results) {
    assert_int_equal(results[0].length, VALUES / 1000 + (key < VALUES % 1000));
    for (uint32_t i = 0; i < results[0].length; i++)
        assert_text_of(&results[0].items[i], value_of(key + 1000 * (int64_t)i));
}

static void collecting_distinct_values_keeps_the_order(void **state) {
    sm_client_start(*state, INPUT "RETURN i % 100003 % 1000, collect(DISTINCT " TEXT_OF("x") ")");
    assert_each_once(*state, 1000, check_distinct_list);
}

static void percentiles(void **state) {
    sm_assert_answer(*state, INPUT "RETURN percentileDisc(x, 0.5), percentileCont(i, 0.3)",
                     "50001,90002.400;");
    assert_end(*state);
}

static void distinct_keeps_the_order(void **state) {
    sm_client_start(*state, INPUT "RETURN DISTINCT " TEXT_OF("x"));
    for (int64_t i = 0; i < VALUES; i++) assert_text_of(next_row(*state), value_of(i));
    assert_end(*state);
}

static void distinct_in_any_order(void **state) {
    char answer[64];
    snprintf(answer, sizeof answer, "%d,%lld;", 2 * VALUES, (long long)VALUES * (VALUES - 1));
    sm_assert_answer(*state, INPUT "WITH DISTINCT x, i % 2 AS odd RETURN count(*), sum(x)", answer);
    assert_end(*state);
    sm_assert_answer(*state, INPUT "WITH DISTINCT -x AS y, [i % 2] AS odd RETURN count(*), sum(-y)", answer);
    assert_end(*state);
}

static void check_distinct_aggregates(int64_t key, const sm_value *results) {
    int64_t count = 0, sum = 0;
    for (int64_t x = key; x < VALUES; x += 7) count++, sum += x;
    assert_int_equal(results[0].integer, count);
    assert_int_equal(results[1].integer, sum);
    assert_int_equal(results[2].integer, 2 * count);
    assert_int_equal(results[3].integer, REPEATS * count);
}

static void distinct_aggregates(void **state) {
    sm_client_start(*state, INPUT
                    "RETURN x % 7, count(DISTINCT x), sum(DISTINCT x), count(DISTINCT -x, i % 2), count(*)");
    assert_each_once(*state, 7, check_distinct_aggregates);
}

static void operators_in_a_row_share_the_memory(void **state) {
    sm_assert_answer(*state,
                     INPUT
                     "WITH x, count(*) AS n WITH x, n ORDER BY x DESC SKIP 2 WITH DISTINCT x / 2 AS half, n "
                     "WITH half ORDER BY half + n DESC LIMIT 3 RETURN collect(half)",
                     "[50000,49999,49998];");
    assert_end(*state);
}

static void workers_share_a_limit(void **state) {
    sm_assert_answer(*state,
                     INPUT "WITH i, count(*) AS n SKIP 1000 LIMIT 50000 RETURN sum(n), count(DISTINCT i)",
                     "50000,50000;");
}

static void held_rows_feed_a_match(void **state) {
    sm_assert_answer(*state, INPUT "WITH x, count(*) AS n MATCH (v) RETURN sum(n), sum(x), count(DISTINCT v)",
                     "900027,15000750009,3;");
    sm_assert_answer(*state, INPUT "WITH DISTINCT x MATCH (v) RETURN count(*), sum(x), count(DISTINCT v)",
                     "300009,15000750009,3;");
}

static void distinct_leaves_outer_variables_alone(void **state) {
    /* A batch ends in the second round for a = 1, at a repeat, and its last new row has a = 2. */
    sm_assert_answer(*state,
                     "UNWIND [[1, 10], [2, 15], [1, 20]] AS pair WITH pair[0] AS a, pair[1] AS last UNWIND "
                     "range(1, last) AS b WITH DISTINCT a, b RETURN count(*), sum(a)",
                     "35,50;");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sorting),
        cmocka_unit_test(the_first_rows_of_a_sort),
        cmocka_unit_test(the_first_of_some_wide_rows),
        cmocka_unit_test(grouping),
        cmocka_unit_test(grouping_by_text),
        cmocka_unit_test(few_groups),
        cmocka_unit_test(collecting_keeps_the_order),
        cmocka_unit_test(collecting_distinct_values_keeps_the_order),
        cmocka_unit_test(percentiles),
        cmocka_unit_test(distinct_keeps_the_order),
        cmocka_unit_test(distinct_in_any_order),
        cmocka_unit_test(distinct_aggregates),
        cmocka_unit_test(operators_in_a_row_share_the_memory),
        cmocka_unit_test(workers_share_a_limit),
        cmocka_unit_test(held_rows_feed_a_match),
        cmocka_unit_test(distinct_leaves_outer_variables_alone),
    };
    return cmocka_run_group_tests_name("enough memory", tests, with_enough_memory, sm_client_release) +
           cmocka_run_group_tests_name("spilling alone", tests, spilling_alone, sm_client_release) +
           cmocka_run_group_tests_name("spilling in parallel", tests, spilling_in_parallel,
                                       sm_client_release);
}
