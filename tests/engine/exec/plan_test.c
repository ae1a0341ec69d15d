/* What the planner asks of MATCH. */
#include <string.h>

#include "engine/cypher/cypher.h"
#include "engine/plan/plan.h"
#include "tests/engine/exec/statements.h"

#define EDGES "MATCH (a)-[r]->(b) "

typedef struct {
    sm_match_request request; /* the last */
    bool reads_properties;
    char needed[8]; /* the one-letter variables of the first path that are needed */
} findings;

static void note_if_needed(findings *found, const sm_ast_element *element) {
    if (found->request.needed[element->slot])
        found->needed[strlen(found->needed)] = element->variable.text[0];
}

static findings plan(void **state, const char *query) {
    const sm_client *client = *state;
    sm_job *job = client->fixture->job;
    sm_arena arena = {.job = job};
    size_t offset = 0;
    sm_ast_statement *statement;
    sm_plan made;
    sm_assert_ok(job, sm_cypher_compile(&arena, query, strlen(query), &offset, &statement));
    sm_assert_ok(job, sm_plan_create(&arena, sm_store_catalog(client->store), statement, statement->query,
                                     &(sm_plan_options){0}, &made));
    findings found = {.reads_properties = made.reads_properties};
    for (const sm_step *step = made.steps; step; step = step->next) {
        if (step->kind != STEP_MATCH && step->kind != STEP_OPTIONAL) continue;
        found.request = step->match;
        if (found.needed[0]) continue;
        const sm_ast_path *path = step->match.first->pattern.paths;
        for (uint32_t i = 0; i <= path->relationship_count; i++) note_if_needed(&found, &path->nodes[i]);
        for (uint32_t i = 0; i < path->relationship_count; i++)
            note_if_needed(&found, &path->relationships[i].element);
    }
    sm_arena_release(&arena);
    return found;
}

#define assert_needed(query, variables)                                                                      \
    do {                                                                                                     \
        findings found = plan(state, query);                                                                 \
        assert_string_equal(found.needed, variables);                                                        \
    } while (0)

static void only_what_is_read_is_needed(void **state) {
    assert_needed(EDGES "RETURN *", "abr");
    assert_needed(EDGES "WHERE a.n = r.n RETURN b.n", "b");
    assert_needed(EDGES "WITH a, b, r.n AS n RETURN count(*)", "");
    assert_needed(EDGES "WITH a AS c, r RETURN count(c), count(r)", "");
    assert_needed(EDGES "RETURN count(a.n), count(DISTINCT b)", "ab");
    assert_needed(EDGES "WITH a, collect(b) AS unread RETURN count(*)", "a");
    assert_needed(EDGES "WITH DISTINCT a, r RETURN count(*)", "ar");
    assert_needed(EDGES "WITH a, b ORDER BY r.n LIMIT 5 RETURN b", "br");
    assert_needed(EDGES "WITH * SKIP 1 MATCH (b)-->(c {n: r.n}) RETURN count(*)", "br");
    assert_needed(EDGES "MATCH (b)-->(c) WHERE c.n = a.n RETURN count(*)", "");
}

static void consecutive_clauses_are_one_request(void **state) {
    assert_int_equal(plan(state, EDGES "MATCH (c) MATCH (d) RETURN 1").request.clause_count, 3);
    assert_int_equal(plan(state, EDGES "WITH a MATCH (d) RETURN 1").request.clause_count, 2);
    assert_int_equal(
        plan(state, EDGES "WITH a AS c, b WHERE c.n = 1 WITH * MATCH (d) RETURN 1").request.clause_count, 2);
}

static void some_clauses_need_a_request_of_their_own(void **state) {
    static const char *const queries[] = {
        EDGES "WITH a LIMIT 5 MATCH (d) RETURN 1",
        EDGES "WITH DISTINCT a MATCH (d) RETURN 1",
        EDGES "WHERE rand() < 0.5 MATCH (d) RETURN 1",
        EDGES "OPTIONAL MATCH (c) MATCH (d) RETURN 1",
        EDGES "MATCH (c)-[r]-(d) RETURN 1",
        EDGES "MATCH (b)-[* {n: r.n}]->(d) RETURN 1",
        EDGES "MATCH (b)-[s*]->(d) WHERE all(e IN s WHERE e.n > a.n) RETURN 1",
        "MATCH p = shortestPath((a)-[*]->(b)) MATCH (d) WHERE length(p) > 1 RETURN 1",
    };
    for (size_t i = 0; i < SM_COUNT_OF(queries); i++)
        assert_int_equal(plan(state, queries[i]).request.clause_count, 1);
}

static void a_where_after_with_joins_the_match(void **state) {
    assert_needed(EDGES "WHERE r.n = 1 WITH a, b WHERE a.n = b.n RETURN count(*)", "");
    assert_needed(EDGES "WITH a, b.n AS n WHERE a.n = 1 RETURN n", "b");
    assert_needed(EDGES "WITH a, b.n AS n WHERE a.n = n RETURN count(*)", "ab");
    assert_needed(EDGES "WITH a SKIP 1 WHERE a.n = 1 RETURN count(*)", "a");
    assert_needed("OPTIONAL " EDGES "WITH a, b WHERE a.n = 1 RETURN count(*)", "a");
}

static void an_optional_match_need_not_bind_what_is_only_tested_for_null(void **state) {
    assert_needed("OPTIONAL " EDGES "RETURN count(a), count(r), b IS NULL", "");
    assert_needed("OPTIONAL " EDGES "RETURN count(a), count(DISTINCT r), max(a.n)", "ar");
}

static void repeats(void **state) {
    assert_true(
        plan(state, EDGES "WITH a.n AS n WHERE n > 1 RETURN DISTINCT n LIMIT 3").request.ignores_repeats);
    assert_true(plan(state, EDGES "RETURN a, min(b.n), max(r.n), count(DISTINCT b)").request.ignores_repeats);
    assert_false(plan(state, EDGES "RETURN a").request.ignores_repeats);
    assert_false(plan(state, EDGES "RETURN min(b.n), count(b)").request.ignores_repeats);
    assert_false(plan(state, EDGES "WITH a LIMIT 3 RETURN DISTINCT a").request.ignores_repeats);
    assert_false(plan(state, EDGES "WITH a ORDER BY a.n SKIP 3 RETURN DISTINCT a").request.ignores_repeats);
    assert_false(plan(state, EDGES "WITH a WHERE rand() < 0.5 RETURN DISTINCT a").request.ignores_repeats);
    assert_false(plan(state, EDGES "WITH rand() AS y RETURN max(y)").request.ignores_repeats);
}

static void row_goal(void **state) {
    assert_int_equal(plan(state, EDGES "RETURN a.n SKIP 5 LIMIT 10").request.row_goal, 15);
    assert_int_not_equal(plan(state, EDGES "RETURN a LIMIT $n").request.row_goal, 0);
    assert_int_equal(plan(state, EDGES "RETURN a ORDER BY a.n LIMIT 10").request.row_goal, 0);
    assert_int_equal(plan(state, EDGES "RETURN a, count(*) LIMIT 10").request.row_goal, 0);
}

static void single_input(void **state) {
    assert_true(plan(state, "WITH 1 AS n MATCH (c) RETURN n").request.single_input);
    assert_true(plan(state, EDGES "WITH count(*) AS n MATCH (c) RETURN n").request.single_input);
    assert_true(plan(state, EDGES "WITH a ORDER BY a.n LIMIT 1 MATCH (c) RETURN a").request.single_input);
    assert_false(plan(state, EDGES "WITH a LIMIT 1 MATCH (c) RETURN a").request.single_input);
    assert_false(plan(state, EDGES "WITH a, count(*) AS n MATCH (c) RETURN n").request.single_input);
    assert_false(plan(state, "UNWIND [1, 2] AS n MATCH (c) RETURN n").request.single_input);
}

static void reading_properties(void **state) {
    assert_false(plan(state, EDGES "WHERE a <> b WITH a, count(b) AS n RETURN sum(n * n)").reads_properties);
    assert_true(plan(state, EDGES "WHERE a.n = 1 RETURN count(*)").reads_properties);
    assert_true(plan(state, "MATCH (a {n: 1}) RETURN count(*)").reads_properties);
    assert_true(plan(state, EDGES "WITH a AS c RETURN c").reads_properties);
}

static int set_up(void **state) {
    *state = sm_client_create(0, 1);
    return 0;
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_what_is_read_is_needed),
        cmocka_unit_test(consecutive_clauses_are_one_request),
        cmocka_unit_test(some_clauses_need_a_request_of_their_own),
        cmocka_unit_test(a_where_after_with_joins_the_match),
        cmocka_unit_test(an_optional_match_need_not_bind_what_is_only_tested_for_null),
        cmocka_unit_test(repeats),
        cmocka_unit_test(row_goal),
        cmocka_unit_test(single_input),
        cmocka_unit_test(reading_properties),
    };
    return cmocka_run_group_tests(tests, set_up, sm_client_release);
}
