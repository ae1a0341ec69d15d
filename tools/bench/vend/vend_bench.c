/* Measures the vertex codes of a database, and prints Markdown with the method: vend_bench DB [MEMORY_MIB].
 * It writes a copy of the graph beside the database for a moment, to time the building. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "engine/include/starmatch.h"
#include "engine/maintain/maintain.h"
#include "tools/bench/vend/sample.h"
#include "vend/batch.h"
#include "vend/probe.h"
#include "vend/vend.h"

#define DEFAULT_MEMORY_MIB 256
#define LOOKED_UP_PAIRS 20000
#define RATE_SECONDS 2.0
#define RUNS 3

typedef enum { FILTER_VEND, FILTER_BLOOM, FILTER_NONE, FILTER_KINDS } filter_kind;

static const char *const filter_names[] = {"VEND", "Bloom", "none"};
static const char *const pair_names[] = {"random", "common neighbour"};

static const char *path;
static size_t memory;
static sample drawn;

typedef struct {
    sm_runtime *runtime;
    sm_job *job;
    sm_store *store;
} session;

static void give_up(const char *message) {
    fprintf(stderr, "vend_bench: %s\n", message);
    exit(1);
}

static void require(const session *s, sm_rc rc) {
    if (rc != RC_OK) give_up(s->job->error.message);
}

static session open_session(bool direct_io) {
    session s = {0};
    sm_error error = {0};
    if (sm_runtime_create(&(sm_settings){.memory = memory, .direct_io = direct_io}, &error, &s.runtime) !=
        RC_OK)
        give_up(error.message);
    if (!(s.job = sm_job_create(s.runtime, 0))) give_up("no memory");
    require(&s, sm_store_open(s.job, path, &s.store));
    return s;
}

static void close_session(const session *s) {
    sm_store_close(s->store);
    sm_job_release(s->job);
    sm_runtime_release(s->runtime);
}

/* Reads every page of codes, keeps those that fit, and returns the bytes of all. */
static uint64_t load_codes(const session *s) {
    sm_code_cache *cache = sm_code_cache_of(s->job, s->store);
    if (!cache) give_up("the database has no vertex codes");
    sm_code_reader reader = sm_code_reader_of(s->job, s->store, ACCESS_SCAN);
    uint64_t bytes = 0;
    for (uint32_t page = sm_code_page_count(&cache->format); page-- > 0;) {
        require(s, sm_code_reader_seek(&reader, page * CODE_PAGE_VERTICES));
        sm_code_cache_keep(cache, &reader, page * CODE_PAGE_VERTICES);
        bytes += (uint64_t)CODE_PAGE_VERTICES * reader.page.stride;
    }
    sm_code_reader_close(&reader);
    return bytes;
}

static bool may_join(const session *s, sm_vend_probe *probe, filter_kind filter, const int64_t pair[2]) {
    bool may = true;
    if (filter == FILTER_BLOOM) return bloom_may_join(&drawn.bloom, (sm_vertex)pair[0], (sm_vertex)pair[1]);
    if (filter == FILTER_VEND)
        require(s, sm_vend_may_join(probe, SM_NONE, (sm_vertex)pair[0], (sm_vertex)pair[1], &may));
    return may;
}

static void measure_filter(filter_kind filter, pair_kind kind) {
    session s = open_session(true);
    if (filter == FILTER_VEND) load_codes(&s);
    sm_vend_probe probe = sm_vend_probe_open(s.job, s.store);
    size_t refused = 0;
    double least = 0;
    for (int run = 0; run < RUNS; run++) {
        double start = sm_now();
        refused = 0;
        for (size_t i = 0; i < SAMPLE_PAIRS; i++)
            refused += !may_join(&s, &probe, filter, drawn.pairs[kind][i]);
        double seconds = sm_now() - start;
        if (!run || seconds < least) least = seconds;
    }
    uint64_t lookups = s.job->counters[COUNTER_STORE_LOOKUPS];
    double start = sm_now();
    for (size_t i = 0; i < LOOKED_UP_PAIRS; i++) {
        const int64_t *pair = drawn.pairs[kind][i];
        bool found = false;
        if (may_join(&s, &probe, filter, pair))
            require(&s, sm_test_for_edge(s.job, s.store, (sm_edge_question){.type = SM_NONE},
                                         (sm_vertex)pair[0], (sm_vertex)pair[1], &found));
        if (found) give_up("an absent edge was found");
    }
    double seconds = sm_now() - start;
    printf("| %s | %s | %.4f%% | ", pair_names[kind], filter_names[filter],
           100.0 * (double)refused / SAMPLE_PAIRS);
    if (filter != FILTER_NONE) printf("%.1f", least / SAMPLE_PAIRS * 1e9);
    printf(" | %" PRIu64 " | %.2f |\n", s.job->counters[COUNTER_STORE_LOOKUPS] - lookups,
           seconds / LOOKED_UP_PAIRS * 1e6);
    close_session(&s);
}

static double tests_per_second(size_t batch, bool uses_codes) {
    static bool answers[SAMPLE_PAIRS];
    sm_db *db = sm_create();
    if (!db) give_up("no memory");
    bool is_well = sm_set_memory(db, memory) == SM_OK && sm_set_direct_io(db, true) == SM_OK &&
                   sm_set_optimization(db, "vend", uses_codes) == SM_OK && sm_open(db, path) == SM_OK;
    size_t done = 0;
    double start = sm_now();
    for (; is_well && sm_now() - start < RATE_SECONDS; done += batch) {
        const int64_t *pairs = drawn.pairs[PAIRS_RANDOM][done % SAMPLE_PAIRS];
        is_well = (batch == 1 ? sm_has_edge(db, pairs[0], pairs[1], NULL, false, answers)
                              : sm_has_edges(db, pairs, batch, NULL, false, answers)) == SM_OK;
        if (memchr(answers, true, batch)) give_up("an absent edge was found");
    }
    double seconds = sm_now() - start;
    if (!is_well) give_up(sm_error_message(db));
    sm_close(db);
    return (double)done / seconds;
}

static double time_building(const session *s) {
    char *copy;
    sm_loader *loader;
    if (asprintf(&copy, "%s.vend-bench", path) < 0) give_up("no memory");
    require(s, sm_loader_create(s->job, copy, LOAD_TEMPORARY, &loader));
    sm_loader_catalog(loader)->code_bytes = 0;
    sm_rc rc = sm_fold(s->job, s->store, loader);
    sm_loader_catalog(loader)->code_bytes = sm_store_catalog(s->store)->code_bytes;
    double start = sm_now();
    if (rc == RC_OK) rc = sm_vend_build(s->job, loader);
    double seconds = sm_now() - start;
    sm_loader_release(loader);
    free(copy);
    require(s, rc);
    return seconds;
}

static void describe_and_sample(void) {
    session s = open_session(false);
    const sm_catalog *catalog = sm_store_catalog(s.store);
    uint64_t bytes = load_codes(&s);
    double least = time_building(&s);
    for (int run = 1; run < RUNS; run++) {
        double seconds = time_building(&s);
        least = SM_MIN(least, seconds);
    }
    require(&s, draw_sample(s.job, s.store, bytes, &drawn));
    printf("%" PRIu32 " nodes and %" PRIu64 " edges, in %zu MiB of memory, with %s. Codes of %" PRIu32
           " bytes take %.1f MB as stored.\nBuilding and writing them took %.3f s on %u threads (the least "
           "of %d runs).\n\n",
           catalog->vertex_count, catalog->edge_count, memory / SM_MIB, sm_simd_name(s.runtime->simd),
           catalog->code_bytes, (double)bytes / 1e6, least, s.runtime->settings.threads, RUNS);
    close_session(&s);
}

int main(int count, char **words) {
    if (count < 2 || count > 3) give_up("usage: vend_bench DB [MEMORY_MIB]");
    path = words[1];
    memory = (count == 3 ? strtoull(words[2], NULL, 10) : DEFAULT_MEMORY_MIB) * SM_MIB;
    describe_and_sample();

    printf(
        "Each row asks a loaded filter about %d absent edges, one at a time on one thread (the least of %d "
        "runs).\nA pair is two random nodes, or a random node and the end of two random steps from it.\n"
        "The Bloom filter is as large as the stored codes, with %u hashes over its whole array.\n"
        "The last two columns are for the first %d pairs, with direct I/O for those that the filter lets "
        "pass.\n\n",
        SAMPLE_PAIRS, RUNS, drawn.bloom.hashes, LOOKED_UP_PAIRS);
    puts(
        "| Pairs | Filter | Refused | ns per probe | Store reads | µs per test |\n|---|---|--:|--:|--:|--:|");
    for (pair_kind kind = 0; kind < PAIR_KINDS; kind++)
        for (filter_kind filter = 0; filter < FILTER_KINDS; filter++) measure_filter(filter, kind);

    printf("\nAbsent-edge tests per second through the C API, with direct I/O. Each figure is from a newly "
           "opened\n"
           "database that is asked about the random pairs for %g s, so it includes reading the codes.\n\n",
           RATE_SECONDS);
    puts("| Pairs in a call | With VEND | Disabled | Ratio |\n|--:|--:|--:|--:|");
    for (size_t batch = 1; batch <= SAMPLE_PAIRS; batch *= 100) {
        double with = tests_per_second(batch, true), without = tests_per_second(batch, false);
        printf("| %zu | %.0f | %.0f | %.1f |\n", batch, with, without, with / without);
    }
    free(drawn.bloom.words);
    return 0;
}
