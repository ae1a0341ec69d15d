/* The loader as an application uses it. */
#include <starmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/engine/import/graph_text.h"

#define INTEGER(value) ((sm_datum){SM_INTEGER, .as.integer = (value)})
#define FLOAT(value) ((sm_datum){SM_FLOAT, .as.real = (value)})
#define STRING(value) ((sm_datum){SM_STRING, strlen(value), .as.text = (value)})

typedef struct {
    sm_fixture *files;
    sm_db *db;
    sm_bulk *bulk;
    const char *path;
} scene;

static int set_up(void **state) {
    scene *s = *state = calloc(1, sizeof *s);
    s->files = sm_fixture_create(0, 1);
    s->path = sm_fixture_path(s->files, "db");
    s->db = sm_create();
    return sm_set_memory(s->db, 64 * SM_MIB) || sm_bulk_create(s->db, &s->bulk);
}

static int tear_down(void **state) {
    scene *s = *state;
    sm_bulk_free(s->bulk);
    sm_status status = sm_close(s->db);
    sm_fixture_release(s->files);
    free(s);
    return status;
}

static void ok(const scene *s, sm_status status) {
    if (status != SM_OK) fail_msg("%s", sm_error_message(s->db));
}

static void fails(const scene *s, sm_status status, sm_status wanted, const char *part) {
    assert_int_equal(status, wanted);
    if (!strstr(sm_error_message(s->db), part)) fail_msg("%s", sm_error_message(s->db));
}

static void loads(const scene *s, const char *wanted) {
    ok(s, sm_bulk_run(s->bulk, s->path));
    char *text = sm_graph_text(s->files->job, s->path);
    char *got = sm_sorted_lines(text), *sorted = sm_sorted_lines(wanted);
    sm_assert_same_lines(got, sorted);
    free(sorted);
    free(got);
    free(text);
}

static void values_keep_their_types(void **state) {
    scene *s = *state;
    const sm_datum items[] = {STRING("a;b"), INTEGER(2)};
    const sm_property first[] = {
        {"v", STRING("7")}, {"list", {SM_LIST, 2, .as.items = items}}, {"none", {0}}};
    const sm_property second[] = {{"on", {SM_BOOLEAN, .as.boolean = true}}, {"v", FLOAT(7)}};
    ok(s, sm_bulk_add_relationship(s->bulk, &INTEGER(1), &STRING("2"), "T", &(sm_property){"w", INTEGER(-3)},
                                   1));
    ok(s, sm_bulk_add_node(s->bulk, &INTEGER(1), (const char *[]){"A;B", " C"}, 2, first, 3));
    ok(s, sm_bulk_add_relationship(s->bulk, &INTEGER(2), &INTEGER(2), NULL, NULL, 0));
    ok(s, sm_bulk_add_node(s->bulk, &INTEGER(2), NULL, 0, second, 2));
    ok(s, sm_bulk_add_node(s->bulk, &INTEGER(3), NULL, 0, &(sm_property){"id", STRING("own")}, 1));
    loads(s, "(: C:A;B {id: 1, list: ['a;b', 2], v: '7'})\n( {id: 2, on: true, v: 7.0})\n( {id: 'own'})\n"
             "1-[:T {w: -3}]->2\n2-[:EDGE]->2\n");
}

static void relationships_create_their_nodes(void **state) {
    scene *s = *state;
    ok(s, sm_bulk_add_relationship(s->bulk, &STRING("1"), &STRING("2"), NULL, NULL, 0));
    loads(s, "( {id: '1'})\n( {id: '2'})\n'1'-[:EDGE]->'2'\n");
}

static void rows_join_sources_and_files(void **state) {
    scene *s = *state;
    const char *text = "id:ID(City)\n1\n";
    ok(s, sm_bulk_add_source(s->bulk, SM_SOURCE_NODES));
    ok(s, sm_bulk_add_file(s->bulk, sm_fixture_write(s->files, "cities", text, strlen(text))));
    ok(s, sm_bulk_add_source(s->bulk, SM_SOURCE_NODES));
    ok(s, sm_bulk_add_name(s->bulk, "Person"));
    ok(s, sm_bulk_set_columns(s->bulk, "id:ID(Person)"));
    ok(s, sm_bulk_add_node(s->bulk, &STRING("1"), NULL, 0, NULL, 0));
    fails(s, sm_bulk_add_file(s->bulk, "more"), SM_USAGE, "has rows");
    ok(s, sm_bulk_add_source(s->bulk, SM_SOURCE_RELATIONSHIPS));
    ok(s, sm_bulk_add_name(s->bulk, "IN"));
    ok(s, sm_bulk_set_columns(s->bulk, ":START_ID(Person),:END_ID(City)"));
    ok(s, sm_bulk_add_relationship(s->bulk, &INTEGER(1), &INTEGER(1), NULL, NULL, 0));
    ok(s, sm_bulk_add_source(s->bulk, SM_SOURCE_RELATIONSHIPS)); /* stays empty */
    loads(s, "( {id: 1})\n(:Person {id: '1'})\n'1'-[:IN]->1\n");
}

static void bad_rows_are_named(void **state) {
    scene *s = *state;
    const sm_datum list = {.type = SM_LIST};
    fails(s, sm_bulk_add_node(s->bulk, &FLOAT(1), NULL, 0, NULL, 0), SM_USAGE, "an id must");
    fails(s, sm_bulk_add_node(s->bulk, &STRING("\xff"), NULL, 0, NULL, 0), SM_USAGE, "not UTF-8");
    fails(s, sm_bulk_add_node(s->bulk, &INTEGER(1), (const char *[]){""}, 1, NULL, 0), SM_USAGE, "is empty");
    fails(s,
          sm_bulk_add_node(s->bulk, &INTEGER(1), NULL, 0,
                           &(sm_property){"v", {SM_LIST, 1, .as.items = &list}}, 1),
          SM_USAGE, "a list of those");
    ok(s, sm_bulk_add_node(s->bulk, &INTEGER(1), NULL, 0, NULL, 0));
    ok(s, sm_bulk_add_relationship(s->bulk, &INTEGER(1), &INTEGER(1), NULL, NULL, 0));
    ok(s, sm_bulk_add_relationship(s->bulk, &INTEGER(1), &INTEGER(9), NULL, NULL, 0));
    fails(s, sm_bulk_run(s->bulk, s->path), SM_INPUT, "relationship row 2: no node has the id \"9\"");
    ok(s, sm_bulk_add_node(s->bulk, &INTEGER(9), NULL, 0, NULL, 0));
    loads(s, "( {id: 1})\n( {id: 9})\n1-[:EDGE]->1\n1-[:EDGE]->9\n");
    ok(s,
       sm_bulk_add_node(s->bulk, &INTEGER(5), NULL, 0, (sm_property[]){{"k", FLOAT(1)}, {"k", FLOAT(2)}}, 2));
    sm_bulk_set_replace(s->bulk, true);
    fails(s, sm_bulk_run(s->bulk, s->path), SM_INPUT, "node row 3: the property \"k\" comes twice");
}

static void the_findings_can_be_read(void **state) {
    scene *s = *state;
    const char *text = "Title\n\nid;name;v\n1;Zo\xeb;1,5\n1;again;2\n", *type = NULL;
    const char *rejects = sm_fixture_path(s->files, "rejects");
    ok(s, sm_bulk_add_source(s->bulk, SM_SOURCE_NODES));
    ok(s, sm_bulk_add_file(s->bulk, sm_fixture_write(s->files, "people", text, strlen(text))));
    ok(s,
       sm_bulk_add_relationship(s->bulk, &INTEGER(1), &INTEGER(1), NULL, &(sm_property){"w", FLOAT(1)}, 1));
    ok(s,
       sm_bulk_add_relationship(s->bulk, &INTEGER(1), &INTEGER(2), "T", &(sm_property){"w", STRING("x")}, 1));
    ok(s, sm_bulk_set_rejects(s->bulk, rejects));
    ok(s, sm_bulk_run(s->bulk, s->path));
    assert_int_equal(sm_bulk_skipped(s->bulk), 2);
    assert_int_equal(sm_bulk_table_count(s->bulk), 2);
    assert_int_equal(sm_bulk_table_rows(s->bulk, 0), 1);
    assert_string_equal(sm_bulk_table_fact(s->bulk, 0, SM_FOUND_ENCODING), "Windows-1252");
    assert_string_equal(sm_bulk_table_fact(s->bulk, 0, SM_FOUND_SEPARATOR), "semicolon");
    assert_string_equal(sm_bulk_table_fact(s->bulk, 0, SM_FOUND_HEADER), "line 3");
    assert_string_equal(sm_bulk_table_fact(s->bulk, 1, SM_FOUND_FORMAT), "rows");
    assert_null(sm_bulk_table_fact(s->bulk, 1, SM_FOUND_FILE));
    assert_null(sm_bulk_table_fact(s->bulk, 2, SM_FOUND_KIND));
    assert_string_equal(sm_bulk_table_column(s->bulk, 0, 2, &type), "v");
    assert_string_equal(type, "float");
    assert_null(sm_bulk_table_column(s->bulk, 0, 3, &type));
    assert_non_null(strstr(sm_bulk_remark(s->bulk, 1), "line 5: an earlier node has its id"));
    assert_null(sm_bulk_remark(s->bulk, 2));

    sm_bulk_free(s->bulk);
    ok(s, sm_bulk_create(s->db, &s->bulk));
    ok(s, sm_bulk_add_source(s->bulk, SM_SOURCE_RELATIONSHIPS));
    ok(s, sm_bulk_add_file(s->bulk, rejects));
    ok(s, sm_bulk_add_node(s->bulk, &INTEGER(2), NULL, 0, NULL, 0));
    sm_bulk_set_append(s->bulk, true);
    loads(s, "( {id: 1, name: 'Zoë', v: 1.5})\n( {id: 2})\n1-[:EDGE {w: 1.0}]->1\n1-[:T {w: 'x'}]->2\n");
}

static void many_rows_go_through_a_file(void **state) {
    enum { NODES = 30000 };
    scene *s = *state;
    char *wanted = NULL, *text = NULL;
    size_t length = 0;
    FILE *graph = open_memstream(&wanted, &length);
    for (int i = 0; i < NODES; i++) {
        assert_true(asprintf(&text, "%0*d", i == 77 ? 300000 : 40, i) > 0);
        ok(s, sm_bulk_add_node(s->bulk, &INTEGER(i), NULL, 0, &(sm_property){"s", STRING(text)}, 1));
        ok(s, sm_bulk_add_relationship(s->bulk, &INTEGER(i), &INTEGER(i * 7 % NODES), "T",
                                       &(sm_property){"w", INTEGER(i)}, 1));
        fprintf(graph, "( {id: %d, s: '%s'})\n%d-[:T {w: %d}]->%d\n", i, text, i, i, i * 7 % NODES);
        free(text);
    }
    fclose(graph);
    loads(s, wanted);
    free(wanted);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(values_keep_their_types, set_up, tear_down),
        cmocka_unit_test_setup_teardown(relationships_create_their_nodes, set_up, tear_down),
        cmocka_unit_test_setup_teardown(rows_join_sources_and_files, set_up, tear_down),
        cmocka_unit_test_setup_teardown(bad_rows_are_named, set_up, tear_down),
        cmocka_unit_test_setup_teardown(the_findings_can_be_read, set_up, tear_down),
        cmocka_unit_test_setup_teardown(many_rows_go_through_a_file, set_up, tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
