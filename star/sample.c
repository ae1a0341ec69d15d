/* Vertices descend by degree, so the first candidates, which may hold most of the edges, are each read, and
 * the rest are sampled in strata that double in size. */
#include "star/sample.h"

#include "star/scan.h"
#include "storage/runtime/memory.h"

enum { MOST_SAMPLED_RELS = 12, SAMPLES_PER_STRATUM = 2, PIECE_ENTRIES = 4096, LEAST_LOOKUPS_SAVED = 1000 };

typedef struct {
    sm_walker *walker;
    sm_entries buffer;
    const sm_candidates *roots;
    sm_vertex cursor; /* with `passed` candidates before it */
    uint64_t passed;
} sampler;

/* Ranks never descend from call to call. */
static sm_vertex candidate_at(sampler *s, uint64_t rank) {
    if (!s->roots->bits) return s->roots->range.first + (sm_vertex)rank;
    for (;; s->cursor += 64) {
        uint64_t word = s->roots->bits[(s->cursor - sm_candidates_origin(s->roots)) / 64];
        uint64_t count = (uint64_t)__builtin_popcountll(word);
        if (s->passed + count > rank) {
            for (uint64_t skipped = s->passed; skipped < rank; skipped++) word &= word - 1;
            return s->cursor + (sm_vertex)__builtin_ctzll(word);
        }
        s->passed += count;
    }
}

static sm_rc count_entries(sampler *s, sm_vertex root, uint64_t *out) {
    sm_vertex next;
    size_t entries;
    *out = 0;
    SM_CHECK(sm_walker_start(s->walker, root, &next));
    do {
        s->buffer.count = 0;
        SM_CHECK(sm_walker_next_piece(s->walker, &entries));
        SM_CHECK(sm_walker_select(s->walker, 0, &s->buffer));
        *out += s->buffer.count;
    } while (!sm_walker_is_last_piece(s->walker));
    return RC_OK;
}

static uint64_t exact_count(const sm_candidates *candidates) {
    return candidates->bits ? (uint64_t)candidates->count : sm_range_size(candidates->range);
}

static sm_rc sample_strata(sampler *s, double *out) {
    uint64_t count = exact_count(s->roots);
    /* Half an edge stands for those that a sample can miss. */
    *out = 0.5;
    for (uint64_t first = 0, size = SAMPLES_PER_STRATUM; first < count; first += size, size *= 2) {
        size = SM_MIN(size, count - first);
        uint64_t samples = SM_MIN(size, (uint64_t)SAMPLES_PER_STRATUM), entries;
        for (uint64_t i = 0; i < samples; i++) {
            SM_CHECK(count_entries(s, candidate_at(s, first + (2 * i + 1) * size / (2 * samples)), &entries));
            *out += (double)entries * (double)size / (double)samples;
        }
    }
    return RC_OK;
}

static sm_rc sample_rel(const sm_matching *matching, const sm_candidates *candidates, uint32_t r,
                        double *out) {
    const sm_pattern *pattern = matching->pattern;
    const sm_pattern_rel *rel = &pattern->rels[r];
    bool is_forward = exact_count(&candidates[rel->from]) <= exact_count(&candidates[rel->to]);
    uint32_t root = is_forward ? rel->from : rel->to, only_class = 0;
    sm_leaf_class class = {r,
                           root,
                           sm_other_end(rel, root),
                           {is_forward || !rel->is_directed, !is_forward || !rel->is_directed},
                           .is_unordered = true};
    sm_rc rc = RC_OK;
    sm_tester tester = {0};
    sampler s = {.roots = &candidates[root], .cursor = sm_candidates_origin(&candidates[root])};
    SM_TRY(sm_tester_init(&tester, matching, 0));
    double unsampled = 1;
    for (uint32_t t = 0; t < pattern->test_count; t++) {
        const sm_test *test = &pattern->tests[t];
        if (!sm_is_edge_constraint(pattern, test, r)) continue;
        if (sm_test_is_column_filter(test))
            SM_TRY(sm_indexes_add(&tester.scratch, &class.tests, t));
        else
            unsampled *= sm_test_selectivity(test);
    }
    sm_walker_request request = {matching, candidates,
                                 &class,   {1, &only_class},
                                 0,        SM_MAX((uint32_t)PIECE_ENTRIES, 2 * rel->types.count)};
    s.buffer.ids = sm_alloc(matching->job, request.piece_entries * sizeof(sm_vertex), "a sample");
    SM_TRY(s.buffer.ids ? sm_walker_create(&request, &tester, &s.walker) : RC_LIMIT);
    SM_TRY(sample_strata(&s, out));
    *out *= unsampled;
done:
    sm_walker_release(s.walker);
    sm_free(s.buffer.ids);
    sm_tester_release(&tester);
    return rc;
}

static bool is_worth_sampling(const sm_matching *matching, const sm_candidates *candidates, uint32_t r) {
    const sm_pattern *pattern = matching->pattern;
    const sm_pattern_rel *rel = &pattern->rels[r];
    uint64_t edges = sm_rel_edges(sm_store_catalog(matching->store), rel);
    if (rel->is_variable || rel->from == rel->to || pattern->nodes[rel->from].is_seeded ||
        pattern->nodes[rel->to].is_seeded ||
        sm_lookups_worth_scanning(matching->job, edges) < LEAST_LOOKUPS_SAVED * (double)rel->types.count)
        return false;
    bool is_filtered = candidates[rel->from].bits || candidates[rel->to].bits;
    for (const sm_test *test = pattern->tests; test < pattern->tests + pattern->test_count; test++)
        is_filtered |= sm_test_is_column_filter(test) && sm_is_edge_constraint(pattern, test, r);
    return is_filtered;
}

sm_rc sm_sample_edges(const sm_matching *matching, const sm_candidates *candidates, double *out) {
    for (uint32_t r = 0, sampled = 0; r < matching->pattern->rel_count; r++) {
        out[r] = -1;
        if (is_worth_sampling(matching, candidates, r) && sampled++ < MOST_SAMPLED_RELS)
            SM_CHECK(sample_rel(matching, candidates, r, &out[r]));
    }
    return RC_OK;
}
