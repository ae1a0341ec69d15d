/* What ast.h promises the planner about a checked tree. */
#include <string.h>

#include "engine/cypher/cypher.h"
#include "tests/support/fixture.h"

static const sm_ast_statement *compile(sm_arena *arena, const char *text) {
    size_t offset = 0;
    sm_ast_statement *statement = NULL;
    sm_assert_ok(arena->job, sm_cypher_compile(arena, text, strlen(text), &offset, &statement));
    return statement;
}

static const sm_ast_clause *clause_at(sm_arena *arena, const char *text, unsigned index) {
    const sm_ast_clause *clause = compile(arena, text)->query->clauses;
    for (; index > 0; index--) clause = clause->next;
    return clause;
}

static void add_slot(void *context, uint32_t slot) {
    sm_bit_set(context, slot);
}

static uint64_t slots_read(const sm_ast_expr *expr) {
    uint64_t slots = 0;
    sm_ast_visit_slots(expr, add_slot, &slots);
    return slots;
}

static void only_earlier_clauses_bind(void **state) {
    const sm_ast_clause *first =
        clause_at(*state, "MATCH (a)-->()-->(a) WITH a AS b MATCH (b)-->(a) RETURN a", 0);
    const sm_ast_element *before = first->pattern.paths[0].nodes;
    const sm_ast_element *after = first->next->next->pattern.paths[0].nodes;
    assert_false(before[0].is_bound || before[2].is_bound);
    assert_int_equal(before[0].slot, before[2].slot);
    assert_int_not_equal(before[0].slot, before[1].slot);
    assert_true(after[0].is_bound);
    assert_int_equal(after[0].slot, before[0].slot);
    assert_false(after[1].is_bound);
    assert_int_not_equal(after[1].slot, before[0].slot);
}

static void columns_have_their_names(void **state) {
    static const char *const names[] = {"a", "z", "z.x  +1", "m"};
    const sm_ast_projection *projection =
        &clause_at(*state, "MATCH (z), (m), (a) RETURN *, z.x  +1, 2 AS m", 1)->projection;
    assert_int_equal(projection->item_count, SM_COUNT_OF(names));
    for (size_t i = 0; i < SM_COUNT_OF(names); i++)
        assert_string_equal(projection->items[i].name.text, names[i]);
    const sm_ast_query *second =
        compile(*state, "RETURN 1 AS a, 2 AS b UNION RETURN 3 AS b, 4 AS a")->query->next;
    assert_int_equal(second->clauses->projection.items[0].expr->literal.integer, 4);
}

static void after_grouping_only_its_results_are_read(void **state) {
    const sm_ast_clause *with = clause_at(
        *state,
        "MATCH (n) WITH [x IN collect(n.y) | x + n.x] AS l, n.x AS k, count(n) AS n, count(n) + 1 AS m "
        "ORDER BY count(n), n WHERE k > m RETURN l",
        1);
    const sm_ast_projection *projection = &with->projection;
    const sm_ast_item *items = projection->items;
    assert_int_equal(projection->aggregate_count, 2);
    assert_true(items[0].has_aggregate && !items[1].has_aggregate);
    assert_int_equal(slots_read(items[0].expr), 1U << projection->aggregates[0]->slot | 1U << items[1].slot);
    assert_int_equal(slots_read(items[3].expr), 1U << projection->aggregates[1]->slot);
    assert_int_equal(slots_read(projection->order[0].expr), 1U << items[2].slot);
    assert_int_equal(slots_read(projection->order[1].expr), 1U << items[2].slot);
    assert_int_equal(slots_read(with->where), 1U << items[1].slot | 1U << items[3].slot);

    projection = &clause_at(*state, "MATCH (n) RETURN DISTINCT n.x + 1 ORDER BY -(n.x + 1)", 1)->projection;
    assert_int_equal(slots_read(projection->order[0].expr), 1U << projection->items[0].slot);
}

static void a_subquery_reads_only_outer_slots(void **state) {
    const sm_ast_clause *match = clause_at(
        *state, "MATCH (a), (b), (c) WHERE EXISTS { MATCH (a)-->(d) RETURN sum(d.x + c.x) } RETURN 1", 0);
    const sm_ast_path *paths = match->pattern.paths;
    assert_int_equal(slots_read(match->where), 1U << paths[0].nodes[0].slot | 1U << paths[2].nodes[0].slot);
}

static void expressions_are_compared_under_renaming(void **state) {
    static const struct {
        const char *text;
        bool is_equal;
    } cases[] = {
        {"MATCH (a), (b) RETURN a.x > $p, b.x > $p", true},
        {"MATCH (a), (b) RETURN any(x IN a.l WHERE x = a.x), any(y IN b.l WHERE y = b.x)", true},
        {"MATCH (a), (b) RETURN a.x > $p, b.x > $q", false},
        {"MATCH (a), (b) RETURN a.x > 1, b.x >= 1", false},
        {"MATCH (a), (b) RETURN a.x / 2, b.x / 2.0", false},
        {"MATCH (a), (b) RETURN a.x, b.y", false},
        {"MATCH (a), (b) RETURN a:A, b:B", false},
        {"MATCH (a), (b) RETURN a.x, a.x AS again", false},
    };
    for (size_t i = 0; i < SM_COUNT_OF(cases); i++) {
        const sm_ast_clause *match = clause_at(*state, cases[i].text, 0);
        const sm_ast_item *items = match->next->projection.items;
        const sm_ast_path *paths = match->pattern.paths;
        assert_int_equal(
            sm_ast_equal(items[0].expr, items[1].expr, paths[0].nodes[0].slot, paths[1].nodes[0].slot),
            cases[i].is_equal);
    }
}

static void parameters_and_randomness_are_known(void **state) {
    const sm_ast_statement *statement = compile(*state, "RETURN $a + $b + $a, [x IN [1] | rand()]");
    const sm_ast_item *items = statement->query->clauses->projection.items;
    assert_int_equal(statement->parameter_count, 2);
    assert_string_equal(statement->parameters[items[0].expr->args[1]->slot].text, "a");
    assert_true(sm_ast_is_deterministic(items[0].expr));
    assert_false(sm_ast_is_deterministic(items[1].expr));
}

int main(void) {
    sm_fixture *fixture = sm_fixture_create(0, 1);
    sm_arena arena = {.job = fixture->job};
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(only_earlier_clauses_bind, &arena),
        cmocka_unit_test_prestate(columns_have_their_names, &arena),
        cmocka_unit_test_prestate(after_grouping_only_its_results_are_read, &arena),
        cmocka_unit_test_prestate(a_subquery_reads_only_outer_slots, &arena),
        cmocka_unit_test_prestate(expressions_are_compared_under_renaming, &arena),
        cmocka_unit_test_prestate(parameters_and_randomness_are_known, &arena),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    sm_arena_release(&arena);
    sm_fixture_release(fixture);
    return failures;
}
