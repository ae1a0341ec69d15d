/* Compares the engine with brute force on random graphs and queries. A seed fixes a graph and its queries.
 *   MATCHER_SEEDS       how many graphs to try
 *   MATCHER_FIRST_SEED  the first of them
 *   MATCHER_THEME       a number of query_theme, for all queries
 *   MATCHER_TIMEOUT     the seconds that a query may take
 *   MATCHER_KEEP        a folder, where the files of the last graph stay
 *   MATCHER_TRACE       if set, each run is shown before it starts, to find the one that crashes */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "engine/api/db.h"
#include "storage/runtime/memory.h"
#include "tests/engine/matcher/model.h"

#define DEFAULT_SEEDS 48
#define QUERIES_PER_GRAPH 24
#define SEEDS_PER_LARGE_GRAPH 24
#define MOST_REPORTS 20
#define TIMEOUT_SECONDS 60
#define FIRST_ALLOWANCE (256 * SM_KIB)
#define AMPLE_ALLOWANCE (32 * SM_MIB) /* about what the least --memory leaves */

typedef struct {
    char *text;
    result expected;
} question;

typedef struct {
    uint64_t seed;
    const char *simd;
    unsigned threads;
    sm_strategy strategy;
    unsigned disabled; /* a bit for each of `optimizations` */
    size_t allowance;  /* of the budget; 0 is all of it */
} setting;

static const char *const optimizations[] = {"symmetry", "factorize", "prune", "vexpand"};
static struct { unsigned runs, with_matches, spilled, mismatches; } tally;

static void expect_ok(const sm_db *db, sm_status status) {
    if (status != SM_OK) fail_msg("status %d: %s", status, sm_error_message(db));
}

/* A file of nodes if `to_space` is UNBOUND. */
static void add_file(sm_db *db, sm_bulk *bulk, const char *folder, const graph *g, datum_kind kind, int space,
                     int to_space) {
    bool nodes = to_space == UNBOUND;
    char path[4096];
    snprintf(path, sizeof path, "%s/%s%d%d%d.csv", folder, nodes ? "nodes" : "edges", kind, space,
             nodes ? space : to_space);
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    if (nodes)
        write_node_file(file, g, kind, space);
    else
        write_edge_file(file, g, kind, space, to_space);
    assert_int_equal(fclose(file), 0);
    expect_ok(db, sm_bulk_add_source(bulk, nodes ? SM_SOURCE_NODES : SM_SOURCE_RELATIONSHIPS));
    expect_ok(db, sm_bulk_add_file(bulk, path));
}

static void import_graph(const graph *g, const char *folder, const char *database) {
    sm_db *db = sm_create();
    sm_bulk *bulk = NULL;
    expect_ok(db, sm_bulk_create(db, &bulk));
    for (datum_kind kind = DATUM_INTEGER; kind < DATUM_NULL; kind++)
        for (int space = 0; space < g->space_count; space++)
            for (int to_space = UNBOUND; to_space < g->space_count; to_space++)
                add_file(db, bulk, folder, g, kind, space, to_space);
    sm_bulk_set_replace(bulk, true);
    expect_ok(db, sm_bulk_run(bulk, database));
    sm_bulk_free(bulk);
    expect_ok(db, sm_close(db));
}

static int64_t cell_code(const sm_value *value) {
    char digits[16] = "";
    size_t length = 0;
    const char *text = sm_as_string(value, &length);
    switch (sm_type_of(value)) {
    case SM_INTEGER:
        return datum_code((datum){DATUM_INTEGER, (double)sm_as_integer(value)});
    case SM_FLOAT:
        return datum_code((datum){DATUM_FLOAT, sm_as_float(value)});
    case SM_STRING:
        assert_in_range(length, 2, sizeof digits);
        memcpy(digits, text + 1, length - 1);
        return datum_code((datum){DATUM_STRING, strtod(digits, NULL)});
    default:
        assert_int_equal(sm_type_of(value), SM_NULL);
        return NULL_CODE;
    }
}

/* Stops early once the rows are more than expected. */
static sm_status ask_engine(sm_db *db, const question *asked, size_t allowance, result *rows) {
    sm_stmt *stmt = NULL;
    sm_status status = sm_prepare(db, asked->text, strlen(asked->text), NULL, &stmt);
    if (status != SM_OK) return status;
    size_t available = sm_memory_available(&(sm_job){.runtime = db->runtime});
    size_t withheld = allowance ? available - allowance : 0;
    assert_true(sm_memory_reserve(db->runtime, withheld));
    rows->count = 0;
    while (rows->count <= 2 * asked->expected.count && (status = sm_step(stmt)) == SM_ROW) {
        result_row *row = add_result_row(rows);
        for (size_t i = 0; i < sm_column_count(stmt); i++) row->cells[i] = cell_code(sm_cell(stmt, i));
    }
    sm_finalize(stmt);
    sm_memory_return(db->runtime, withheld);
    sort_result(rows);
    return status == SM_DONE || status == SM_ROW ? SM_OK : status;
}

static void print_row(const char *title, const result *rows, size_t index) {
    if (index == rows->count) return;
    fprintf(stderr, "  %s", title);
    for (size_t i = 0; i < SM_COUNT_OF(rows->rows->cells); i++) {
        int64_t code = rows->rows[index].cells[i];
        if (code == NULL_CODE)
            fputs(" null", stderr);
        else if (code < 0)
            fprintf(stderr, " " STRING_FORMAT, (int)(-1 - code));
        else
            fprintf(stderr, " %.15g", (double)code / 2);
    }
    fputc('\n', stderr);
}

static void print_setting(const setting *s, const question *asked) {
    static const char *const strategies[] = {"auto", "star", "lookup"};
    fprintf(stderr, "seed %" PRIu64 ": STARMATCH_SIMD=%s --threads %u --strategy %s", s->seed, s->simd,
            s->threads, strategies[s->strategy]);
    for (size_t i = 0; i < SM_COUNT_OF(optimizations); i++)
        if (s->disabled >> i & 1) fprintf(stderr, " --disable %s", optimizations[i]);
    if (s->allowance) fprintf(stderr, ", with %zu KiB of the budget", s->allowance / SM_KIB);
    fprintf(stderr, "\n  %s\n", asked->text);
}

static size_t common_rows(const result *a, const result *b) {
    size_t i = 0;
    while (i < a->count && i < b->count && compare_result_rows(&a->rows[i], &b->rows[i]) == 0) i++;
    return i;
}

/* A run with an allowance gets more until it is no longer refused, so it has barely enough. */
static bool agrees(sm_db *db, const question *asked, setting s) {
    expect_ok(db, sm_set_strategy(db, s.strategy));
    for (size_t i = 0; i < SM_COUNT_OF(optimizations); i++)
        expect_ok(db, sm_set_optimization(db, optimizations[i], !(s.disabled >> i & 1)));
    if (getenv("MATCHER_TRACE")) print_setting(&s, asked);
    result got = {0};
    sm_status status;
    uint64_t spill_before;
    for (;; s.allowance += s.allowance / 2) {
        spill_before = db->counters[COUNTER_SPILL_BYTES_READ];
        status = ask_engine(db, asked, s.allowance, &got);
        bool is_refused = status == SM_LIMIT && !strstr(sm_error_message(db), "timeout");
        if (!is_refused || !s.allowance || s.allowance >= AMPLE_ALLOWANCE) break;
    }
    tally.runs++;
    tally.spilled += db->counters[COUNTER_SPILL_BYTES_READ] > spill_before;

    size_t common = common_rows(&got, &asked->expected);
    bool same = status == SM_OK && common == got.count && common == asked->expected.count;
    if (!same) print_setting(&s, asked);
    if (status != SM_OK) {
        fprintf(stderr, "  status %d: %s\n", status, sm_error_message(db));
    } else if (!same) {
        fprintf(stderr, "  expected %zu rows and got %zu; the first that differ:\n", asked->expected.count,
                got.count);
        print_row("expected", &asked->expected, common);
        print_row("got     ", &got, common);
    }
    free(got.rows);
    return same;
}

static unsigned random_optimizations(sm_random *random) {
    return (unsigned)below(random, 1 << SM_COUNT_OF(optimizations));
}

/* The strategy as it is, and then with little memory or with optimizations off. */
static bool agrees_in_variants(sm_db *db, const question *asked, setting s, sm_random *random) {
    if (!agrees(db, asked, s)) return false;
    if (s.strategy == SM_STRATEGY_STAR || one_in(random, 3)) s.allowance = FIRST_ALLOWANCE;
    if (!s.allowance || one_in(random, 3)) s.disabled = random_optimizations(random);
    return agrees(db, asked, s);
}

static bool finds_nothing(const query *q, const result *rows) {
    return rows->count == 0 || (q->key_count == 0 && rows->rows[0].cells[0] == 0);
}

/* Most random queries match nothing, and few of those are kept. */
static question random_question(sm_random *random, const graph *g) {
    static const query_theme themes[] = {THEME_FIXED, THEME_COUNTING, THEME_COUNTING,
                                         THEME_PATHS, THEME_PATHS,    THEME_SUBQUERIES};
    query_theme theme =
        (query_theme)sm_number_from_environment("MATCHER_THEME", themes[below(random, SM_COUNT_OF(themes))]);
    for (;;) {
        query q;
        question made = {0};
        random_query(random, g, theme, &q);
        if (brute_force(g, &q, &made.expected) &&
            (!finds_nothing(&q, &made.expected) || one_in(random, 10))) {
            tally.with_matches += !finds_nothing(&q, &made.expected);
            made.text = spell_query(random, &q);
            return made;
        }
        free(made.expected.rows);
    }
}

static sm_db *open_with(const setting *s, const char *database) {
    assert_int_equal(setenv("STARMATCH_SIMD", s->simd, 1), 0);
    sm_db *db = sm_create();
    expect_ok(db, sm_set_threads(db, s->threads));
    expect_ok(db, sm_set_timeout(db, (double)sm_number_from_environment("MATCHER_TIMEOUT", TIMEOUT_SECONDS)));
    expect_ok(db, sm_open(db, database));
    return db;
}

static void check_seed(uint64_t seed, const char *folder) {
    static const char *const levels[] = {"scalar", "avx2", "avx512"};
    sm_random random = {seed};
    graph_size size = seed % SEEDS_PER_LARGE_GRAPH == 0 ? GRAPH_LARGE
                      : seed % 4 == 0                   ? GRAPH_HUBS
                      : seed % 8 == 2                   ? GRAPH_WIDE
                                                        : GRAPH_TINY;
    graph g = random_graph(&random, size);
    char database[4096];
    snprintf(database, sizeof database, "%s/db", folder);
    import_graph(&g, folder, database);

    setting settings[SM_COUNT_OF(levels)];
    sm_db *handles[SM_COUNT_OF(levels)];
    unsigned turn = (unsigned)below(&random, 3);
    for (unsigned i = 0; i < SM_COUNT_OF(levels); i++) {
        settings[i] = (setting){.seed = seed, .simd = levels[i], .threads = 1 + (turn + i) % 3};
        handles[i] = open_with(&settings[i], database);
    }
    for (int n = 0; n < (size == GRAPH_LARGE ? QUERIES_PER_GRAPH / 4 : QUERIES_PER_GRAPH); n++) {
        question asked = random_question(&random, &g);
        sm_random choices = {sm_random_next(&random)}; /* so that a mismatch does not change later queries */
        bool same = true;
        for (size_t i = 0; same && i < SM_COUNT_OF(levels); i++) {
            settings[i].strategy = (sm_strategy)(((size_t)n + i) % (SM_STRATEGY_LOOKUP + 1));
            same = agrees_in_variants(handles[i], &asked, settings[i], &choices);
        }
        tally.mismatches += !same;
        free(asked.text);
        free(asked.expected.rows);
    }
    for (size_t i = 0; i < SM_COUNT_OF(levels); i++) expect_ok(handles[i], sm_close(handles[i]));
    free_graph(&g);
}

static void engine_agrees_with_brute_force(void **state) {
    (void)state;
    sm_fixture *fixture = sm_fixture_create(0, 1);
    const char *kept = getenv("MATCHER_KEEP");
    uint64_t first = sm_number_from_environment("MATCHER_FIRST_SEED", 1);
    uint64_t seeds = sm_number_from_environment("MATCHER_SEEDS", DEFAULT_SEEDS);
    for (uint64_t i = 0; i < seeds && tally.mismatches < MOST_REPORTS; i++)
        check_seed(first + i, kept ? kept : fixture->dir);
    sm_fixture_release(fixture);
    print_message("%u runs, %u of them spilled; %u queries had matches\n", tally.runs, tally.spilled,
                  tally.with_matches);
    assert_int_equal(tally.mismatches, 0);
    if (seeds >= DEFAULT_SEEDS) assert_true(tally.spilled > 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(engine_agrees_with_brute_force)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
