#include "star/candidates.h"

#include "index/labels.h"
#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

enum { CHUNK_VERTICES = 64 * 1024 };

static bool filters_node(const sm_test *test, uint32_t node) {
    return sm_test_is_filter(test) && test->nodes.count && test->nodes.items[0] == node;
}

double sm_test_selectivity(const sm_test *test) {
    if (test->kind == TEST_LABEL) return 1; /* the catalog has the count */
    if (test->kind == TEST_GIVEN_EDGE) return 0.01;
    if (test->kind == TEST_SHARE) return 1.0 / test->share->count;
    if (test->kind == TEST_EXPRESSION) return 0.5;
    static const double by_outcomes[] = {0, 0.4, 0.05, 0.45, 0.4, 0.95, 0.45, 1};
    return by_outcomes[sm_passing_outcomes(test)];
}

void sm_candidates_estimate(const sm_catalog *catalog, const sm_pattern *pattern, const sm_facts *facts,
                            sm_candidates *out) {
    for (uint32_t n = 0; n < pattern->node_count; n++) {
        double count = sm_range_size(facts->label_ranges[n]);
        sm_indexes labels = pattern->nodes[n].labels;
        for (uint32_t i = 0; i < labels.count; i++)
            count = SM_MIN(count, (double)catalog->labels[labels.items[i]].vertices);
        for (uint32_t t = 0; t < pattern->test_count; t++)
            if (filters_node(&pattern->tests[t], n)) count *= sm_test_selectivity(&pattern->tests[t]);
        out[n] = (sm_candidates){.range = facts->label_ranges[n], .count = count};
    }
}

typedef struct {
    const sm_matching *matching;
    uint32_t node;
    sm_candidates *candidates;
    _Atomic uint64_t count;
} finder;

/* `range` starts at a multiple of 64, which is bit 0. */
static sm_rc filter_by_column(const finder *f, sm_tester *tester, const sm_test *test, sm_vertex_range range,
                              uint64_t *bits) {
    if (test->left.column == SM_NONE) {
        memset(bits, 0, sm_bitmap_bytes(sm_range_size(range)));
        return RC_OK;
    }
    sm_rc rc = RC_OK;
    sm_column_cursor *column = NULL;
    SM_TRY(sm_column_open(f->matching->job, f->matching->store, test->left.column, ACCESS_SCAN, &column));
    for (uint64_t first = range.first; first < range.end; first += 64, bits++) {
        if (!*bits) continue;
        uint8_t keep[64];
        for (int i = 0; i < 64; i++) keep[i] = *bits >> i & 1;
        SM_TRY(sm_tester_filter_rows(tester, test, column, first, SM_MIN(64, range.end - first), keep));
        uint64_t kept = 0;
        for (int i = 0; i < 64; i++) kept |= (uint64_t)keep[i] << i;
        *bits = kept;
    }
done:
    sm_column_close(column);
    return rc;
}

static sm_rc filter_one_by_one(const finder *f, sm_tester *tester, const sm_test *test, sm_vertex_range range,
                               uint64_t *bits) {
    for (uint64_t first = range.first; first < range.end; first += 64, bits++) {
        SM_CHECK(sm_job_check(f->matching->job));
        for (uint64_t left = *bits; left; left &= left - 1) {
            int bit = __builtin_ctzll(left);
            bool holds;
            tester->binding.nodes[f->node] = (sm_vertex)(first + bit);
            SM_CHECK(sm_tester_holds(tester, test, &holds));
            if (!holds) *bits &= ~((uint64_t)1 << bit);
        }
    }
    return RC_OK;
}

static sm_rc filter_chunk(void *context, unsigned worker, size_t chunk) {
    finder *f = context;
    const sm_matching *matching = f->matching;
    sm_vertex_range whole = f->candidates->range;
    sm_vertex first = sm_candidates_origin(f->candidates) + (sm_vertex)(chunk * CHUNK_VERTICES);
    sm_vertex_range range = {first, first + SM_MIN((uint32_t)CHUNK_VERTICES, whole.end - first)};
    uint64_t *bits = f->candidates->bits + chunk * CHUNK_VERTICES / 64;
    size_t words = sm_bitmap_bytes(sm_range_size(range)) / sizeof *bits;
    memset(bits, 0xff, words * sizeof *bits);
    if (!chunk) bits[0] <<= whole.first % 64;
    if (range.end % 64) bits[words - 1] &= ((uint64_t)1 << range.end % 64) - 1;

    sm_rc rc = RC_OK;
    sm_tester tester = {0};
    SM_TRY(sm_tester_init(&tester, matching, worker));
    for (uint32_t t = 0; t < matching->pattern->test_count; t++) {
        const sm_test *test = &matching->pattern->tests[t];
        if (!filters_node(test, f->node)) continue;
        if (test->kind == TEST_LABEL)
            SM_TRY(sm_label_filter(matching->job, matching->store, test->subject, range, bits));
        else if (sm_test_is_column_filter(test))
            SM_TRY(filter_by_column(f, &tester, test, range, bits));
        else
            SM_TRY(filter_one_by_one(f, &tester, test, range, bits));
    }
    uint64_t count = 0;
    for (size_t i = 0; i < words; i++) count += (uint64_t)__builtin_popcountll(bits[i]);
    f->count += count;
    sm_job_advance(matching->job, sm_range_size(range));
done:
    sm_tester_release(&tester);
    return rc;
}

static sm_rc find_for_node(const sm_matching *matching, uint32_t node, size_t *memory,
                           sm_candidates *candidates) {
    size_t span = candidates->range.end - sm_candidates_origin(candidates), bytes = sm_bitmap_bytes(span);
    if (bytes > *memory || !(candidates->bits = sm_try_alloc(matching->job, bytes))) return RC_OK;
    *memory -= bytes;
    finder f = {matching, node, candidates, 0};
    sm_job_begin_phase(matching->job, "filtering nodes", span);
    SM_CHECK(sm_parallel_for(matching->job, (span + CHUNK_VERTICES - 1) / CHUNK_VERTICES, filter_chunk, &f));
    candidates->is_filtered = true;
    candidates->count = (double)f.count;
    sm_count(matching->job, COUNTER_PRUNED_CANDIDATES, sm_range_size(candidates->range) - f.count);
    return RC_OK;
}

bool sm_candidates_want_bitmap(const sm_pattern *pattern, uint32_t node, bool runs_expressions) {
    bool has_filter = false;
    for (uint32_t t = 0; t < pattern->test_count; t++) {
        if (!filters_node(&pattern->tests[t], node)) continue;
        if (pattern->tests[t].kind == TEST_EXPRESSION && !runs_expressions) return false;
        has_filter = true;
    }
    return has_filter && !pattern->nodes[node].is_seeded;
}

sm_rc sm_candidates_find(const sm_matching *matching, const sm_facts *facts, bool runs_expressions,
                         size_t *memory, sm_candidates *candidates) {
    for (uint32_t n = 0; n < matching->pattern->node_count; n++) {
        if (!sm_candidates_want_bitmap(matching->pattern, n, runs_expressions)) continue;
        uint32_t twin = 0;
        while (twin < n && !(candidates[twin].bits && facts->node_filters[twin] == facts->node_filters[n]))
            twin++;
        if (twin < n)
            candidates[n] = candidates[twin];
        else
            SM_CHECK(find_for_node(matching, n, memory, &candidates[n]));
    }
    return RC_OK;
}

void sm_candidates_release(const sm_pattern *pattern, sm_candidates *candidates) {
    for (uint32_t n = 0; candidates && n < pattern->node_count; n++) {
        uint64_t *bits = candidates[n].bits;
        for (uint32_t twin = n; bits && twin < pattern->node_count; twin++)
            if (candidates[twin].bits == bits) candidates[twin].bits = NULL;
        sm_free(bits);
    }
}
