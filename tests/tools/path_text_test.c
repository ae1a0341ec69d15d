/* No query makes a path, so this one is put together from the elements of a row. */
#include <stdio.h>

#include "storage/value/value.h"
#include "tests/support/fixture.h"
#include "tools/cli/format/values.h"

static void assert_written(sm_status (*write_value)(writer *, sm_stmt *, const sm_value *), sm_stmt *stmt,
                           const sm_value *value, const char *expected) {
    char text[1024];
    writer out = {text, text, text + sizeof text, NULL};
    assert_int_equal(write_value(&out, stmt, value), SM_OK);
    write_char(&out, '\0');
    assert_string_equal(text, expected);
}

static void a_path_shows_which_way_each_relationship_points(void **state) {
    (void)state;
    const char *query = "MATCH (a)-[r]->(b) RETURN a, r, b";
    sm_fixture *files = sm_fixture_create(0, 1);
    sm_db *db = sm_create();
    sm_stmt *stmt = NULL;
    assert_int_equal(sm_open_file(db, sm_fixture_write(files, "edge.txt", "5 6\n", 4)), SM_OK);
    assert_int_equal(sm_prepare(db, query, strlen(query), NULL, &stmt), SM_OK);
    assert_int_equal(sm_step(stmt), SM_ROW);

    sm_value a = *sm_cell(stmt, 0), r = *sm_cell(stmt, 1), b = *sm_cell(stmt, 2);
    sm_value path = {.kind = VALUE_PATH, .length = 5, .items = (sm_value[]){a, r, b, r, a}};
    assert_written(write_cypher, stmt, &path, "<({id: 5})-[:EDGE]->({id: 6})<-[:EDGE]-({id: 5})>");

    char json[512];
    snprintf(json, sizeof json,
             "{\"nodes\":[{\"id\":%u,\"labels\":[],\"properties\":{\"id\":5}},"
             "{\"id\":%u,\"labels\":[],\"properties\":{\"id\":6}}],"
             "\"relationships\":[{\"id\":0,\"type\":\"EDGE\",\"start\":%u,\"end\":%u,\"properties\":{}}]}",
             a.node, b.node, a.node, b.node);
    path.length = 3;
    assert_written(write_json, stmt, &path, json);

    sm_finalize(stmt);
    assert_int_equal(sm_close(db), SM_OK);
    sm_fixture_release(files);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_path_shows_which_way_each_relationship_points)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
