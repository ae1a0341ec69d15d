/* What each clause means, on inputs small enough to work out by eye. */
#include <string.h>

#include "tests/engine/exec/statements.h"

#define MAX "9223372036854775807"
#define LOOKALIKES "UNWIND [1, 1.0, 0, -0.0, null, null, 0.0 / 0, 0.0 / 0, [1], [1.0], -1, -1.0, '1'] AS x "
#define BILLION_TIMES "UNWIND range(1, 1000000000) AS unread "

static int set_up(void **state) {
    *state = sm_client_create(0, 3);
    return 0;
}

static void unwinding(void **state) {
    sm_assert_answer(*state, "RETURN 1, 'a', [null, true]", "1,a,[null,true];");
    sm_assert_answer(*state, "UNWIND [3, null, [1]] AS x RETURN x", "3;null;[1];");
    sm_assert_answer(*state, "UNWIND [[1, 2], [], null, 7] AS x UNWIND x AS y RETURN y", "1;2;7;");
    sm_assert_answer(*state, "UNWIND [1, 2] AS unread UNWIND ['a', 'b'] AS y RETURN y", "a;b;a;b;");
    sm_assert_answer(*state, "UNWIND range(5, -2, -3) AS x RETURN x", "5;2;-1;");
    sm_assert_answer(*state, "UNWIND range(1, 0) AS x RETURN x", "");
    sm_assert_answer(*state, "UNWIND range(0, 1, -2) AS x RETURN x", "");
    sm_assert_answer(*state, "UNWIND range(-" MAX ", " MAX ", " MAX ") AS x RETURN x", "-" MAX ";0;" MAX ";");
    sm_assert_answer(*state, "UNWIND range(1, " MAX ") AS x RETURN x LIMIT 2", "1;2;");
    sm_assert_refused(*state, "UNWIND [0] AS step UNWIND range(1, 2, step) AS x RETURN x", RC_QUERY, "step");
}

static void clauses_apply_where_they_are_written(void **state) {
    sm_assert_answer(*state, "UNWIND [4, 1, 3, 2] AS x WITH x ORDER BY x LIMIT 2 WHERE x > 1 RETURN x", "2;");
    sm_assert_answer(*state, "UNWIND [4, 1, 3, 2] AS x WITH x ORDER BY x SKIP 1 RETURN x SKIP 1 LIMIT 5",
                     "3;4;");
    sm_assert_answer(*state, "UNWIND [1, 1, 1, null, 2, 3] AS x RETURN DISTINCT x ORDER BY x LIMIT 2",
                     "1;2;");
    sm_assert_answer(*state, "UNWIND [1, 1, 1, null, 2, null] AS x RETURN DISTINCT x SKIP 1", "null;2;");
    sm_assert_answer(*state, "UNWIND [0, 2, null] AS x WITH x WHERE x <> 0 RETURN 4 / x", "2;");
    sm_assert_answer(*state, "UNWIND [1, 2] AS x WITH -x AS y WHERE x > 1 RETURN y", "-2;");
    sm_assert_answer(*state, "UNWIND range(1, 9) AS x WITH x LIMIT 4 RETURN sum(x)", "10;");
    sm_assert_answer(*state, "WITH 1 AS a, 2 AS b WITH a AS b, b AS a RETURN *", "2,1;");
}

static void ordering(void **state) {
    sm_assert_answer(*state, "UNWIND [2, null, 'b', 1.5, [0], false] AS x RETURN x ORDER BY x",
                     "[0];b;false;1.500;2;null;");
    sm_assert_answer(*state, "UNWIND range(1, 5) AS x RETURN x ORDER BY x % 2 DESC, -x", "5;3;1;4;2;");
    sm_assert_answer(*state,
                     "UNWIND [1, 3, 2, 3] AS x WITH x ORDER BY x DESC WITH DISTINCT x RETURN collect(x)",
                     "[3,2,1];");
    sm_assert_answer(*state, "UNWIND [1, 2] AS x RETURN x ORDER BY x LIMIT 0", "");
}

static void aggregates(void **state) {
    const char *of_nothing = "UNWIND [] AS x RETURN count(*), count(x), sum(x), avg(x), min(x), max(x), "
                             "collect(x), stDev(x), percentileCont(x, 0.5), percentileDisc(x, 0.5)";
    sm_assert_answer(*state, of_nothing, "0,0,0,null,null,null,[],0.000,null,null;");
    sm_assert_answer(*state, "UNWIND [] AS x RETURN x, count(*)", "");
    sm_assert_answer(
        *state, "UNWIND [4, null, 1, 4] AS x RETURN count(*), count(x), sum(x), avg(x), min(x), collect(x)",
        "4,3,9,3.000,1,[4,1,4];");
    sm_assert_answer(
        *state,
        "UNWIND [4, null, 1, 4] AS x RETURN count(DISTINCT x), sum(DISTINCT x), avg(DISTINCT x), "
        "max(DISTINCT x), collect(DISTINCT x), stDevP(DISTINCT x), percentileCont(DISTINCT x, 0.5)",
        "2,5,2.500,4,[4,1],1.500,2.500;");
    sm_assert_answer(*state, "UNWIND [2, 4, 4, 4, 5, 5, 7, 9] AS x RETURN stDevP(x), stDev(x)",
                     "2.000,2.138;");
    sm_assert_answer(
        *state,
        "UNWIND [40, 10, 30, 20] AS x RETURN percentileDisc(x, 0), percentileDisc(x, 0.5), "
        "percentileDisc(x, 0.51), percentileDisc(x, 1), percentileCont(x, 0.25), percentileCont(x, 1)",
        "10,20,30,40,17.500,40.000;");
    sm_assert_answer(*state, "UNWIND [1, 0.5] AS x RETURN sum(x)", "1.500;");
    sm_assert_answer(*state, "UNWIND [1e16, 1.0, -1e16] AS x RETURN sum(x)", "1.000;");
    sm_assert_answer(*state, "UNWIND [1e308, 1e308] AS x RETURN sum(x) > 1e308", "true;");
    sm_assert_answer(*state, "UNWIND ['b', 1, 'a'] AS x RETURN min(x), max(x)", "a,1;");
    sm_assert_answer(*state, "UNWIND [1, 2, null, 1] AS a UNWIND [1, 1, 2] AS b RETURN count(DISTINCT a, b)",
                     "4;");
    sm_assert_answer(*state,
                     "UNWIND range(1, 5) AS x RETURN x % 2 AS k, 10 * count(*) + sum(x) ORDER BY sum(x)",
                     "0,26;1,39;");
    sm_assert_refused(*state, "UNWIND [1, 'a'] AS x RETURN sum(x)", RC_QUERY, "String");
    sm_assert_refused(*state, "UNWIND [1.5] AS x RETURN percentileCont(x, x)", RC_QUERY, "from 0.0 to 1.0");
}

static void equal_values_fall_together(void **state) {
    sm_assert_answer(*state, LOOKALIKES "WITH DISTINCT x RETURN count(*)", "7;");
    sm_assert_answer(*state, LOOKALIKES "WITH x, count(*) AS n RETURN collect(n)", "[2,2,2,2,2,2,1];");
}

static void integers_never_wrap(void **state) {
    sm_assert_answer(*state, "UNWIND [" MAX ", " MAX ", -" MAX "] AS x RETURN sum(x)", MAX ";");
    sm_assert_refused(*state, "UNWIND [" MAX ", 1] AS x RETURN sum(x)", RC_QUERY, "overflow");
    sm_assert_answer(*state, "UNWIND range(1, " MAX ") AS x RETURN count(*)", MAX ";");
    sm_assert_refused(*state, "UNWIND range(0, " MAX ") AS x RETURN count(*)", RC_QUERY, "overflow");
    sm_assert_refused(*state, "UNWIND [1, 2, 3] AS k UNWIND range(k, " MAX ") AS x RETURN count(*)", RC_QUERY,
                      "overflow");
    /* On its way this sum passes 2^127. */
    sm_assert_answer(*state,
                     "UNWIND [1, 1, 1, 1, 1, -1, -1, -1, -1, -1] AS sign UNWIND range(1, " MAX ") AS unread "
                     "RETURN sum(sign * " MAX ")",
                     "0;");
}

/* An UNWIND whose variable nobody reads makes one row with a weight, so these end at once. */
static void weights(void **state) {
    sm_assert_answer(*state,
                     "UNWIND [1, 3] AS x " BILLION_TIMES
                     "RETURN count(x), sum(x), sum(x / 2.0), avg(x), stDevP(x), "
                     "percentileDisc(x, 0.5), percentileCont(x, 0.5), count(DISTINCT x)",
                     "2000000000,4000000000,2000000000.000,2.000,1.000,1,2.000,2;");
    sm_assert_answer(*state, "UNWIND [1, 3] AS x " BILLION_TIMES "RETURN x SKIP 999999998 LIMIT 3", "1;1;3;");
    sm_assert_answer(
        *state, "UNWIND [1, 3] AS x " BILLION_TIMES "RETURN x ORDER BY -x SKIP 999999999 LIMIT 2", "3;1;");
    sm_assert_answer(*state, "UNWIND [1, 3] AS x " BILLION_TIMES "RETURN x ORDER BY -x LIMIT 2", "3;3;");
    sm_assert_answer(*state, "UNWIND [1, 3] AS x UNWIND [0, 0] AS unread RETURN collect(x)", "[1,1,3,3];");
    sm_assert_refused(*state, BILLION_TIMES "RETURN collect(1)", RC_LIMIT, "memory");
}

static void random_values_are_drawn_for_each_row(void **state) {
    sm_assert_answer(*state, "UNWIND range(1, 50) AS x WITH DISTINCT rand() AS r RETURN count(*)", "50;");
    sm_assert_answer(*state, "UNWIND range(1, 50) AS x WITH rand() AS r, count(*) AS n RETURN max(n)", "1;");
    sm_assert_answer(*state,
                     "UNWIND range(1, 500) AS x WITH 1 AS y WHERE rand() < 0.5 RETURN 0 < count(*) < 500",
                     "true;");
}

static const char *nested_collects(int levels) {
    static char query[32 * SM_VALUE_DEPTH_MOST];
    char *end = stpcpy(query, "WITH 1 AS x ");
    for (int i = 0; i < levels; i++) end = stpcpy(end, "WITH collect(x) AS x ");
    stpcpy(end, "WITH x ORDER BY x RETURN size(x)");
    return query;
}

static void collected_lists_nest_up_to_the_limit(void **state) {
    sm_assert_answer(*state, nested_collects(SM_VALUE_DEPTH_MOST), "1;");
    sm_assert_refused(*state, nested_collects(SM_VALUE_DEPTH_MOST + 1), RC_LIMIT, "nests deeper");
}

static void parameters(void **state) {
    sm_client *client = *state;
    sm_assert_refused(client, "RETURN $missing", RC_QUERY, "$missing");
    client->parameter = sm_integer(2);
    sm_assert_answer(client, "UNWIND range($n, 9) AS x RETURN x ORDER BY x DESC SKIP $n LIMIT $n", "7;6;");
    client->parameter = sm_integer(-1);
    sm_assert_refused(client, "RETURN 1 LIMIT $n", RC_QUERY, "LIMIT must not be negative");
    client->parameter = sm_float(1);
    sm_assert_refused(client, "RETURN 1 SKIP $n", RC_QUERY, "Float");
    client->parameter = sm_null();
}

static void missing_features_are_named(void **state) {
    sm_assert_refused(*state, "CALL db.labels()", RC_UNSUPPORTED, "CALL of a procedure is");
}

static void explain_and_profile(void **state) {
    sm_assert_answer(
        *state,
        "EXPLAIN UNWIND range(1, $n) AS x WITH x, 1 / 0 AS unread WHERE x >\n  1 "
        "RETURN x % 2 AS k, count(*) ORDER BY k DESC LIMIT 1",
        "Unwind range(1, $n) AS x;Filter x > 1;Aggregate count(*) by x % 2 AS k;Project count(*);"
        "Sort k DESC LIMIT 1;Return k, count(*);");
    assert_string_equal(sm_prepared_column_name(((sm_client *)*state)->prepared, 0), "plan");
    const char *profile =
        sm_client_answer(*state, "PROFILE UNWIND range(1, 9) AS x WITH x WHERE x > 5 RETURN x SKIP 3");
    assert_non_null(
        strstr(profile, "AS x (9 rows);Filter x > 5 (4 rows);Slice SKIP 3 (1 row);Return x;seconds: "));
    assert_non_null(strstr(profile, ";spill_bytes_written: 0;"));
}

static void plans_show_subqueries(void **state) {
    sm_assert_answer(*state, "EXPLAIN RETURN COUNT { UNWIND [1, 2] AS x } AS n",
                     "Project COUNT { UNWIND [1, 2] AS x } AS n;  Subquery COUNT { UNWIND [1, 2] AS x };"
                     "    Unwind [1, 2] AS x;Return n;");
    const char *profile = sm_client_answer(
        *state, "PROFILE UNWIND [1, 2, 3] AS x RETURN COUNT { (a) WHERE id(a) < x }, COUNT { (a) }");
    assert_non_null(strstr(profile, "Subquery COUNT { (a) WHERE id(a) < x } (3 runs);    Match (a);"));
    assert_non_null(strstr(profile, "Subquery COUNT { (a) } (1 run);"));
}

/* `start`, then `part` so many times, then `end`. It lasts until the next call. */
static const char *repeated(const char *start, const char *part, int times, const char *end) {
    static char text[1 << 16];
    char *at = stpcpy(text, start);
    for (int i = 0; i < times; i++) at = stpcpy(at, part);
    stpcpy(at, end);
    return text;
}

static void subqueries_up_to_the_limit(void **state) {
    (void)state;
    void *client = sm_client_create(512 * SM_MIB, 1);
    sm_client_start(client, repeated("EXPLAIN RETURN [0", ", [(:No)-->() | 1]", 2048, "]"));
    assert_non_null(sm_client_next(client));
    sm_assert_refused(client, repeated("RETURN [0", ", [(:No)-->() | 1]", 2049, "]"), RC_LIMIT,
                      "limit of 2048");
    sm_client_release(&client);
}

static void clauses_too_large_for_one_pattern_are_matched_in_parts(void **state) {
    sm_assert_answer(*state, repeated("", "MATCH (:None), () ", 130, "RETURN count(*)"), "0;");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(unwinding),
        cmocka_unit_test(clauses_apply_where_they_are_written),
        cmocka_unit_test(ordering),
        cmocka_unit_test(aggregates),
        cmocka_unit_test(equal_values_fall_together),
        cmocka_unit_test(integers_never_wrap),
        cmocka_unit_test(weights),
        cmocka_unit_test(random_values_are_drawn_for_each_row),
        cmocka_unit_test(collected_lists_nest_up_to_the_limit),
        cmocka_unit_test(parameters),
        cmocka_unit_test(missing_features_are_named),
        cmocka_unit_test(explain_and_profile),
        cmocka_unit_test(plans_show_subqueries),
        cmocka_unit_test(subqueries_up_to_the_limit),
        cmocka_unit_test(clauses_too_large_for_one_pattern_are_matched_in_parts),
    };
    return cmocka_run_group_tests(tests, set_up, sm_client_release);
}
