#include <dirent.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/engine/api/calls.h"

#define PEOPLE "id:ID,:LABEL,name\n1,Admin,Ada\n2,,Bo\n3,,\n"
#define KNOWS ":START_ID,:END_ID,since:int\n1,2,2019\n1,3,2020\n3,1,\n"
#define RING_NODES 2000
/* On the ring, both would run for years. The first gives no row until then. */
#define ENDLESS_COUNT                                                                                        \
    "MATCH (a), (b), (c), (d), (e) WHERE a.id + b.id + c.id + d.id + e.id < 0 RETURN count(*)"
#define ENDLESS_ROWS "MATCH (a), (b), (c), (d), (e) RETURN a.id, b.id, c.id, d.id, e.id"

typedef struct {
    sm_fixture *files;
    sm_db *db;
} scene;

static const char *write_file(scene *s, const char *name, const char *text) {
    return sm_fixture_write(s->files, name, text, strlen(text));
}

static void add_source(scene *s, sm_bulk *bulk, sm_bulk_kind kind, const char *name, const char *text) {
    assert_ok(s->db, sm_bulk_add_source(bulk, kind));
    assert_ok(s->db, sm_bulk_add_name(bulk, name));
    assert_ok(s->db, sm_bulk_add_file(bulk, write_file(s, name, text)));
}

static const char *write_ring(scene *s) {
    const char *path = sm_fixture_path(s->files, "ring.txt");
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    for (int i = 0; i < RING_NODES; i++) fprintf(file, "%d %d\n", i, (i + 1) % RING_NODES);
    assert_int_equal(fclose(file), 0);
    return path;
}

static int with_handle(void **state) {
    static scene s;
    s = (scene){sm_fixture_create(0, 1), sm_create()};
    assert_ok(s.db, sm_set_temp_dir(s.db, s.files->dir));
    assert_ok(s.db, sm_set_threads(s.db, 2));
    *state = &s;
    return 0;
}

static int with_people(void **state) {
    with_handle(state);
    scene *s = *state;
    sm_bulk *bulk = NULL;
    assert_ok(s->db, sm_bulk_create(s->db, &bulk));
    add_source(s, bulk, SM_SOURCE_NODES, "Person", PEOPLE);
    add_source(s, bulk, SM_SOURCE_RELATIONSHIPS, "KNOWS", KNOWS);
    assert_ok(s->db, sm_bulk_run(bulk, sm_fixture_path(s->files, "db")));
    sm_bulk_free(bulk);
    assert_ok(s->db, sm_open(s->db, sm_fixture_path(s->files, "db")));
    return 0;
}

static int with_ring(void **state) {
    with_handle(state);
    scene *s = *state;
    assert_ok(s->db, sm_open_file(s->db, write_ring(s)));
    return 0;
}

static int clear_away(void **state) {
    scene *s = *state;
    assert_int_equal(sm_close(s->db), SM_OK);
    sm_fixture_release(s->files);
    return 0;
}

static sm_stmt *prepare(sm_db *db, const char *text) {
    sm_stmt *stmt = NULL;
    assert_ok(db, sm_prepare(db, text, strlen(text), NULL, &stmt));
    return stmt;
}

static void step_to_row(sm_db *db, sm_stmt *stmt) {
    if (sm_step(stmt) != SM_ROW) fail_msg("no row: %s", sm_error_message(db));
}

static int64_t single_integer(sm_db *db, const char *text) {
    sm_stmt *stmt = prepare(db, text);
    int64_t value = -1;
    step_to_row(db, stmt);
    assert_true(sm_cell_integer(stmt, 0, &value));
    assert_int_equal(sm_step(stmt), SM_DONE);
    sm_finalize(stmt);
    return value;
}

static void assert_text(const sm_value *value, const char *expected) {
    size_t length = 0;
    const char *text = sm_as_string(value, &length);
    assert_int_equal(length, strlen(expected));
    assert_memory_equal(text, expected, length);
}

static void options_are_checked(void **state) {
    sm_db *db = ((scene *)*state)->db;
    assert_int_equal(sm_error_code(db), SM_OK);
    assert_fails(db, sm_set_memory(db, 1 << 20), SM_USAGE, "64 MiB");
    assert_fails(db, sm_set_threads(db, 100000), SM_USAGE, "100000");
    assert_fails(db, sm_set_timeout(db, NAN), SM_USAGE, "timeout");
    assert_fails(db, sm_set_lock_wait(db, -1), SM_USAGE, "lock wait");
    assert_fails(db, sm_set_strategy(db, (sm_strategy)3), SM_USAGE, "strategy");
    assert_fails(db, sm_set_optimization(db, "magic", false), SM_USAGE, "magic");
    assert_non_null(strstr(sm_error_hint(db), "symmetry"));
}

static void a_failed_opening_can_be_tried_again(void **state) {
    scene *s = *state;
    sm_stmt *stmt = NULL;
    assert_fails(s->db, sm_open(s->db, sm_fixture_path(s->files, "nowhere")), SM_STORAGE, "nowhere");
    assert_fails(s->db, sm_prepare(s->db, "RETURN 1", 8, NULL, &stmt), SM_USAGE, "no database");
    assert_int_equal(sm_graph_nodes(s->db), 0);
    assert_ok(s->db, sm_open_file(s->db, write_ring(s)));
    assert_int_equal(sm_graph_nodes(s->db), RING_NODES);
    assert_fails(s->db, sm_open_file(s->db, write_ring(s)), SM_USAGE, "is open");
    assert_fails(s->db, sm_set_memory(s->db, 1 << 30), SM_USAGE, "is open");
}

static void closing_waits_for_statements(void **state) {
    sm_db *db = ((scene *)*state)->db;
    sm_stmt *stmt = prepare(db, "RETURN 1");
    assert_fails(db, sm_close(db), SM_USAGE, "statements");
    step_to_row(db, stmt);
    sm_finalize(stmt);
}

static void a_script_is_prepared_piece_by_piece(void **state) {
    sm_db *db = ((scene *)*state)->db;
    const char *script = "RETURN ';' AS a; ; RETURN 2 AS b; // the end";
    size_t offset = 0;
    sm_stmt *stmt = NULL;
    for (const char *heading = "ab"; *heading; heading++) {
        assert_ok(db, sm_prepare(db, script, strlen(script), &offset, &stmt));
        assert_int_equal(*sm_column_heading(stmt, 0), *heading);
        assert_null(sm_column_heading(stmt, 1));
        sm_finalize(stmt);
    }
    assert_ok(db, sm_prepare(db, script, strlen(script), &offset, &stmt));
    assert_null(stmt);
    assert_fails(db, sm_prepare(db, script, strlen(script), NULL, &stmt), SM_USAGE, "several");
    assert_fails(db, sm_prepare(db, " ", 1, NULL, &stmt), SM_QUERY, "no statement");
    assert_fails(db, sm_prepare(db, "RETURN (", 8, NULL, &stmt), SM_QUERY, "^");
    assert_null(stmt);
}

static void bound_values_come_back(void **state) {
    sm_db *db = ((scene *)*state)->db;
    sm_stmt *stmt = prepare(db, "RETURN $n, $b, $i, $f, $s, $l");
    char text[] = "a\0b", literal[] = "[1, {k: 'v', a: null}]";
    assert_int_equal(sm_parameter_count(stmt), 6);
    assert_null(sm_parameter_name(stmt, 6));
    assert_ok(db, sm_bind_null(stmt, "n"));
    assert_ok(db, sm_bind_boolean(stmt, "b", true));
    assert_ok(db, sm_bind_integer(stmt, "i", INT64_MIN));
    assert_ok(db, sm_bind_float(stmt, "f", 0.25));
    assert_ok(db, sm_bind_string(stmt, "s", text, 3));
    assert_ok(db, sm_bind_literal(stmt, "l", literal));
    assert_fails(db, sm_bind_literal(stmt, "l", "1 +"), SM_QUERY, "");
    assert_fails(db, sm_bind_string(stmt, "other", "", 0), SM_USAGE, "other");
    memset(text, 'x', sizeof text);
    memset(literal, 'x', sizeof literal);
    step_to_row(db, stmt);

    size_t length = 0;
    int64_t integer = 7;
    assert_int_equal(sm_type_of(sm_cell(stmt, 0)), SM_NULL);
    assert_true(sm_as_boolean(sm_cell(stmt, 1)));
    assert_true(sm_as_integer(sm_cell(stmt, 2)) == INT64_MIN);
    assert_true(sm_as_float(sm_cell(stmt, 3)) == 0.25);
    assert_false(sm_cell_integer(stmt, 3, &integer));
    assert_int_equal(integer, 7);
    assert_null(sm_as_string(sm_cell(stmt, 3), &length));
    assert_memory_equal(sm_as_string(sm_cell(stmt, 4), &length), "a\0b", 3);
    assert_int_equal(length, 3);
    const sm_value *map = sm_item(sm_cell(stmt, 5), 1);
    assert_int_equal(sm_type_of(map), SM_MAP);
    assert_int_equal(sm_item_count(map), 2);
    assert_text(sm_item_key(map, 1), "k");
    assert_text(sm_item(map, 1), "v");
    assert_int_equal(sm_type_of(sm_item(map, 2)), SM_NULL);
    assert_int_equal(sm_type_of(sm_cell(stmt, 6)), SM_NULL);
    sm_finalize(stmt);
}

static void a_statement_runs_again_after_a_reset(void **state) {
    sm_db *db = ((scene *)*state)->db;
    sm_stmt *stmt = prepare(db, "MATCH (p {id: $who}) RETURN p.name");
    assert_fails(db, sm_step(stmt), SM_QUERY, "who");
    assert_int_equal(sm_step(stmt), SM_QUERY);
    sm_reset(stmt);
    assert_ok(db, sm_bind_integer(stmt, "who", 1));
    step_to_row(db, stmt);
    assert_text(sm_cell(stmt, 0), "Ada");
    assert_fails(db, sm_bind_integer(stmt, "who", 2), SM_USAGE, "running");
    sm_reset(stmt);
    assert_ok(db, sm_bind_integer(stmt, "who", 2));
    step_to_row(db, stmt);
    assert_text(sm_cell(stmt, 0), "Bo");
    assert_int_equal(sm_step(stmt), SM_DONE);
    assert_int_equal(sm_step(stmt), SM_DONE);
    assert_int_equal(sm_type_of(sm_cell(stmt, 0)), SM_NULL);
    sm_finalize(stmt);
}

static void elements_can_be_read(void **state) {
    sm_db *db = ((scene *)*state)->db;
    sm_stmt *stmt = prepare(db, "MATCH (b {id: 2})<-[r]-(a) RETURN a, r, b, id(a), id(r)");
    step_to_row(db, stmt);
    const sm_value *a = sm_cell(stmt, 0), *r = sm_cell(stmt, 1), *properties = NULL;
    const char *labels[3], *type = NULL;
    int64_t start = -1, end = -1;
    assert_int_equal(sm_element_id(a), sm_as_integer(sm_cell(stmt, 3)));
    assert_int_equal(sm_element_id(r), sm_as_integer(sm_cell(stmt, 4)));
    for (size_t i = 0; i < 3; i++) assert_ok(db, sm_node_label(stmt, a, i, &labels[i]));
    bool admin_first = strcmp(labels[0], "Admin") == 0;
    assert_string_equal(labels[!admin_first], "Admin");
    assert_string_equal(labels[admin_first], "Person");
    assert_null(labels[2]);
    assert_ok(db, sm_element_properties(stmt, a, &properties));
    assert_int_equal(sm_item_count(properties), 2);
    assert_text(sm_item(properties, 1), "Ada");

    assert_fails(db, sm_relationship_type(stmt, a, &type), SM_USAGE, "Node");
    assert_ok(db, sm_relationship_type(stmt, r, &type));
    assert_string_equal(type, "KNOWS");
    assert_ok(db, sm_relationship_ends(stmt, r, &start, &end));
    assert_int_equal(start, sm_element_id(a));
    assert_int_equal(end, sm_element_id(sm_cell(stmt, 2)));
    assert_ok(db, sm_element_properties(stmt, r, &properties));
    assert_text(sm_item_key(properties, 0), "since");
    assert_int_equal(sm_as_integer(sm_item(properties, 0)), 2019);
    sm_finalize(stmt);
}

static int64_t first_property(sm_db *db, sm_stmt *stmt, size_t column) {
    const sm_value *properties = NULL;
    assert_ok(db, sm_element_properties(stmt, sm_cell(stmt, column), &properties));
    return sm_as_integer(sm_item(properties, 0));
}

/* Finalizes the iterator. */
static int64_t sum_of_first_properties(sm_db *db, sm_stmt *stmt, size_t column) {
    int64_t sum = 0;
    sm_status status;
    while ((status = sm_step(stmt)) == SM_ROW) sum += first_property(db, stmt, column);
    assert_int_equal(status, SM_DONE);
    sm_finalize(stmt);
    return sum;
}

static void iterators_walk_the_store(void **state) {
    sm_db *db = ((scene *)*state)->db;
    sm_stmt *admins = NULL, *stmt = NULL;
    assert_ok(db, sm_iterate_vertices(db, NULL, &stmt));
    assert_int_equal(sum_of_first_properties(db, stmt, 0), 1 + 2 + 3);
    assert_ok(db, sm_iterate_vertices(db, "Nope", &stmt));
    assert_int_equal(sum_of_first_properties(db, stmt, 0), 0);

    assert_ok(db, sm_iterate_vertices(db, "Admin", &admins));
    step_to_row(db, admins);
    int64_t ada = sm_element_id(sm_cell(admins, 0)), start = -1, end = -1;
    assert_ok(db, sm_iterate_neighbours(db, ada, SM_OUTGOING, "KNOWS", "Person", &stmt));
    assert_int_equal(sum_of_first_properties(db, stmt, 1), 2019 + 2020);
    assert_ok(db, sm_iterate_neighbours(db, ada, SM_OUTGOING, NULL, "Admin", &stmt));
    assert_int_equal(sum_of_first_properties(db, stmt, 0), 0);
    assert_ok(db, sm_iterate_neighbours(db, ada, SM_INCOMING, NULL, NULL, &stmt));
    step_to_row(db, stmt);
    assert_ok(db, sm_relationship_ends(stmt, sm_cell(stmt, 1), &start, &end));
    assert_int_equal(start, sm_element_id(sm_cell(stmt, 0)));
    assert_int_equal(end, ada);
    sm_reset(stmt);
    assert_int_equal(sum_of_first_properties(db, stmt, 0), 3);
    assert_int_equal(sm_step(admins), SM_DONE);
    sm_finalize(admins);
    assert_fails(db, sm_iterate_neighbours(db, 3, SM_OUTGOING, NULL, NULL, &stmt), SM_USAGE, "id 3");
}

static uint64_t uses_of(const sm_db *db, sm_vocabulary vocabulary, const char *wanted) {
    const char *name = NULL;
    uint64_t uses = 0;
    for (size_t i = 0; (name = sm_graph_name(db, vocabulary, i, &uses)); i++)
        if (strcmp(name, wanted) == 0) return uses;
    return 0;
}

static void the_graph_describes_itself(void **state) {
    sm_db *db = ((scene *)*state)->db;
    assert_int_equal(sm_graph_nodes(db), 3);
    assert_int_equal(sm_graph_relationships(db), 3);
    assert_true(sm_graph_disk_bytes(db) > 0);
    assert_int_equal(uses_of(db, SM_LABELS, "Person"), 3);
    assert_int_equal(uses_of(db, SM_LABELS, "Admin"), 1);
    assert_int_equal(uses_of(db, SM_TYPES, "KNOWS"), 3);
    assert_int_equal(uses_of(db, SM_PROPERTY_KEYS, "name"), 2);
    assert_int_equal(uses_of(db, SM_PROPERTY_KEYS, "since"), 2);
}

static void counters_grow_with_the_work(void **state) {
    sm_db *db = ((scene *)*state)->db;
    size_t bytes_read = 0;
    while (strcmp(sm_counter_name(bytes_read), "store_bytes_read") != 0) bytes_read++;
    uint64_t before = sm_counter_value(db, bytes_read);
    double seconds = sm_seconds_worked(db);
    assert_int_equal(single_integer(db, "MATCH (a)-->(b) WHERE a.id < b.id RETURN count(*)"), RING_NODES - 1);
    assert_true(sm_counter_value(db, bytes_read) > before);
    assert_true(sm_seconds_worked(db) > seconds);
    assert_non_null(strstr("|scalar|avx2|avx512|", sm_simd_in_use(db)));
    assert_true(*sm_io_backend_in_use(db));
}

static void statements_run_side_by_side(void **state) {
    sm_db *db = ((scene *)*state)->db;
    sm_stmt *outer = prepare(db, ENDLESS_ROWS);
    for (int i = 0; i < 3; i++) {
        step_to_row(db, outer);
        assert_int_equal(single_integer(db, "MATCH ()-->()-->() RETURN count(*)"), RING_NODES);
    }
    sm_finalize(outer);
}

static void *interrupt_handle(void *db) {
    sm_interrupt(db);
    return NULL;
}

static bool interrupt_from_a_thread(void *db, const char *phase, uint64_t done, uint64_t total) {
    (void)phase, (void)done, (void)total;
    pthread_t thread;
    return pthread_create(&thread, NULL, interrupt_handle, db) == 0 && pthread_join(thread, NULL) == 0;
}

static void interruption_ends_only_running_work(void **state) {
    sm_db *db = ((scene *)*state)->db;
    sm_stmt *rows = prepare(db, ENDLESS_ROWS), *count = prepare(db, ENDLESS_COUNT);
    sm_interrupt(db);
    step_to_row(db, rows);
    sm_set_progress(db, interrupt_from_a_thread, db);
    assert_fails(db, sm_step(count), SM_INTERRUPTED, "interrupted");
    sm_set_progress(db, NULL, NULL);
    assert_int_equal(sm_step(rows), SM_INTERRUPTED);
    sm_reset(rows);
    step_to_row(db, rows);
    sm_finalize(rows);
    sm_finalize(count);
}

static bool allow_three_reports(void *reports, const char *phase, uint64_t done, uint64_t total) {
    assert_true(*phase && (!total || done <= total));
    return ++*(int *)reports < 3;
}

static void progress_is_reported_with_and_without_rows(void **state) {
    sm_db *db = ((scene *)*state)->db;
    const char *queries[] = {ENDLESS_COUNT, ENDLESS_ROWS};
    for (size_t i = 0; i < 2; i++) {
        int reports = 0;
        sm_stmt *stmt = prepare(db, queries[i]);
        sm_set_progress(db, allow_three_reports, &reports);
        while (sm_step(stmt) == SM_ROW) continue;
        assert_int_equal(sm_step(stmt), SM_INTERRUPTED);
        assert_int_equal(reports, 3);
        sm_finalize(stmt);
    }
}

static void the_timeout_ends_a_run(void **state) {
    sm_db *db = ((scene *)*state)->db;
    sm_stmt *stmt = prepare(db, ENDLESS_COUNT);
    assert_ok(db, sm_set_timeout(db, 0.05));
    assert_fails(db, sm_step(stmt), SM_LIMIT, "time");
    sm_finalize(stmt);
}

static void the_loader_checks_its_calls_and_its_files(void **state) {
    scene *s = *state;
    const char *path = sm_fixture_path(s->files, "db");
    sm_bulk *bulk = NULL;
    assert_ok(s->db, sm_bulk_create(s->db, &bulk));
    assert_fails(s->db, sm_bulk_add_file(bulk, "a.csv"), SM_USAGE, "no source");
    assert_fails(s->db, sm_bulk_run(bulk, path), SM_USAGE, "no source");
    add_source(s, bulk, SM_SOURCE_RELATIONSHIPS, "T", "1;2;5\n2;1;6\n2;2;7\n");
    assert_fails(s->db, sm_bulk_add_name(bulk, "U"), SM_USAGE, "one type");
    assert_ok(s->db, sm_bulk_set_columns(bulk, ":START_ID,:END_ID,w:int"));
    sm_bulk_set_delimiter(bulk, ';');
    sm_bulk_set_simple(bulk, true);
    assert_ok(s->db, sm_bulk_run(bulk, path));
    assert_int_equal(sm_bulk_total(bulk, SM_LOADED_NODES), 2);
    assert_int_equal(sm_bulk_total(bulk, SM_LOADED_RELATIONSHIPS), 1);
    assert_int_equal(sm_bulk_total(bulk, SM_DROPPED_RELATIONSHIPS), 2);

    assert_fails(s->db, sm_bulk_run(bulk, path), SM_STORAGE, "db");
    sm_bulk_set_replace(bulk, true);
    assert_ok(s->db, sm_bulk_add_file(bulk, write_file(s, "more", "3;4;heavy\n")));
    assert_fails(s->db, sm_bulk_run(bulk, path), SM_INPUT, "heavy");
    assert_int_equal(sm_bulk_total(bulk, SM_LOADED_NODES), 0);
    assert_ok(s->db, sm_open(s->db, path));
    assert_int_equal(sm_graph_relationships(s->db), 1);
    assert_fails(s->db, sm_bulk_run(bulk, path), SM_USAGE, "is open");
    sm_bulk_free(bulk);
}

static int temporary_databases(const scene *s) {
    int count = 0;
    DIR *folder = opendir(s->files->dir);
    if (!folder) return -1;
    for (struct dirent *entry; (entry = readdir(folder));)
        count += strstr(entry->d_name, "temporary") != NULL;
    closedir(folder);
    return count;
}

static void temporary_databases_go_with_their_owners(void **state) {
    scene *s = *state;
    assert_int_equal(mkdir(sm_fixture_path(s->files, ".starmatch-temporary-killed"), 0700), 0);
    write_file(s, ".starmatch-temporary-killed/rest", "x");
    assert_int_equal(temporary_databases(s), 2);

    sm_db *other = sm_create();
    assert_ok(other, sm_set_temp_dir(other, s->files->dir));
    assert_fails(other, sm_open_file(other, sm_fixture_path(s->files, "absent")), SM_INPUT, "absent");
    assert_int_equal(temporary_databases(s), 1);
    assert_ok(other, sm_open_file(other, write_ring(s)));
    assert_int_equal(temporary_databases(s), 2);
    assert_int_equal(sm_close(other), SM_OK);
    assert_int_equal(temporary_databases(s), 1);
    assert_int_equal(single_integer(s->db, "MATCH (a)-->() RETURN max(a.id)"), RING_NODES - 1);
}

#define TEST(name, setting) cmocka_unit_test_setup_teardown(name, setting, clear_away)

static void a_report_is_a_statement(void **state) {
    scene *s = *state;
    const char *pattern = "(a)-[r]->(b) WHERE r.since > $year";
    sm_stmt *stmt = NULL;
    assert_ok(s->db,
              sm_prepare_match(s->db, pattern, strlen(pattern), SM_REPORT_EDGES, 0, SM_NO_LIMIT, &stmt));
    assert_string_equal(sm_column_heading(stmt, 1), "to");
    for (int64_t year = 2018; year <= 2020; year++) {
        int64_t rows = 0;
        assert_ok(s->db, sm_bind_integer(stmt, "year", year));
        for (; sm_step(stmt) == SM_ROW; rows++) assert_int_equal(sm_as_integer(sm_cell(stmt, 0)), 1);
        assert_int_equal(sm_step(stmt), SM_DONE);
        assert_int_equal(rows, 2020 - year);
        sm_reset(stmt);
    }
    sm_finalize(stmt);

    const char *path = write_file(s, "pair.graph", "v 0 Person\nv 1 Person\ne 0 1\n");
    assert_ok(s->db,
              sm_prepare_match_file(s->db, path, SM_REPORT_COUNT, SM_MATCH_UNIQUE, SM_NO_LIMIT, &stmt));
    step_to_row(s->db, stmt);
    assert_int_equal(sm_as_integer(sm_cell(stmt, 0)), 2);
    sm_finalize(stmt);
    assert_fails(s->db, sm_prepare_match_file(s->db, path, SM_REPORT_COUNT, 0, 1, &stmt), SM_USAGE, "limit");
    assert_fails(s->db, sm_prepare_match_file(s->db, path, SM_REPORT_RANK, SM_MATCH_LOCAL, 1, &stmt),
                 SM_USAGE, "flags");
    assert_null(stmt);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(options_are_checked, with_handle),
        TEST(a_failed_opening_can_be_tried_again, with_handle),
        TEST(the_loader_checks_its_calls_and_its_files, with_handle),
        TEST(closing_waits_for_statements, with_people),
        TEST(a_script_is_prepared_piece_by_piece, with_people),
        TEST(bound_values_come_back, with_people),
        TEST(a_statement_runs_again_after_a_reset, with_people),
        TEST(elements_can_be_read, with_people),
        TEST(iterators_walk_the_store, with_people),
        TEST(a_report_is_a_statement, with_people),
        TEST(the_graph_describes_itself, with_people),
        TEST(counters_grow_with_the_work, with_ring),
        TEST(statements_run_side_by_side, with_ring),
        TEST(interruption_ends_only_running_work, with_ring),
        TEST(progress_is_reported_with_and_without_rows, with_ring),
        TEST(the_timeout_ends_a_run, with_ring),
        TEST(temporary_databases_go_with_their_owners, with_ring),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
