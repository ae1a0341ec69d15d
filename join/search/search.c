#include "join/search/search.h"

#include <inttypes.h>
#include <stdio.h>

#include "join/search/searcher.h"
#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

/* From LARGE_PATTERN nodes on, listing is hopeless on any graph. From MIDDLING_PATTERN on, it is slower where
 * nodes compete for vertices, unless a node has very many: a step of the search takes time in proportion to
 * the domains, and one of the join does not. */
enum { MIDDLING_PATTERN = 7, LARGE_PATTERN = 10, MOST_MIDDLING_CANDIDATES = 32 * 1024 };
#define MOST_CACHE_BYTES (128 * SM_MIB)

struct sm_search {
    sm_space space;
    sm_search_team team;
    uint32_t searcher_count;
    sm_searcher *searchers[SM_MOST_THREADS + 1]; /* the leader, then the helpers */
};

static bool is_test_supported(const sm_pattern *pattern, const sm_test *test) {
    return test->rels.count ? sm_is_edge_constraint(pattern, test, test->rels.items[0])
                            : test->nodes.count != 0;
}

bool sm_search_can_match(const sm_join_problem *problem) {
    const sm_pattern *pattern = problem->pattern;
    if (problem->facts.is_impossible || problem->facts.clash_count || !problem->options.single_input)
        return false;
    for (uint32_t n = 0; n < pattern->node_count; n++)
        if (pattern->nodes[n].is_seeded) return false;
    bool counts_edges = !pattern->once_per_nodes && !pattern->ignores_repeats;
    for (uint32_t r = 0; r < pattern->rel_count; r++)
        if (pattern->rels[r].is_variable || pattern->rels[r].is_needed ||
            (counts_edges && problem->facts.may_repeat[r]))
            return false;
    for (uint32_t t = 0; t < pattern->test_count; t++)
        if (!is_test_supported(pattern, &pattern->tests[t])) return false;
    return true;
}

static uint64_t most_candidates(const sm_join_problem *problem) {
    uint64_t most = 0;
    for (uint32_t n = 0; n < problem->pattern->node_count; n++) {
        uint64_t count = sm_range_size(problem->facts.domains[n]);
        sm_indexes labels = problem->pattern->nodes[n].labels;
        for (uint32_t i = 0; i < labels.count; i++)
            count = SM_MIN(count, problem->catalog->labels[labels.items[i]].vertices);
        most = SM_MAX(most, count);
    }
    return most;
}

bool sm_search_suits(const sm_join_problem *problem) {
    const sm_pattern *pattern = problem->pattern;
    if (problem->options.strategy != JOIN_AUTO || pattern->node_count < MIDDLING_PATTERN ||
        !sm_search_can_match(problem))
        return false;
    bool has_rivals = false;
    for (size_t pair = 0; pair < (size_t)pattern->node_count * pattern->node_count; pair++)
        has_rivals |= problem->facts.apartness[pair] == KEEP_APART;
    /* Without rivals, a pattern of at most one cycle folds into weights. */
    if (pattern->node_count >= LARGE_PATTERN) return has_rivals || pattern->rel_count > pattern->node_count;
    return has_rivals && most_candidates(problem) <= MOST_MIDDLING_CANDIDATES;
}

/* Each choice binds a node, saves and narrows the domains of the rest, and lists its branches. */
static size_t stack_bytes(const sm_space *space) {
    size_t level = 0, most_branches = 0;
    for (const sm_space_node *node = space->nodes; node < space->nodes + space->node_count; node++) {
        level += node->domain.length * sizeof(sm_bit_block) + sizeof(sm_saved_domain);
        most_branches = SM_MAX(most_branches, SM_MIN(node->domain.size, (size_t)MOST_BRANCHES_AT_ONCE));
    }
    return (space->node_count + 2) * (level + most_branches * sizeof(sm_branch));
}

static void release_searcher(sm_searcher *s) {
    sm_tester_release(&s->tester);
    sm_free(s);
}

/* RC_STOP if there is no room. */
static sm_rc add_searcher(sm_search *search, unsigned worker, size_t *memory) {
    size_t mark_bytes = sm_bitmap_bytes(search->space.candidate_count);
    size_t bytes = sizeof(sm_searcher) + mark_bytes + stack_bytes(&search->space);
    sm_searcher *s = bytes <= *memory ? sm_try_alloc_zeroed(search->team.matching->job, bytes) : NULL;
    if (!s) return RC_STOP;
    *memory -= bytes;
    search->searchers[search->searcher_count++] = s;
    s->team = &search->team;
    s->nodes = search->space.nodes;
    s->marks = (uint64_t *)(s + 1);
    s->top = (char *)s->marks + mark_bytes;
    return sm_tester_init(&s->tester, search->team.matching, worker);
}

/* With too little memory for all of them, the leader works alone. */
static sm_rc add_helpers(sm_search *search, size_t *memory) {
    size_t left = *memory;
    sm_rc rc = RC_OK;
    for (unsigned w = 0; rc == RC_OK && w < sm_workers(search->team.matching->job); w++)
        rc = add_searcher(search, w, &left);
    if (rc == RC_STOP) {
        while (search->searcher_count > 1) release_searcher(search->searchers[--search->searcher_count]);
        return RC_OK;
    }
    *memory = left;
    search->team.helpers = search->searchers + 1;
    search->searchers[0]->is_leader = true;
    return rc;
}

static sm_rc prepare(sm_search *search, const sm_join_problem *problem, size_t memory) {
    const sm_matching *matching = search->team.matching;
    SM_CHECK(sm_space_build(matching, problem, memory, &search->space));
    if (search->space.candidate_count > SM_MOST_CANDIDATES) return RC_STOP;
    memory -= SM_MIN(memory, search->space.arena.held);
    for (uint32_t n = 0; n < problem->pattern->node_count; n++)
        if (problem->pattern->nodes[n].is_needed) sm_nodes_add(&search->team.needed, n);
    SM_CHECK(add_searcher(search, 0, &memory));
    if (sm_workers(matching->job) > 1) SM_CHECK(add_helpers(search, &memory));
    return sm_part_cache_create(matching->job, SM_MIN(memory, MOST_CACHE_BYTES), &search->team.cache);
}

sm_rc sm_search_open(const sm_matching *matching, const sm_join_problem *problem, size_t memory,
                     sm_search **out) {
    *out = NULL;
    sm_search *search = sm_alloc_zeroed(matching->job, sizeof *search, "the search");
    if (!search) return RC_LIMIT;
    search->team.matching = matching;
    search->team.space = &search->space;
    search->team.options = problem->options;
    sm_rc rc = prepare(search, problem, memory);
    if (rc == RC_OK) {
        *out = search;
        return RC_OK;
    }
    sm_search_close(search);
    /* The filter may have failed on an element that is in no match, which the join knows how to handle. */
    if (rc == RC_QUERY) sm_job_forgive(matching->job);
    return rc == RC_QUERY || rc == RC_STOP ? RC_OK : rc;
}

void sm_search_close(sm_search *search) {
    if (!search) return;
    for (uint32_t i = 0; i < search->searcher_count; i++) release_searcher(search->searchers[i]);
    sm_part_cache_release(search->team.cache);
    sm_arena_release(&search->space.arena);
    sm_free(search);
}

sm_rc sm_search_run(sm_search *search, const sm_join_input *input) {
    for (uint32_t i = 0; i < search->searcher_count; i++)
        search->searchers[i]->tester.binding.values = input->values;
    sm_job_begin_phase(search->team.matching->job, "searching", 0);
    return sm_searcher_run(search->searchers[0], input->weight);
}

static int describe_work(const sm_search *search, char *text, size_t size) {
    sm_search_tallies sum = {0};
    for (uint32_t i = 0; i < search->searcher_count; i++) {
        const sm_search_tallies *tallies = &search->searchers[i]->tallies;
        sum.steps += tallies->steps;
        sum.failures += tallies->failures;
        sum.jumps += tallies->jumps;
        sum.products += tallies->products;
        sum.closed_forms += tallies->closed_forms;
        sum.cache_hits += tallies->cache_hits;
        sum.merged_branches += tallies->merged_branches;
    }
    const sm_space *space = &search->space;
    return snprintf(
        text, size,
        "candidates: %" PRIu32 " of %" PRIu64 " vertices, read with %" PRIu64 " entries\n"
        "branches: %" PRIu64 " taken, %" PRIu64 " failed, %" PRIu64 " merged, %" PRIu64 " backjumps\n"
        "parts: %" PRIu64 " split off, %" PRIu64 " in closed form, %" PRIu64 " remembered\n",
        space->candidate_count, space->loaded_candidates, space->loaded_edges, sum.steps, sum.failures,
        sum.merged_branches, sum.jumps, sum.products, sum.closed_forms, sum.cache_hits);
}

sm_rc sm_search_describe(sm_arena *arena, const sm_join_problem *problem, const sm_search *search,
                         const char **out) {
    enum { MOST_BYTES = 1024 };
    const sm_pattern *pattern = problem->pattern;
    const sm_join_options *options = &problem->options;
    uint32_t needed = 0;
    for (uint32_t n = 0; n < pattern->node_count; n++) needed += pattern->nodes[n].is_needed;
    char *text;
    SM_CHECK(SM_NEW(arena, text, MOST_BYTES));
    int length = snprintf(
        text, MOST_BYTES,
        "strategy: search in memory%s\n"
        "list %" PRIu32 " nodes and %s %" PRIu32 ", in an adaptive order with backjumping%s%s%s\n",
        search ? "" : ", or the join if the candidates do not fit", needed,
        pattern->ignores_repeats ? "find one match of" : "count", pattern->node_count - needed,
        options->prunes ? ", arc consistency" : "", options->counts_in_bulk ? ", independent parts" : "",
        options->breaks_symmetry ? ", interchangeable nodes and candidates" : "");
    if (search) describe_work(search, text + length, MOST_BYTES - (size_t)length);
    *out = text;
    return RC_OK;
}
