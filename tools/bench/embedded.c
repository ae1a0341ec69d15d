/* Times what an embedding application does, through starmatch.h alone: point queries, batched writes, and a
 * large query before and after those. It works on a copy of a database of `starmatch generate social`.
 * Usage: embedded DB COPY */
#include <inttypes.h>
#include <starmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { POINT_QUERIES = 200000, BATCH = 10000, SINGLE_WRITES = 2000, ROUNDS = 5, PAIR_BYTES = 48 };

#define TRIANGLES "MATCH (a)-[:knows]-(b)-[:knows]-(c)-[:knows]-(a) RETURN count(*)"
#define ADD_EDGES                                                                                            \
    "UNWIND $pairs AS p MATCH (a:Person {id: p[0]}), (b:Person {id: p[1]}) CREATE (a)-[:knows]->(b)"
#define ADD_EDGE "MATCH (a:Person {id: $id}), (b:Person {id: $other}) CREATE (a)-[:knows]->(b)"
#define DROP_EDGES "MATCH (a)-[r:knows]->(b) WHERE (a.id * 31 + b.id) % 200 = 0 DELETE r"

static sm_db *db;
static uint64_t people;

static void check(sm_status status) {
    if (status == SM_OK || status == SM_DONE) return;
    fprintf(stderr, "%s\n", sm_error_message(db));
    exit(status);
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static int64_t random_person(void) {
    static uint64_t state = 1;
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (int64_t)((state >> 32) % people);
}

static void open_database(const char *path) {
    if (db) check(sm_close(db));
    if (!(db = sm_create())) exit(SM_LIMIT);
    check(sm_open(db, path));
}

static sm_stmt *prepare(const char *text) {
    sm_stmt *stmt;
    check(sm_prepare(db, text, strlen(text), NULL, &stmt));
    return stmt;
}

static uint64_t run(sm_stmt *stmt) {
    uint64_t rows = 0;
    sm_status status;
    while ((status = sm_step(stmt)) == SM_ROW) rows++;
    check(status);
    sm_reset(stmt);
    return rows;
}

/* The last round counts, so that the caches are warm. */
static void time_point_query(const char *text) {
    sm_stmt *stmt = prepare(text);
    double start = 0;
    uint64_t rows = 0;
    for (int round = 0; round < 2; round++) {
        start = now();
        rows = 0;
        for (int i = 0; i < POINT_QUERIES; i++) {
            check(sm_bind_integer(stmt, "id", random_person()));
            rows += run(stmt);
        }
    }
    printf("| `%s`, %.1f rows each | %.1f µs |\n", text, (double)rows / POINT_QUERIES,
           (now() - start) * 1e6 / POINT_QUERIES);
    sm_finalize(stmt);
}

static double time_triangles(void) {
    sm_stmt *stmt = prepare(TRIANGLES);
    double best = 0;
    for (int round = 0; round < ROUNDS; round++) {
        double start = now();
        run(stmt);
        if (!round || now() - start < best) best = now() - start;
    }
    sm_finalize(stmt);
    return best;
}

static void add_batches(uint64_t edges) {
    static char pairs[BATCH * PAIR_BYTES];
    sm_stmt *stmt = prepare(ADD_EDGES);
    for (uint64_t added = 0; added < edges; added += BATCH) {
        char *at = pairs;
        for (int i = 0; i < BATCH; i++) {
            int64_t source = random_person();
            at += snprintf(at, PAIR_BYTES, "%c[%" PRId64 ",%" PRId64 "]", i ? ',' : '[', source,
                           random_person());
        }
        memcpy(at, "]", 2);
        check(sm_bind_literal(stmt, "pairs", pairs));
        run(stmt);
    }
    sm_finalize(stmt);
}

static void time_single_writes(bool is_one_transaction) {
    sm_stmt *stmt = prepare(ADD_EDGE);
    double start = now();
    if (is_one_transaction) check(sm_begin(db));
    for (int i = 0; i < SINGLE_WRITES; i++) {
        check(sm_bind_integer(stmt, "id", random_person()));
        check(sm_bind_integer(stmt, "other", random_person()));
        run(stmt);
    }
    if (is_one_transaction) check(sm_commit(db));
    printf("| A statement for each edge, %s | %.0f edges/s |\n",
           is_one_transaction ? "in one transaction" : "each committed", SINGLE_WRITES / (now() - start));
    sm_finalize(stmt);
}

static void time_changed_triangles(const char *path) {
    double before = time_triangles();
    uint64_t edges = sm_graph_relationships(db);
    sm_stmt *drop = prepare(DROP_EDGES);
    run(drop);
    sm_finalize(drop);
    uint64_t kept = sm_graph_relationships(db);
    add_batches(edges - kept);
    double after = time_triangles();
    printf("| Triangles | %.3f s |\n", before);
    printf("| Triangles after %" PRIu64 " edges were deleted and %" PRIu64 " added | %.3f s (%.2f×) |\n",
           edges - kept, sm_graph_relationships(db) - kept, after, after / before);
    open_database(path);
    after = time_triangles();
    printf("| The same after reopening | %.3f s (%.2f×) |\n", after, after / before);
}

static void time_batches(const char *path) {
    uint64_t before = sm_graph_relationships(db);
    double start = now();
    add_batches(before / 10);
    open_database(path);
    uint64_t added = sm_graph_relationships(db) - before;
    printf("| %" PRIu64 " edges in transactions of %d, with folds and closing | %.0f edges/s |\n", added,
           BATCH, (double)added / (now() - start));
}

int main(int argc, char **argv) {
    if (argc != 3) {
        fprintf(stderr, "usage: embedded DB COPY\n");
        return SM_USAGE;
    }
    open_database(argv[1]);
    check(sm_backup(db, argv[2]));
    open_database(argv[2]);
    people = sm_graph_nodes(db);
    setvbuf(stdout, NULL, _IOLBF, 0);
    printf("| Work | Result |\n|---|---:|\n");
    time_point_query("MATCH (a:Person {id: $id}) RETURN a.age");
    time_point_query("MATCH (:Person {id: $id})-[:knows]->(b) RETURN b.id");
    time_changed_triangles(argv[2]);
    time_batches(argv[2]);
    time_single_writes(true);
    time_single_writes(false);
    return sm_close(db);
}
