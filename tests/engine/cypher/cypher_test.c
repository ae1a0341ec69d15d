/* Which statements are accepted, and what the others are told. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "engine/cypher/cypher.h"
#include "tests/support/fixture.h"

/* Compiles a copy without a terminator, so that the sanitizer sees a read past the end. */
static sm_rc compile_bytes(sm_fixture *fixture, const char *text, size_t length) {
    sm_fixture_renew_job(fixture);
    char *copy = malloc(SM_MAX(length, 1));
    memcpy(copy, text, length);
    sm_arena arena = {.job = fixture->job};
    size_t offset = 0;
    sm_ast_statement *statement;
    sm_rc rc = sm_cypher_compile(&arena, copy, length, &offset, &statement);
    sm_arena_release(&arena);
    free(copy);
    return rc;
}

static void expect(sm_fixture *fixture, const char *text, sm_rc code, const char *part) {
    sm_rc rc = compile_bytes(fixture, text, strlen(text));
    if (rc != code || !strstr(fixture->job->error.message, part))
        fail_msg("%.200s\nexpected %d with \"%s\", got %d: %s", text, code, part, rc,
                 fixture->job->error.message);
}

static const char *const valid[] = {
    "match (a:A:B {x: 1})-[r:T|U|:V {y: $y}]->(b)<--(c)--(a)<-->() where a.x <> b.x return *",
    "MATCH DIFFERENT NODES (a)-[*]-(b), p = (b)-[rs*0..3]->()-[*..2]-()-[*2..]-()-[*4]-() RETURN p, rs",
    "MATCH REPEATABLE ELEMENTS (a)-[*1..3]->(b) MATCH DIFFERENT RELATIONSHIPS ((a)-->(b)) RETURN "
    "count(DISTINCT a, b)",
    "PROFILE MATCH p = shortestPath((a)-[*]-(b)), allShortestPaths((a)-[*]->(c)) RETURN "
    "shortestPath((b)-[*]-(c))",
    "OPTIONAL MATCH (a {x: b.x})-->(b) WITH DISTINCT a ORDER BY a.x DESC, a.y ASCENDING SKIP 1 LIMIT $0 "
    "WHERE a:A RETURN a",
    "MATCH (größe:人)—[`a``b`]—＞(count) /* c */ RETURN größe.end, `a``b`, count // d",
    "MATCH (a), (b) WHERE NOT (a)-->(b) AND exists((a)--()) AND exists(a.x) RETURN [(a)-->(c) WHERE c:C | "
    "c.x]",
    "MATCH (a) WHERE EXISTS { MATCH (a)-->(b) WITH count(b) AS n WHERE n > a.x RETURN n } RETURN COUNT { "
    "(a)--() }",
    "MATCH (a) WITH a, 1 AS k RETURN a {.*, .x, k, y: 2}, [x IN [a] WHERE x:A | x.x], reduce(s = 0, x IN [1] "
    "| s + x)",
    "UNWIND [1] AS x RETURN x, 2 AS y UNION ALL RETURN 1 AS y, 2 AS x",
    "CREATE (a $values)-[:T {x: a.x}]->(b), (b)<-[:U]-(a) SET a.x = 1, a:A:B, b = a, b += {y: 2} REMOVE a.x, "
    "a:A",
    "MERGE (a:A)-[r:T]-(b) ON CREATE SET a.x = 1 ON MATCH SET b.x = 2 FOREACH (x IN [1] | CREATE ({x: x})) "
    "DETACH DELETE a, r",
    "CALL db.labels() YIELD label AS l WHERE l <> '' RETURN l",
    "CREATE index = ()",
    "WITH 1 AS a, 2 AS b RETURN (a)--1, (a)-(b), a<-1, [a IN [1], b], (1)--(2)",
};

static void valid_statements_pass(void **state) {
    for (size_t i = 0; i < SM_COUNT_OF(valid); i++) expect(*state, valid[i], RC_OK, "");
}

/* A cut or a gap anywhere gives a statement or an error with a position. */
static void damaged_statements_are_told_where(void **state) {
    sm_fixture *fixture = *state;
    for (size_t i = 0; i < SM_COUNT_OF(valid); i++) {
        size_t length = strlen(valid[i]);
        for (size_t at = 0; at < length; at++) {
            char gapped[256];
            memcpy(mempcpy(gapped, valid[i], at), valid[i] + at + 1, length - at - 1);
            if (compile_bytes(fixture, gapped, at))
                assert_non_null(strstr(fixture->job->error.message, "line 1, column "));
            if (compile_bytes(fixture, gapped, length - 1))
                assert_non_null(strchr(fixture->job->error.message, '^'));
        }
    }
}

static void invalid_statements_name_place_and_cause(void **state) {
    static const char *const cases[][2] = {
        {"MATCH (n RETURN n", "column 10: expected \")\" but found \"RETURN\""},
        {"MATCH (n)\r\n  WHERE\n  RETURN n", "line 3, column 3: expected an expression"},
        {"MATCH (n)", "column 10: a query must end with RETURN"},
        {"MATCH (a)->(b) RETURN a", "column 11: expected the rest of a relationship"},
        {"SELECT 1", "column 1: expected a clause"},
        {"RETURN 1 RETURN 2", "column 10: expected the end of the statement"},
        {"RETURN 'é€😀' + x", "column 16: the variable \"x\" is not defined"},
        {"RETURN 'a", "column 8: this string is never closed"},
        {"RETURN 1 /* a", "column 10: this comment is never closed"},
        {"RETURN '\xff'", "column 9: this byte is not valid UTF-8"},
        {"RETURN 'a\\q'", "column 10: this is not a valid escape"},
        {"RETURN '\\uD800'", "column 9: this is not a valid escape"},
        {"RETURN 9223372036854775808", "column 8: integer overflow"},
        {"RETURN 1e999", "column 8: float overflow"},
        {"RETURN 12ab", "column 8: this is not a valid number"},
        {"RETURN 017", "column 8: an integer cannot start with a zero"},
        {"RETURN 1 # 2", "column 10: unexpected character U+0023"},
        {"MATCH (a) WITH a AS b RETURN a", "column 30: the variable \"a\" is not defined"},
        {"RETURN [x IN [1] | x], x", "column 24: the variable \"x\" is not defined"},
        {"MATCH (a) WHERE (a)-->(b) RETURN a", "column 24: the variable \"b\" is not defined"},
        {"MATCH (a) RETURN (a)-->()", "column 18: a pattern can be a condition"},
        {"MATCH (a)-[a]->() RETURN a", "column 12: type mismatch"},
        {"MATCH p = (p) RETURN p", "column 7: the variable \"p\" is already declared"},
        {"MATCH ()-[r]->(), ()-[r]->() RETURN r", "column 23: the relationship \"r\" is used twice"},
        {"MATCH REPEATABLE ELEMENTS ()-[*2..]->() RETURN 1", "column 29: an unbounded *"},
        {"MATCH (a $values) RETURN a", "column 10: a parameter cannot"},
        {"RETURN true AND 1", "column 17: type mismatch: expected Boolean but got Integer"},
        {"RETURN nope(1)", "column 8: unknown function \"nope\""},
        {"RETURN size(1, 2)", "column 8: size() takes 1 argument, not 2"},
        {"RETURN count()", "column 8: count() takes 1 argument, not 0"},
        {"RETURN count(1, 2)", "column 8: count() takes 1 argument, not 2"},
        {"RETURN abs(DISTINCT 1)", "column 8: abs() is no aggregate"},
        {"RETURN sum(count(*))", "column 12: the aggregate count() cannot stand inside another"},
        {"MATCH (a) WHERE count(*) > 1 RETURN a", "column 17: the aggregate count() cannot stand"},
        {"MATCH (a) RETURN a.x + count(*)",
         "column 18: the variable \"a\" is not defined after the aggregation"},
        {"MATCH (a) RETURN count(*) + COUNT { (a)--() }",
         "column 38: the variable \"a\" is not defined after"},
        {"MATCH (a) RETURN DISTINCT a.x ORDER BY a.y",
         "column 40: the variable \"a\" is not defined after DISTINCT"},
        {"MATCH (a) RETURN a ORDER BY max(a.x)", "column 29: the aggregate max() is not among the items"},
        {"MATCH (a) RETURN a LIMIT a.x", "column 26: LIMIT cannot read a variable"},
        {"RETURN 1 SKIP -1", "column 15: SKIP needs an integer of 0 or more"},
        {"RETURN 1 AS a, 2 AS a", "column 21: two columns are named \"a\""},
        {"WITH 1 + 1 RETURN 1", "column 6: this expression needs a name"},
        {"MATCH () RETURN *", "column 10: RETURN * has no variables"},
        {"RETURN 1 AS a UNION RETURN 1 AS b", "column 21: the parts of a UNION"},
        {"CREATE ()-[:T]-()", "column 10: a relationship to be created needs one direction"},
        {"MATCH (a) CREATE (a:A)-[:T]->()", "column 19: the variable \"a\" is already declared"},
        {"FOREACH (x IN [1] | MATCH (a))", "column 21: FOREACH can hold only"},
    };
    for (size_t i = 0; i < SM_COUNT_OF(cases); i++) expect(*state, cases[i][0], RC_QUERY, cases[i][1]);
}

static void other_dialects_are_refused_by_name(void **state) {
    static const char *const cases[][2] = {
        {"CREATE INDEX FOR ()-[r:T]-() ON (r.x)", "on relationships"},
        {"create constraint c for (n:A) require n.x is not null", "existence constraint"},
        {"SHOW USERS", "SHOW"},
        {"LOAD CSV FROM 'f' AS row RETURN row", "LOAD CSV"},
        {"MATCH (a) CALL { RETURN 1 AS x } RETURN x", "CALL {}"},
        {"MATCH (a:%) RETURN a", "wildcard label"},
        {"MATCH (a) WHERE (a)-->(:A&!B) RETURN a", "label expression"},
        {"MATCH ()-[r* WHERE r.x = 1]->() RETURN 1", "WHERE in a variable-length"},
        {"MATCH (a)-->{1,3}(b) RETURN a", "quantified path pattern"},
        {"MATCH (a) ((x)-->(y))+ (b) RETURN a", "quantified path pattern"},
        {"MATCH p = ANY SHORTEST (a)-->(b) RETURN p", "path selector"},
        {"RETURN 1 IS :: INTEGER", "type predicate"},
        {"RETURN date()", "date()"},
        {"RETURN point.distance(1, 2)", "point.distance()"},
    };
    for (size_t i = 0; i < SM_COUNT_OF(cases); i++) expect(*state, cases[i][0], RC_UNSUPPORTED, cases[i][1]);
}

typedef struct {
    const char *head, *opening, *middle, *closing;
    size_t count;
    sm_rc code;
    const char *part;
} repetition;

static void expect_repeated(sm_fixture *fixture, const repetition *r) {
    char *text = malloc(strlen(r->head) + strlen(r->middle) +
                        r->count * (strlen(r->opening) + strlen(r->closing)) + 1);
    char *at = stpcpy(text, r->head);
    for (size_t i = 0; i < r->count; i++) at = stpcpy(at, r->opening);
    at = stpcpy(at, r->middle);
    for (size_t i = 0; i < r->count; i++) at = stpcpy(at, r->closing);
    expect(fixture, text, r->code, r->part);
    free(text);
}

static void the_caret_stands_under_the_fault(void **state) {
    expect(*state, "RETURN 1,\n\t'日本\x1b' + nope, 2\nLIMIT 1", RC_QUERY,
           "\n   '日本?' + nope, 2\n"
           "             ^~~~");
    expect(*state, "RETURN `a\x1b[2J`", RC_QUERY, "\"a?[2J\"");
    static const char windowed[] =
        "column 3008: unexpected character U+0023\n"
        "  ... 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, #, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2,...\n"
        "                                                            ^";
    expect_repeated(*state, &(repetition){"RETURN ", "1, ", "#", ", 2", 1000, RC_QUERY, windowed});
}

static void limits_refuse_only_what_lies_past_them(void **state) {
    static const repetition cases[] = {
        {"RETURN ", "[", "1", "]", SM_MOST_NESTING - 1, RC_OK, ""},
        {"RETURN ", "(", "1", ")", 200000, RC_LIMIT, "500 levels"},
        {"RETURN ", "1 + ", "1", "", SM_MOST_NESTING - 1, RC_OK, ""},
        {"RETURN ", "1 + ", "1", "", SM_MOST_NESTING, RC_LIMIT, "500 levels"},
        {"RETURN ", "NOT ", "true", "", 200000, RC_LIMIT, "500 levels"},
        {"MATCH (a:", "!(", "A", ")", 200000, RC_LIMIT, "500 levels"},
        {"RETURN $a", "", "", ".b", 200000, RC_LIMIT, "500 levels"},
        {"RETURN ", "COUNT { RETURN ", "1", " + 1 + 1 }", 200, RC_LIMIT, "500 levels"},
        {"RETURN ", "0 < (", "1", ") < 2", 100, RC_LIMIT, "1000000 terms"},
        {"RETURN [", "1, ", "1]", "", 100000, RC_OK, ""},
        {"WITH 1 AS a RETURN ", "a = 1 OR ", "true", "", 100000, RC_OK, ""},
        {"MATCH ()", "-->()", " RETURN 1", "", 20000, RC_LIMIT, "16384 variables"},
        {"", "WITH * ", "RETURN 1", "", SM_MOST_CLAUSES, RC_LIMIT, "2000 clauses"},
        {"RETURN '", "0123456789abcdef", "'", "", SM_MIB, RC_LIMIT, "16 MiB"},
    };
    for (size_t i = 0; i < SM_COUNT_OF(cases); i++) expect_repeated(*state, &cases[i]);
}

static void a_script_is_read_statement_by_statement(void **state) {
    static const char script[] = ";RETURN ';' AS a; // ;\n; EXPLAIN RETURN 2 ;; /* end */";
    sm_fixture *fixture = *state;
    sm_fixture_renew_job(fixture);
    sm_arena arena = {.job = fixture->job};
    sm_ast_statement *statements[3];
    size_t offset = 0;
    for (size_t i = 0; i < SM_COUNT_OF(statements); i++)
        assert_int_equal(sm_cypher_compile(&arena, script, strlen(script), &offset, &statements[i]), RC_OK);
    assert_string_equal(statements[0]->query->clauses->projection.items[0].name.text, "a");
    assert_int_equal(statements[1]->prefix, PREFIX_EXPLAIN);
    assert_null(statements[2]);
    assert_int_equal(offset, strlen(script));
    sm_arena_release(&arena);
}

static void a_late_statement_keeps_little_text_and_its_place(void **state) {
    char script[4096], *end = script;
    for (int i = 0; i < 100; i++) end = stpcpy(end, i < 60 ? "RETURN 'é';\r\n" : "RETURN 'é'; ");
    stpcpy(end, "RETURN nope");
    sm_fixture *fixture = *state;
    sm_fixture_renew_job(fixture);
    sm_arena arena = {.job = fixture->job};
    sm_ast_statement *statement;
    sm_place place = {0};
    size_t offset = 0, length = strlen(script);
    for (int i = 0; i < 100; i++) {
        size_t before = offset;
        assert_int_equal(sm_cypher_compile_from(&arena, script, length, &place, &offset, &statement), RC_OK);
        assert_in_range(script + before - statement->text, 0, SM_CONTEXT_BYTES);
    }
    assert_int_equal(sm_cypher_compile_from(&arena, script, length, &place, &offset, &statement), RC_QUERY);
    assert_non_null(strstr(fixture->job->error.message, "line 61, column 488: "));
    assert_non_null(strstr(fixture->job->error.message, "  ...RETURN 'é'; RETURN 'é'; "));
    sm_arena_release(&arena);
}

static void literals_are_read_and_nothing_else(void **state) {
    static const char text[] = "[-0x10, -1.5e1, '\\u00e9\\uD83D\\uDE00\\n', {b: 1, a: null, b: TRUE}]";
    const sm_value entries[] = {sm_string("a", 1), sm_null(), sm_string("b", 1), sm_boolean(true)};
    const sm_value items[] = {sm_integer(-16),
                              sm_float(-15),
                              sm_string("é😀\n", 7),
                              {.kind = VALUE_MAP, .length = 2, .items = entries}};
    sm_value expected = sm_list(items, SM_COUNT_OF(items));
    sm_fixture *fixture = *state;
    sm_fixture_renew_job(fixture);
    sm_arena arena = {.job = fixture->job};
    sm_value value;
    assert_int_equal(sm_cypher_literal(&arena, text, strlen(text), &value), RC_OK);
    assert_int_equal(sm_value_order(&value, &expected), 0);
    static const char *const others[] = {"", "abc", "1 + 1", "[1,]", "1; 2", "-", "{a}"};
    for (size_t i = 0; i < SM_COUNT_OF(others); i++)
        assert_int_equal(sm_cypher_literal(&arena, others[i], strlen(others[i]), &value), RC_QUERY);
    sm_arena_release(&arena);
}

int main(void) {
    sm_fixture *fixture = sm_fixture_create(512 * SM_MIB, 1);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(valid_statements_pass, fixture),
        cmocka_unit_test_prestate(damaged_statements_are_told_where, fixture),
        cmocka_unit_test_prestate(invalid_statements_name_place_and_cause, fixture),
        cmocka_unit_test_prestate(other_dialects_are_refused_by_name, fixture),
        cmocka_unit_test_prestate(the_caret_stands_under_the_fault, fixture),
        cmocka_unit_test_prestate(limits_refuse_only_what_lies_past_them, fixture),
        cmocka_unit_test_prestate(a_script_is_read_statement_by_statement, fixture),
        cmocka_unit_test_prestate(a_late_statement_keeps_little_text_and_its_place, fixture),
        cmocka_unit_test_prestate(literals_are_read_and_nothing_else, fixture),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    sm_fixture_release(fixture);
    return failures;
}
