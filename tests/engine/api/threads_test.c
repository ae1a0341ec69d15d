/* The thread rules of starmatch.h, also under ThreadSanitizer. Writers move money around a ring of accounts
 * and rewire it, so that a reader who saw half a transaction would find a wrong total or a broken ring. */
#include <pthread.h>
#include <stdio.h>

#include "tests/engine/api/calls.h"

enum { ACCOUNTS = 3000, WRITERS = 2, READERS = 3, TRANSACTIONS = 30 };

typedef struct {
    sm_db *db;
    pthread_t thread;
    char failure[1200]; /* cmocka's assertions are for the main thread */
} user;

static atomic_bool is_over;

/* The first cell of the last row, or -1. */
static int64_t run(user *u, sm_stmt *stmt) {
    int64_t result = -1;
    sm_status status;
    while ((status = sm_step(stmt)) == SM_ROW) result = sm_as_integer(sm_cell(stmt, 0));
    if (status != SM_DONE) snprintf(u->failure, sizeof u->failure, "%s", sm_error_message(u->db));
    sm_reset(stmt);
    return result;
}

static int64_t run_text(user *u, const char *text) {
    sm_stmt *stmt = NULL;
    int64_t result = sm_prepare(u->db, text, strlen(text), NULL, &stmt) == SM_OK ? run(u, stmt) : -1;
    if (!stmt) snprintf(u->failure, sizeof u->failure, "%s", sm_error_message(u->db));
    sm_finalize(stmt);
    return result;
}

static void *transfer(void *context) {
    user *u = context;
    for (int i = 0; i < TRANSACTIONS && !*u->failure; i++) {
        run_text(u, "BEGIN");
        run_text(u, "MATCH (a {id: 1}) SET a.money = a.money - 1, a.note = 'paid ' + a.money");
        run_text(u, "MATCH (a)-[r]->(b) WHERE a.id % 7 = 0 DELETE r CREATE (a)-[:NEXT]->(b)");
        run_text(u, "MATCH (a {id: 2}) SET a.money = a.money + 1");
        if (i % 10 == 0)
            run_text(u, "MATCH (a {id: 3}) SET a.enough_to_fold = range(1, 800000) REMOVE a.enough_to_fold");
        run_text(u, i % 3 == 1 ? "ROLLBACK" : "COMMIT");
    }
    return NULL;
}

static void *audit(void *context) {
    static const struct {
        const char *text;
        int64_t answer;
    } audits[] = {
        {"MATCH (a) RETURN sum(a.money)", ACCOUNTS},
        {"MATCH ()-->()-->() RETURN count(*)", ACCOUNTS},
        {"MATCH (a {id: 1})-->(b) RETURN a.money + b.money + 0 * size(coalesce(a.note, ''))", 2},
        {"MATCH ({id: 0})-[*1..20]->(b) RETURN count(DISTINCT b)", 20},
    };
    user *u = context;
    sm_stmt *stmts[SM_COUNT_OF(audits)] = {0};
    for (size_t turn = 0; (!is_over || turn < SM_COUNT_OF(audits)) && !*u->failure; turn++) {
        size_t i = turn % SM_COUNT_OF(audits);
        if (!stmts[i]) sm_prepare(u->db, audits[i].text, strlen(audits[i].text), NULL, &stmts[i]);
        if ((!stmts[i] || run(u, stmts[i]) != audits[i].answer) && !*u->failure)
            snprintf(u->failure, sizeof u->failure, "wrong: %s", audits[i].text);
    }
    for (size_t i = 0; i < SM_COUNT_OF(audits); i++) sm_finalize(stmts[i]);
    return NULL;
}

static void open_ring(sm_fixture *files, user *owner) {
    char text[256];
    owner->db = sm_create();
    assert_ok(owner->db, sm_set_threads(owner->db, 2));
    assert_ok(owner->db, sm_open_or_create(owner->db, sm_fixture_path(files, "db")));
    snprintf(text, sizeof text,
             "UNWIND range(0, %d - 1) AS i CREATE (a {id: i, money: 1}) "
             "WITH a MATCH (b {id: (a.id + 1) %% %d}) CREATE (a)-[:NEXT]->(b)",
             ACCOUNTS, ACCOUNTS);
    run_text(owner, text);
    assert_string_equal(owner->failure, "");
    assert_ok(owner->db, sm_optimize(owner->db));
}

static void readers_keep_snapshots_while_writers_take_turns(void **state) {
    (void)state;
    sm_fixture *files = sm_fixture_create(0, 1);
    user owner = {0}, users[WRITERS + READERS] = {0};
    open_ring(files, &owner);
    for (int i = 0; i < WRITERS + READERS; i++) {
        users[i].db = sm_create();
        assert_ok(users[i].db, sm_open_beside(users[i].db, owner.db));
        assert_int_equal(pthread_create(&users[i].thread, NULL, i < WRITERS ? transfer : audit, &users[i]),
                         0);
    }
    for (int i = 0; i < WRITERS + READERS; i++) {
        is_over = i >= WRITERS;
        pthread_join(users[i].thread, NULL);
        assert_int_equal(sm_close(users[i].db), SM_OK);
    }
    for (int i = 0; i < WRITERS + READERS; i++) assert_string_equal(users[i].failure, "");
    assert_int_equal(run_text(&owner, "MATCH (a {id: 2}) RETURN a.money"),
                     1 + WRITERS * TRANSACTIONS * 2 / 3);
    assert_ok(owner.db, sm_check(owner.db));
    assert_int_equal(sm_close(owner.db), SM_OK);
    sm_fixture_release(files);
}

static void *keep_interrupting(void *db) {
    while (!is_over) {
        sm_interrupt(db);
        nanosleep(&(struct timespec){.tv_nsec = 20000000}, NULL);
    }
    return NULL;
}

static void an_interrupted_write_leaves_no_trace(void **state) {
    (void)state;
    sm_fixture *files = sm_fixture_create(0, 1);
    user owner = {0};
    open_ring(files, &owner);
    is_over = false;
    assert_int_equal(pthread_create(&owner.thread, NULL, keep_interrupting, owner.db), 0);
    run_text(
        &owner,
        "MATCH (a) SET a.money = 0 WITH a MATCH (b), (c), (d) WHERE a.id + b.id + c.id + d.id < 0 RETURN 1");
    is_over = true;
    pthread_join(owner.thread, NULL);
    assert_string_equal(owner.failure, "interrupted");
    assert_int_equal(run_text(&owner, "MATCH (a) RETURN sum(a.money)"), ACCOUNTS);
    assert_int_equal(sm_close(owner.db), SM_OK);
    sm_fixture_release(files);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(readers_keep_snapshots_while_writers_take_turns),
        cmocka_unit_test(an_interrupted_write_leaves_no_trace),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
