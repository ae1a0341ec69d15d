/* Expressions and their values, on the row p = (a:A:B {n: 1, s: 'x'})-[r:T {w: 2.5}]->(b). The parameter $v
 * hides a value from the checker and from folding. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "engine/cypher/cypher.h"
#include "engine/exec/expr/expr.h"
#include "tests/support/fixture.h"
#include "tests/support/graph_builder.h"

typedef struct {
    sm_fixture *fixture;
    sm_store *store;
    sm_value path[3];
    sm_arena arena;
    sm_column_cache *cache;
    sm_eval eval;
} harness;

static void finish(harness *h) {
    sm_reader_release(h->eval.reader);
    sm_column_cache_release(h->cache);
    sm_arena_release(&h->eval.scratch);
    sm_arena_release(&h->arena);
}

static sm_value literal(harness *h, const char *text) {
    sm_value value = sm_null();
    sm_assert_ok(h->fixture->job, sm_cypher_literal(&h->arena, text, strlen(text), &value));
    return value;
}

/* The expression is line 2 of its statement. Call `finish` afterwards. */
static sm_rc evaluate(harness *h, const char *expression, const char *v, sm_value *out) {
    static const char head[] = "MATCH p = (a)-[r]->(b) RETURN\n";
    sm_fixture_renew_job(h->fixture);
    sm_job *job = h->fixture->job;
    h->arena = (sm_arena){.job = job};
    h->eval = (sm_eval){.job = job, .scratch = {.job = job}};
    SM_CHECK(sm_column_cache_create(job, h->store, SM_MIB, &h->cache));
    SM_CHECK(sm_reader_create(h->cache, &h->eval.reader));

    char *text;
    sm_value *parameter;
    SM_CHECK(SM_NEW(&h->arena, text, sizeof head + strlen(expression)));
    SM_CHECK(SM_NEW(&h->arena, parameter, 1));
    *parameter = literal(h, v ? v : "null");
    h->eval.parameters = parameter;
    size_t length = (size_t)(stpcpy(stpcpy(text, head), expression) - text);
    size_t offset = 0;
    sm_ast_statement *statement;
    SM_CHECK(sm_cypher_compile(&h->arena, text, length, &offset, &statement));

    const sm_ast_clause *match = statement->query->clauses;
    const sm_ast_path *path = match->pattern.paths;
    SM_CHECK(SM_NEW(&h->arena, h->eval.row, statement->slot_count));
    h->eval.row[path->nodes[0].slot] = h->path[0];
    h->eval.row[path->relationships[0].element.slot] = h->path[1];
    h->eval.row[path->nodes[1].slot] = h->path[2];
    h->eval.row[path->slot] = (sm_value){.kind = VALUE_PATH, .length = 3, .items = h->path};

    const sm_expr *expr;
    sm_compiler compiler = {
        .arena = &h->arena, .catalog = sm_store_catalog(h->store), .statement = statement};
    SM_CHECK(sm_expr_compile(&compiler, match->next->projection.items[0].expr, &expr));
    return sm_expr_evaluate(expr, &h->eval, out);
}

/* Stricter than Cypher's order, for which 1 is 1.0. */
static bool is_same(const sm_value *a, const sm_value *b) {
    if (a->kind != b->kind || sm_value_order(a, b) != 0) return false;
    size_t count = a->kind == VALUE_LIST || a->kind == VALUE_MAP ? a->length : 0;
    for (size_t i = 0; i < count * (a->kind == VALUE_MAP ? 2 : 1); i++)
        if (!is_same(&a->items[i], &b->items[i])) return false;
    return true;
}

typedef struct {
    const char *expression, *expected, *v;
} example;

static void check_examples(harness *h, const example *examples, size_t count) {
    for (size_t i = 0; i < count; i++) {
        sm_value value = sm_null();
        if (evaluate(h, examples[i].expression, examples[i].v, &value) != RC_OK)
            fail_msg("%.200s: %s", examples[i].expression, h->fixture->job->error.message);
        sm_value expected = literal(h, examples[i].expected);
        if (!is_same(&value, &expected))
            fail_msg("%.200s is not %s", examples[i].expression, examples[i].expected);
        finish(h);
    }
}

static void arithmetic(void **state) {
    static const example examples[] = {
        {"[1 + 2 * 3 - $v, 7 / -2, -7 % 2, 7 / 2.0, 7.5 % 2, 2 ^ 3 ^ 2, -$v ^ 2, +$v]",
         "[3, -3, -1, 3.5, 1.5, 64.0, 16.0, 4]", "4"},
        {"[$v % -1, 5 / -1, 1 / 0.0, 0 / 0.0, 1 + null, -null]", "[0, -5, Infinity, NaN, null, null]",
         "-9223372036854775808"},
        {"['a' + 'b' + '', 'a' + 1, 1.0 + 'a', [1] + [2] + 3, 0 + [1], [1] + null]",
         "['ab', 'a1', '1.0a', [1, 2, 3], [0, 1], null]", NULL},
        {"[abs(-2), abs(-2.5), sign(-0.1), sign(0), ceil(1.2), floor(-1.2), sqrt(16), sqrt(-1), log10(100), "
         "exp(0)]",
         "[2, 2.5, -1, 0, 2.0, -2.0, 4.0, NaN, 2.0, 1.0]", NULL},
        {"[m IN ['UP', 'DOWN', 'CEILING', 'FLOOR', 'HALF_UP', 'HALF_DOWN', 'HALF_EVEN'] | round(-1.25, 1, "
         "m)]",
         "[-1.3, -1.2, -1.2, -1.3, -1.3, -1.2, -1.2]", NULL},
        {"[round(0.001, 0, 'UP'), round(1.251, 1, 'HALF_DOWN'), round(3.5, 0, 'HALF_EVEN'), round(1.2, 1, "
         "'UP'), round(1, -2, 'UP'), round(-2.5, 0, 'HALF_UP')]",
         "[1.0, 1.3, 4.0, 1.2, 100.0, -3.0]", NULL},
        {"[toIntegerList(['1', 2.5, 'x', [], null, 1e30]), toFloatList([1, true]), toBooleanList([0, "
         "'TRUE']), toStringList([1, {}])]",
         "[[1, 2, null, null, null, null], [1.0, null], [false, true], ['1', null]]", NULL},
        {"[upper('a'), lower('A'), char_length('é'), btrim(' a '), btrim('éxaéx', 'xé'), ltrim('xax', 'x'), "
         "rtrim('xax', 'x')]",
         "['A', 'a', 1, 'a', 'a', 'ax', 'xa']", NULL},
        {"[round(2.5), round(-2.5), round(0.49999999999999994), round(1.005, 2), round(15, -1), isNaN(NaN), "
         "isNaN(1)]",
         "[3.0, -2.0, 0.0, 1.01, 20.0, true, false]", NULL},
        {"[x IN [sin(pi() / 6), cos(radians(60)), tan(atan(0.5)), cot(atan2(2, 1)), haversin(acos(0)), "
         "degrees(asin(1)) / 180, log(e()) / 2] | round(x, 9)]",
         "[0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5]", NULL},
        {"[all(i IN range(1, 99) WHERE 0 <= rand() < 1), any(i IN range(1, 99) WHERE rand() < 0.5), any(i IN "
         "range(1, 99) WHERE rand() > 0.5)]",
         "[true, true, true]", NULL},
    };
    check_examples(*state, examples, SM_COUNT_OF(examples));
}

static void logic(void **state) {
    static const example examples[] = {
        {"[$v AND false, $v AND true, $v OR true, $v OR false, $v XOR true, NOT $v, true XOR true XOR true]",
         "[false, null, true, null, null, null, true]", NULL},
        {"[true OR true AND false, NOT 1 = 2, null IS NULL = true, 1 IS NOT NULL]",
         "[true, true, true, true]", NULL},
        {"[x IN [1, 2, 3] | [x = 2, x <> 2, x < 2, x <= 2, x > 2, x >= 2]]",
         "[[false, true, true, true, false, false], [true, false, false, true, false, true], [false, true, "
         "false, false, true, true]]",
         NULL},
        {"[1 < $v < 3, 1 < $v < 2, 2 = 2.0, 1 < 'a', 1 = 'a', NaN = NaN, [1, null] = [1, 2]]",
         "[true, false, true, null, false, false, null]", "2"},
        {"[CASE $v WHEN 1 THEN 'a' WHEN 2 THEN 'b' END, CASE null WHEN null THEN 1 ELSE 2 END, CASE WHEN "
         "null THEN 1 END]",
         "['b', 2, null]", "2"},
        {"[coalesce($v, null, 1, 2), coalesce($v), nullIf(1, 1), nullIf(1, 2)]", "[1, null, null, 1]", NULL},
        {"[CASE WHEN $v THEN 1 / 0 ELSE 1 END, $v AND size(range(1, 100000000)) > 0, coalesce(1, [1]['a'])]",
         "[1, false, 1]", "false"},
        {"[1 IN [1, null], 2 IN [1, null], null IN [], 1 IN null, [1] IN [[null], 2], 1.0 IN [1]]",
         "[true, null, false, null, null, true]", NULL},
        {"[x IN [1, 2.0, 9, 'a', NaN, null, [1]] | x IN [1, 2, 3, 3, 4.5, NaN, 'a', true]]",
         "[true, true, false, true, false, null, false]", NULL},
        {"[x IN [1, 9] | x IN [1, 2, 3, 4, 5, 6, 7, null]]", "[true, null]", NULL},
    };
    check_examples(*state, examples, SM_COUNT_OF(examples));
}

static void lists_and_maps(void **state) {
    static const example examples[] = {
        {"[$v[0], $v[-1], $v[3], $v[-4], $v[null], $v[1..], $v[..-1], $v[2..1], $v[-9..9], $v[null..]]",
         "[1, 3, null, null, null, [2, 3], [1, 2], [], [1, 2, 3], null]", "[1, 2, 3]"},
        {"[head($v), last($v), tail($v), size($v), reverse($v), head([]), tail([]), isEmpty({}), "
         "isEmpty($v)]",
         "[1, 3, [2, 3], 3, [3, 2, 1], null, [], true, false]", "[1, 2, 3]"},
        {"[range(1, 3), range(5, 0, -2), range(1, 0), range(0, 1, -5), range(-$v, $v, $v)]",
         "[[1, 2, 3], [5, 3, 1], [], [], [-9223372036854775807, 0, 9223372036854775807]]",
         "9223372036854775807"},
        {"[{b: 1, a: $v, b: 2}, $v.k, $v['k'], $v.nope, keys({b: 1, a: null})]",
         "[{a: {k: 1}, b: 2}, 1, 1, null, ['a', 'b']]", "{k: 1}"},
        {"[[x IN $v WHERE x > 1], [x IN $v | [x IN [x, 0] | x + 1]], [x IN null | x]]",
         "[[2], [[2, 1], [3, 1], [null, 1]], null]", "[1, 2, null]"},
        {"[l IN [[], [true], [false], [null], [true, null], [false, null], [true, true, null]] | [all(x IN l "
         "WHERE x), any(x IN l WHERE x), none(x IN l WHERE x), single(x IN l WHERE x)]]",
         "[[true, false, true, false], [true, true, false, true], [false, false, true, false], [null, null, "
         "null, null], [null, true, false, null], [false, null, null, null], [null, true, false, false]]",
         NULL},
        {"[reduce(s = 0, x IN range(1, 4) | s * 10 + x), reduce(s = 1, x IN [] | 2), reduce(s = 1, x IN null "
         "| 2)]",
         "[1234, 1, null]", NULL},
        /* The steps together take 450 MB. */
        {"reduce(s = '', x IN range(1, 30000) | s + (x % 10)) = reduce(s = '', x IN range(1, 3000) | s + "
         "'1234567890')",
         "true", NULL},
    };
    check_examples(*state, examples, SM_COUNT_OF(examples));
}

static void strings(void **state) {
    static const example examples[] = {
        {"[$v STARTS WITH 'ab', $v STARTS WITH 'b', $v ENDS WITH 'bc', $v ENDS WITH 'b', $v ENDS WITH "
         "'xabc', $v CONTAINS 'b', $v CONTAINS '', $v CONTAINS 1]",
         "[true, false, true, false, false, true, true, null]", "'abc'"},
        {"[size($v), reverse($v), left($v, 2), right($v, 2), right($v, 9), substring($v, 1), substring($v, "
         "1, 1), substring($v, 9)]",
         "[3, '😀éa', 'aé', 'é😀', 'aé😀', 'é😀', 'é', '']", "'aé😀'"},
        {"[toUpper('straße é'), toLower('ΟΔΟΣ ΣΑ É'), trim($v), lTrim($v), rTrim($v), trim('  ')]",
         "['STRASSE É', 'οδος σα é', 'a b', 'a b\\u2003', '\\t a b', '']", "'\\t a b\\u2003'"},
        {"[replace('aaa', 'aa', 'b'), replace('aé', '', '-'), replace('abab', 'b', ''), replace('a', null, "
         "'b')]",
         "['ba', '-a-é-', 'aa', null]", NULL},
        {"[split('a,,b,', ','), split('', ','), split('aé', ''), split('a--b', '--')]",
         "[['a', '', 'b', ''], [''], ['a', 'é'], ['a', 'b']]", NULL},
        {"[x IN [-1.9, ' 42 ', '1.7', '1e3', '0x10', 'a', '', true, '9007199254740993'] | toInteger(x)]",
         "[-1, 42, 1, 1000, null, null, null, 1, 9007199254740993]", NULL},
        {"[toFloat(1), toFloat('1.5'), toFloat('1.5x'), toBoolean('TRUE'), toBoolean(0), toBoolean('no'), "
         "toString(1e300), toString(false)]",
         "[1.0, 1.5, null, true, false, null, '1e300', 'false']", NULL},
        {"[toIntegerOrNull([]), toIntegerOrNull(1e30), toFloatOrNull(true), toBooleanOrNull(1.0), "
         "toStringOrNull(a), toStringOrNull(1)]",
         "[null, null, null, null, null, '1']", NULL},
    };
    check_examples(*state, examples, SM_COUNT_OF(examples));
}

static void graph(void **state) {
    static const example examples[] = {
        {"[a.n, a.s, a.w, a.nope, b.n, r.w, r.nope, a['s'], r['w'], a['nope'], [a][0].n]",
         "[1, 'x', null, null, null, 2.5, null, 'x', 2.5, null, 1]", NULL},
        {"[a:A:B, a:A:Nope, b:A, r:T, r:T:A, $v:A, labels(a), labels(b), type(r)]",
         "[true, false, false, true, false, null, ['A', 'B'], [], 'T']", NULL},
        {"[keys(a), properties(r), properties(b), a {.n, .nope, k: 2}, a {n: 5, .*}]",
         "[['n', 's'], {w: 2.5}, {}, {n: 1, nope: null, k: 2}, {n: 5, s: 'x'}]", NULL},
        {"[id(b), startNode(r) = a, endNode(r) = b, length(p), nodes(p) = [a, b], relationships(p) = [r]]",
         "[1, true, true, 1, true, true]", NULL},
    };
    check_examples(*state, examples, SM_COUNT_OF(examples));
}

static void a_long_list_fits_the_least_memory(void **state) {
    enum { ITEMS = 100000 };
    char *text = malloc(ITEMS * sizeof "200000, " + 100);
    char *at = stpcpy(text, "size([x IN range(1, 100000) WHERE x IN [0");
    for (int i = 1; i < ITEMS; i++) at += sprintf(at, ", %d", 2 * i);
    stpcpy(at, "]])");
    check_examples(*state, &(example){text, "50000", NULL}, 1);
    free(text);
}

static void failures_name_place_and_cause(void **state) {
    static const struct {
        const char *expression, *v;
        sm_rc code;
        const char *part;
    } cases[] = {
        {"[1, $v + 1]", "9223372036854775807", RC_QUERY, "line 2, column 5: integer overflow"},
        {"$v - 1", "-9223372036854775808", RC_QUERY, "overflow"},
        {"$v / -1", "-9223372036854775808", RC_QUERY, "overflow"},
        {"-$v", "-9223372036854775808", RC_QUERY, "overflow"},
        {"abs($v)", "-9223372036854775808", RC_QUERY, "overflow"},
        {"4294967296 * 4294967296", NULL, RC_QUERY, "overflow"},
        {"toInteger(1e19)", NULL, RC_QUERY, "overflow"},
        {"toInteger('-9223372036854775809')", NULL, RC_QUERY, "overflow"},
        {"1 + 1 % 0", NULL, RC_QUERY, "column 5: division by zero\n  1 + 1 % 0\n      ^~~~~"},
        {"2 * $v", "'a'", RC_QUERY, "column 5: type mismatch: expected Integer or Float but got String"},
        {"true + $v", "1", RC_QUERY, "column 1: type mismatch: cannot add Boolean and Integer"},
        {"true AND $v", "1", RC_QUERY, "column 10: type mismatch: expected Boolean"},
        {"$v.k", "1", RC_QUERY, "column 1: type mismatch"},
        {"1 IN $v", "1", RC_QUERY, "column 6: type mismatch: expected List"},
        {"[1][1.0]", NULL, RC_QUERY, "column 5: type mismatch: expected Integer"},
        {"toUpper(a.n)", NULL, RC_QUERY, "column 9: type mismatch: expected String"},
        {"left('a', -1)", NULL, RC_QUERY, "column 11: a position or a length cannot be negative"},
        {"range(1, 2, 0)", NULL, RC_QUERY, "column 13: the step of range() cannot be zero"},
        {"range(1, 100000000000)", NULL, RC_LIMIT, "memory"},
        {"range(1, 100000000)", NULL, RC_LIMIT, "memory"},
        {"reduce(l = [], x IN range(1, 100000) | [l])", NULL, RC_LIMIT, "1000 levels"},
        {"reduce(l = [range(1, 1000)], x IN range(1, 99) | [l, l])", NULL, RC_LIMIT, "2048 MiB"},
        {"'a' =~ '['", NULL, RC_QUERY, "invalid regular expression"},
        {"round(1.5, 0, 'NEAR')", NULL, RC_QUERY, "the mode of round()"},
        {"NOT (a)-->(b)", NULL, RC_UNSUPPORTED, "column 5: a pattern or a subquery"},
    };
    harness *h = *state;
    for (size_t i = 0; i < SM_COUNT_OF(cases); i++) {
        sm_value value;
        assert_int_equal(evaluate(h, cases[i].expression, cases[i].v, &value), cases[i].code);
        sm_assert_error(h->fixture->job, cases[i].code, cases[i].part);
        finish(h);
    }
}

static void open_graph(harness *h) {
    static const char *const labels[] = {"A", "B"};
    const sm_test_property of_node[] = {{"n", sm_integer(1)}, {"s", sm_string("x", 1)}};
    const sm_test_property of_edge = {"w", sm_float(2.5)};
    const sm_test_vertex vertices[] = {{labels, 2, of_node, 2}, {0}};
    const sm_test_edge edge = {"T", 0, 1, &of_edge, 1};
    sm_edge id = 0;
    const sm_test_graph two_nodes = {vertices, 2, &edge, 1, NULL, &id};
    const char *path = sm_fixture_path(h->fixture, "db");
    sm_job *job = h->fixture->job;
    sm_assert_ok(job, sm_test_graph_build(job, path, &two_nodes));
    sm_assert_ok(job, sm_store_open(job, path, &h->store));
    h->path[0] = sm_node(0);
    h->path[1] = sm_relationship(id, 0);
    h->path[2] = sm_node(1);
}

int main(void) {
    harness h = {.fixture = sm_fixture_create(0, 1)};
    open_graph(&h);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(arithmetic, &h),
        cmocka_unit_test_prestate(logic, &h),
        cmocka_unit_test_prestate(lists_and_maps, &h),
        cmocka_unit_test_prestate(strings, &h),
        cmocka_unit_test_prestate(graph, &h),
        cmocka_unit_test_prestate(a_long_list_fits_the_least_memory, &h),
        cmocka_unit_test_prestate(failures_name_place_and_cause, &h),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    sm_store_close(h.store);
    sm_fixture_release(h.fixture);
    return failures;
}
