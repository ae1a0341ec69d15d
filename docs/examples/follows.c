/* Keeps who follows whom in a database, which it makes if need be: a constraint, a transaction, prepared
 * statements and an edge test. Running it again changes nothing. */
#include <starmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static sm_db *db;

static void check(sm_status status) {
    if (status == SM_OK || status == SM_DONE) return;
    fprintf(stderr, "%s\n", sm_error_message(db));
    exit((int)status);
}

static sm_stmt *prepare(const char *text) {
    sm_stmt *stmt;
    check(sm_prepare(db, text, strlen(text), NULL, &stmt));
    return stmt;
}

static void bind(sm_stmt *stmt, const char *parameter, const char *text) {
    check(sm_bind_string(stmt, parameter, text, strlen(text)));
}

static void add_follows(void) {
    static const char *const pairs[][2] = {{"ant", "bee"}, {"bee", "cat"}, {"bee", "dog"}, {"ant", "cat"}};
    sm_stmt *follow =
        prepare("MERGE (a:User {name: $who}) MERGE (b:User {name: $whom}) MERGE (a)-[:FOLLOWS]->(b)");
    check(sm_begin(db));
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++) {
        bind(follow, "who", pairs[i][0]);
        bind(follow, "whom", pairs[i][1]);
        check(sm_step(follow));
        sm_reset(follow);
    }
    check(sm_commit(db));
    sm_finalize(follow);
}

static void list_second_hops(const char *who) {
    sm_stmt *hops = prepare("MATCH (a:User {name: $who})-->()-->(b) RETURN a, b, b.name ORDER BY b.name");
    sm_status status;
    bind(hops, "who", who);
    while ((status = sm_step(hops)) == SM_ROW) {
        bool follows;
        size_t length;
        const char *name = sm_as_string(sm_cell(hops, 2), &length);
        check(sm_has_edge(db, sm_element_id(sm_cell(hops, 0)), sm_element_id(sm_cell(hops, 1)), "FOLLOWS",
                          false, &follows));
        printf("%s %s %.*s\n", who, follows ? "follows" : "might follow", (int)length, name);
    }
    check(status);
    sm_finalize(hops);
}

int main(int argc, char **argv) {
    if (argc != 2) {
        fprintf(stderr, "usage: follows DB\n");
        return SM_USAGE;
    }
    if (!(db = sm_create())) return SM_LIMIT;
    check(sm_set_memory(db, 256 << 20));
    check(sm_open_or_create(db, argv[1]));
    sm_stmt *constraint = prepare("CREATE CONSTRAINT IF NOT EXISTS FOR (u:User) REQUIRE u.name IS UNIQUE");
    check(sm_step(constraint));
    sm_finalize(constraint);
    add_follows();
    list_second_hops("ant");
    return (int)sm_close(db);
}
