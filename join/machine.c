/* The pipeline join: runs a program's steps, depth first, with no intermediate table. */
#include "join/machine_state.h"

#include "storage/runtime/memory.h"

enum { FUEL = 1 << 14, HUB_CANDIDATES = 256, SHARE_RUN = 4 };

static sm_rc run(sm_machine *m, const sm_join_step *step, uint64_t weight);

static sm_rc refuel(sm_machine *m) {
    m->fuel = FUEL;
    SM_CHECK(sm_job_check(m->setup->matching->job));
    if ((m->is_abandoned = *m->part->is_over)) return RC_STOP;
    /* A long count flows on in parts, so that a LIMIT can end it. */
    return m->gathered && !m->plan->problem->pattern->ignores_repeats ? sm_machine_report(m) : RC_OK;
}

/* One turn of the loop that `step` is, from the step `next` on. */
static inline sm_rc descend_to(sm_machine *m, const sm_join_step *step, const sm_join_step *next,
                               uint64_t weight) {
    SM_CHECK(run(m, next, weight));
    if (step->reports && m->gathered) SM_CHECK(sm_machine_report(m));
    return SM_UNLIKELY(--m->fuel < 0) ? refuel(m) : RC_OK;
}

static inline sm_rc descend(sm_machine *m, const sm_join_step *step, uint64_t weight) {
    return descend_to(m, step, step + 1, weight);
}

sm_rc sm_machine_descend(sm_machine *machine, const sm_join_step *step, uint64_t weight) {
    return descend(machine, step, weight);
}

static inline sm_rc multiply(const sm_machine *m, uint64_t *weight, uint64_t factor) {
    if (SM_LIKELY(!__builtin_mul_overflow(*weight, factor, weight))) return RC_OK;
    *weight = 1;
    return m->plan->problem->pattern->ignores_repeats ? RC_OK : sm_fail_overflow(m->arena.job);
}

static inline bool any_is_live(const sm_machine *m, sm_indexes clashes) {
    for (uint32_t i = 0; i < clashes.count; i++)
        if (sm_clash_is_live(&m->plan->problem->facts.clashes[clashes.items[i]], m->nodes)) return true;
    return false;
}

static inline bool is_taken(const sm_machine *m, const sm_node_step *node, sm_vertex vertex) {
    for (uint32_t i = 0; i < node->apart.count; i++)
        if (m->nodes[node->apart.items[i]] == vertex) return true;
    return false;
}

static inline sm_rc bind_node(sm_machine *m, const sm_join_step *step, sm_vertex vertex, uint64_t weight) {
    const sm_node_step *node = &step->node;
    if (is_taken(m, node, vertex)) return RC_OK;
    m->nodes[node->node] = vertex;
    return any_is_live(m, node->clashes) ? RC_OK : descend(m, step, weight);
}

/* A node's vertices: the list `ids`, the set bits among the `count` of `bits`, or else the candidates in
 * `range`. */
typedef struct {
    const sm_vertex *ids;
    size_t count;
    sm_vertex_range range;
    const sm_set *bits;
} choices;

static inline choices choices_of(const sm_machine *m, const sm_join_step *step) {
    const sm_node_step *node = &step->node;
    choices c = {.range = step == m->steps ? m->part->roots : m->setup->ranges[node->node]};
    if (node->limit.node != SM_NONE) c.range = sm_range_overlap(c.range, sm_limit_range(m, node->limit));
    if (node->set == SM_NONE) {
        c.count = sm_range_size(c.range);
        return c;
    }
    if (node->has_bits) {
        c.bits = &m->sets[node->set];
        c.count = (size_t)c.bits->words * 64;
        return c;
    }
    sm_slice slice = {m->sets[node->set].ids, m->sets[node->set].count};
    if (!node->has_size_only) slice = sm_slice_within(slice, c.range);
    c.ids = slice.ids;
    c.count = slice.count;
    return c;
}

static inline sm_rc gather(sm_machine *m, uint64_t weight) {
    if (m->is_undivided) {
        m->is_untouched = false;
        if (m->part->share) return RC_OK;
    }
    bool holds = true;
    if (SM_UNLIKELY(m->failed_test)) SM_CHECK(sm_tester_holds(&m->tester, m->failed_test, &holds));
    if (!holds) return RC_OK;
    uint64_t factor = m->factor;
    if (SM_UNLIKELY(!factor)) SM_CHECK(sm_machine_count_images(m, &factor));
    SM_CHECK(multiply(m, &weight, factor));
    m->gathered += weight;
    return RC_OK;
}

/* The hot loop of every cyclic pattern: a NODE with the ROW and the MEET after it, over a direct index. */
static sm_rc bind_and_meet(sm_machine *m, const sm_join_step *step, const sm_vertex *ids, size_t first,
                           size_t end, uint64_t weight) {
    const sm_node_step *node = &step->node;
    const sm_meet_step *meet = &step[2].meet;
    const sm_window *window = m->windows[meet->right];
    sm_set *row = &m->sets[meet->right];
    const sm_set *result = &m->sets[meet->set];
    uint64_t sum = 0;
    sm_set_unmark(row);
    row->entries = &window->entries;
    for (size_t i = first; i < end && !sm_is_settled(m, step); i++) {
        sm_prefetch_rows(window, ids + i);
        sm_vertex vertex = m->nodes[node->node] = ids[i];
        uint32_t start, length = sm_window_find(window, vertex, &start);
        const sm_vertex *entries = window->entries.ids + start;
        sm_slice right = sm_limited(m, (sm_slice){entries, length}, meet->limit);
        if (!right.count || (node->may_repeat && i && vertex == ids[i - 1]) || is_taken(m, node, vertex))
            continue;
        SM_CHECK(sm_set_meet(m, meet, right.ids, right.count));
        if (SM_UNLIKELY(--m->fuel < 0)) SM_CHECK(refuel(m));
        if (node->sums_meets) {
            sum += result->count;
        } else if (result->count && length >= step[1].row.least) {
            row->ids = entries;
            row->count = length;
            for (uint32_t p = 0; p < SM_MOST_PAYLOADS && window->entries.payloads[p]; p++)
                __builtin_prefetch(window->entries.payloads[p] + start);
            SM_CHECK(descend_to(m, step, step + 3, weight));
            sm_set_unmark(row);
        }
    }
    if (!sum) return RC_OK;
    m->tallies[step + 3 - m->steps] += sum;
    SM_CHECK(multiply(m, &weight, sum));
    return gather(m, weight);
}

static sm_rc bind_bits(sm_machine *m, const sm_join_step *step, const sm_set *set, size_t first, size_t end,
                       uint64_t weight) {
    const sm_ranking *ranking = &m->setup->rankings[step->node.node];
    for (size_t at = first; at < end && !sm_is_settled(m, step); at++) {
        uint64_t rest = set->bits[at / 64] >> at % 64;
        at = rest ? at + (size_t)__builtin_ctzll(rest) : at | 63;
        if (!rest || at >= end) continue;
        m->tallies[step - m->steps]++;
        SM_CHECK(bind_node(m, step, sm_ranked_vertex(ranking, set->first_word * 64 + (uint32_t)at), weight));
    }
    return RC_OK;
}

static sm_rc bind_choices(sm_machine *m, const sm_join_step *step, choices c, size_t first, size_t end,
                          uint64_t weight) {
    const sm_node_step *node = &step->node;
    if (c.bits) return bind_bits(m, step, c.bits, first, end, weight);
    if (c.ids) m->tallies[step - m->steps] += end - first;
    if (!c.ids) {
        const sm_candidates *candidates = &m->plan->candidates[node->node];
        sm_vertex vertex = c.range.first + (sm_vertex)first, stop = c.range.first + (sm_vertex)end;
        for (; (vertex = sm_next_candidate(candidates, vertex, stop)) < stop && !sm_is_settled(m, step);
             vertex++) {
            if (step == m->steps) m->is_undivided = m->is_untouched = true;
            m->tallies[step - m->steps]++;
            SM_CHECK(bind_node(m, step, vertex, weight));
        }
        return RC_OK;
    }
    const sm_window *window = m->windows && node->next_row != SM_NONE ? m->windows[node->next_row] : NULL;
    if (window && window->roots) window = NULL;
    if (window && node->closes) return bind_and_meet(m, step, c.ids, first, end, weight);
    for (size_t i = first; i < end && !sm_is_settled(m, step); i++) {
        if (window) sm_prefetch_rows(window, c.ids + i);
        if (node->may_repeat && i && c.ids[i] == c.ids[i - 1]) continue;
        if (step == m->steps) m->is_undivided = m->is_untouched = true;
        SM_CHECK(bind_node(m, step, c.ids[i], weight));
    }
    return RC_OK;
}

/* Where a root's work first branches: a hub is offered to be shared out, and a share takes only its turns. */
static sm_rc divide(sm_machine *m, const sm_join_step *step, choices c, uint64_t weight) {
    const sm_join_part *part = m->part;
    if (part->take_hub && m->is_untouched && c.count >= HUB_CANDIDATES &&
        part->take_hub(part->context, m->nodes[m->steps->node.node])) {
        m->is_abandoned = true;
        return RC_STOP;
    }
    m->is_undivided = m->is_untouched = false;
    size_t length = part->shares == 1 ? c.count : SM_MAX((size_t)SHARE_RUN, c.count / part->shares / 64);
    sm_rc rc = RC_OK;
    for (size_t first = part->share * length; first < c.count && rc == RC_OK; first += part->shares * length)
        rc = bind_choices(m, step, c, first, SM_MIN(first + length, c.count), weight);
    m->is_undivided = true;
    return rc;
}

static inline size_t entries_equal_to(const sm_machine *m, uint32_t node, choices c, sm_vertex vertex) {
    if (c.bits) return sm_bit_set_has(c.bits, &m->setup->rankings[node], vertex);
    if (!c.ids) return vertex >= c.range.first && vertex < c.range.end;
    size_t first = sm_count_below(c.ids, c.count, vertex);
    return first == c.count || c.ids[first] != vertex
               ? 0
               : sm_gallop_below(c.ids + first, c.count - first, vertex + 1);
}

static sm_rc count_choices(sm_machine *m, const sm_join_step *step, choices c, uint64_t weight) {
    const sm_node_step *node = &step->node;
    uint64_t count = c.bits ? m->kernels->count_bits(c.bits->bits, c.bits->words) : c.count;
    const sm_probe_step *probe =
        step[1].kind == STEP_PROBE && step[1].probe.leaf == node->node ? &step[1].probe : NULL;
    if (probe) SM_CHECK(sm_probe_count(m, probe, (sm_slice){c.ids, c.count}, &count));
    for (uint32_t i = 0; i < node->specials.count; i++) {
        sm_vertex vertex = m->nodes[node->specials.items[i]];
        size_t entries =
            sm_is_first_of_its_vertex(m, node->specials, i) ? entries_equal_to(m, node->node, c, vertex) : 0;
        bool was_counted = entries != 0;
        if (was_counted && probe) SM_CHECK(sm_probe_holds(m, probe, vertex, &was_counted));
        if (!was_counted) continue;
        SM_CHECK(bind_node(m, step, vertex, weight));
        count -= entries;
    }
    if (count <= node->twin_count) return RC_OK;
    count -= node->taken_by_twins;
    m->tallies[step - m->steps] += count;
    m->nodes[node->node] = SM_NONE;
    SM_CHECK(multiply(m, &weight, count));
    return run(m, step + 1, weight);
}

static sm_rc run_node(sm_machine *m, const sm_join_step *step, uint64_t weight) {
    choices c = choices_of(m, step);
    if (!c.count) return RC_OK;
    if (step->node.is_counted) {
        m->nodes[step->node.node] = SM_NONE;
        if (!any_is_live(m, step->node.own_clashes)) return count_choices(m, step, c, weight);
    }
    if (m->is_undivided && c.count > 1) return divide(m, step, c, weight);
    return bind_choices(m, step, c, 0, c.count, weight);
}

static sm_rc run_lookup(sm_machine *m, const sm_join_step *step, uint64_t weight) {
    sm_set *set = &m->sets[step->row.set];
    for (bool is_first = true, is_last = false; !is_last && !sm_is_settled(m, step); is_first = false) {
        sm_set_unmark(set);
        SM_CHECK(sm_set_look_up(m, &step->row, is_first, &is_last));
        if (set->count >= step->row.least)
            SM_CHECK(run(m, step + 1, weight));
        else
            m->pruned += set->count != 0;
    }
    return RC_OK;
}

static sm_rc run_pieces(sm_machine *m, const sm_join_step *step, uint64_t weight) {
    sm_set *set = &m->sets[step->row.set];
    for (size_t left = set->count; left && !sm_is_settled(m, step);
         left -= set->count, set->ids += set->count) {
        set->count = SM_MIN(left, m->setup->piece_entries);
        SM_CHECK(run(m, step + 1, weight));
        sm_set_unmark(set);
    }
    return RC_OK;
}

static inline bool words_pass(const sm_machine *m, const sm_edge_step *edge) {
    bool passes = true;
    for (const sm_word_test *test = edge->word_tests; test < edge->word_tests + edge->word_test_count;
         test++) {
        int64_t left = (int64_t)m->words[test->left], right = (int64_t)m->words[test->right];
        if (!test->is_float) {
            passes &= sm_integers_pass(test->outcomes, left, right);
            continue;
        }
        const sm_value x = {.kind = VALUE_FLOAT, .integer = left},
                       y = {.kind = VALUE_FLOAT, .integer = right};
        passes &= (sm_value_compare(test->test->comparison, &x, &y) == TRUTH_TRUE) != test->test->is_negated;
    }
    return passes;
}

static bool has_rival(const sm_machine *m, const sm_edge_step *edge) {
    for (uint32_t i = 0; i < edge->rivals.count; i++) {
        const sm_clash *clash = &m->plan->problem->facts.clashes[edge->rivals.items[i]];
        if (!sm_clash_is_live(clash, m->nodes)) continue; /* its other edge may not be bound */
        if (!((*m->edge_ids[clash->rels[0]] ^ *m->edge_ids[clash->rels[1]]) & ~SM_EDGE_INCOMING)) return true;
    }
    return false;
}

/* The leaf's entries in the set. Leaves mostly ascend, so the search starts where the last one ended. */
static inline size_t find_entries(sm_set *set, sm_vertex leaf, size_t *first) {
    size_t at = set->hint;
    if (at >= set->count || (at && set->ids[at - 1] >= leaf)) at = 0;
    if (set->ids[at] != leaf) at += sm_gallop_below(set->ids + at, set->count - at, leaf);
    set->hint = *first = at;
    if (at + 1 == set->count || set->ids[at + 1] != leaf) return 1;
    return sm_gallop_below(set->ids + at, set->count - at, leaf + 1);
}

static sm_rc claim_and_descend(sm_machine *m, const sm_join_step *step, uint64_t weight) {
    sm_claims *claims = sm_claims_of(m, step->edge.rel);
    sm_edge edge = m->tester.binding.rels[step->edge.rel].edge;
    if (sm_is_claimed(claims, edge)) return RC_OK;
    SM_CHECK(sm_claim(claims, m->arena.job, edge));
    sm_rc rc = descend(m, step, weight);
    sm_unclaim(claims);
    return rc;
}

static sm_rc run_edges(sm_machine *m, const sm_join_step *step, bool is_contested, uint64_t weight) {
    const sm_edge_step *edge = &step->edge;
    sm_set *set = &m->sets[edge->set];
    size_t first, count = find_entries(set, m->nodes[edge->leaf], &first);
    first += (size_t)(set->ids - set->entries->ids);
    uint64_t *words = m->words + (size_t)edge->rel * SM_MOST_PAYLOADS, passed = 0;
    uint64_t *const *payloads = set->entries->payloads;
    bool is_counted = step[1].kind == STEP_EMIT && !step->reports && !edge->claims;
    for (size_t i = first; i < first + count && !sm_is_settled(m, step); i++) {
        for (uint32_t p = 0; p < edge->payload_count; p++) {
            if (p == edge->id_payload)
                m->edge_ids[edge->rel] = &payloads[p][i];
            else
                words[p] = payloads[p][i];
        }
        if (edge->binds_value)
            m->tester.binding.rels[edge->rel] = sm_edge_from_payload(
                payloads[edge->id_payload][i], m->nodes[edge->root], m->nodes[edge->leaf]);
        if (is_contested && has_rival(m, edge)) continue;
        if (is_counted)
            passed += words_pass(m, edge);
        else if (words_pass(m, edge))
            SM_CHECK(edge->claims ? claim_and_descend(m, step, weight) : descend(m, step, weight));
    }
    m->fuel -= (int64_t)count;
    if (!passed) return RC_OK;
    SM_CHECK(multiply(m, &weight, passed));
    return run(m, step + 1, weight);
}

/* An expression that fails on part of a match is an error only if the rest of the match is there too. */
static sm_rc run_despite_error(sm_machine *m, const sm_join_step *step, uint64_t weight) {
    const sm_test *earlier = m->failed_test;
    m->failed_test = earlier ? earlier : step->test;
    sm_rc rc = run(m, step + 1, weight);
    m->failed_test = earlier;
    return rc;
}

static sm_rc run(sm_machine *m, const sm_join_step *step, uint64_t weight) {
    for (;; step++) {
        switch (step->kind) {
        case STEP_NODE:
            return run_node(m, step, weight);
        case STEP_ROW: {
            m->tallies[step - m->steps]++;
            if (!m->windows) return run_lookup(m, step, weight);
            sm_set *set = &m->sets[step->row.set];
            const sm_window *window = m->windows[step->row.set];
            uint32_t start;
            sm_set_unmark(set);
            if (step->row.set == m->setup->program->wedge_set) sm_wedges_clear(m);
            set->count = sm_window_find(window, m->nodes[step->row.root], &start);
            set->entries = &window->entries;
            set->ids = window->entries.ids + start;
            if (set->count < step->row.least) {
                m->pruned += set->count != 0;
                return RC_OK;
            }
            if (SM_UNLIKELY(step->row.may_be_cut && set->count > m->setup->piece_entries))
                return run_pieces(m, step, weight);
            break;
        }
        case STEP_MEET: {
            const sm_meet_step *meet = &step->meet;
            sm_slice right = sm_limited_set(m, meet->right, meet->limit);
            if (!right.count) return RC_OK;
            SM_CHECK(sm_set_meet(m, meet, right.ids, right.count));
            if (!m->sets[meet->set].count) return RC_OK;
            break;
        }
        case STEP_TEST: {
            bool holds, is_tentative = step->test->kind == TEST_EXPRESSION;
            bool was_muted = is_tentative && sm_mute_query_errors(true);
            sm_rc rc = sm_tester_holds(&m->tester, step->test, &holds);
            if (is_tentative) sm_mute_query_errors(was_muted);
            if (rc != RC_OK) return rc == RC_QUERY ? run_despite_error(m, step, weight) : rc;
            if (!holds) return RC_OK;
            break;
        }
        case STEP_EDGE: {
            const sm_edge_step *edge = &step->edge;
            if (m->nodes[edge->leaf] == SM_NONE) break;
            bool is_contested = any_is_live(m, edge->is_listed ? edge->rivals : edge->clashes);
            if (edge->is_listed || is_contested) return run_edges(m, step, is_contested, weight);
            size_t first;
            SM_CHECK(multiply(m, &weight, find_entries(&m->sets[edge->set], m->nodes[edge->leaf], &first)));
            break;
        }
        case STEP_COLUMN: {
            bool has_any;
            SM_CHECK(sm_set_fetch_bits(m, &step->path, &has_any));
            if (!has_any) return RC_OK;
            if (step->reports) return descend(m, step, weight);
            break;
        }
        case STEP_SIEVE:
            SM_CHECK(sm_set_sieve(m, &step->meet));
            break;
        case STEP_BFS:
        case STEP_WALK:
        case STEP_SEARCH:
            return sm_run_path_step(m, step, weight);
        case STEP_PROBE: {
            bool holds = m->nodes[step->probe.leaf] == SM_NONE;
            if (!holds) SM_CHECK(sm_probe_holds(m, &step->probe, m->nodes[step->probe.leaf], &holds));
            if (!holds) return RC_OK;
            break;
        }
        case STEP_WEDGES: {
            uint64_t count;
            SM_CHECK(sm_count_wedges(m, step, &count));
            if (!count) return RC_OK;
            SM_CHECK(multiply(m, &weight, count));
            m->nodes[step[1].node.node] = m->nodes[step[2].node.node] = SM_NONE;
            step += 3;
            break;
        }
        case STEP_EMIT:
            return gather(m, weight);
        }
    }
}

sm_rc sm_machine_run(sm_machine *m, const sm_join_part *whole_part) {
    const sm_pattern *pattern = m->plan->problem->pattern;
    sm_join_part part = *whole_part;
    m->part = &part;
    m->tester.binding.values = m->lookup_tester.binding.values = part.input->values;
    for (uint32_t r = 0; m->finders && r < pattern->rel_count; r++)
        if (sm_hops_vary(pattern, r)) sm_finder_forget(&m->finders[r]);
    for (uint32_t n = 0; n < pattern->node_count; n++) {
        m->sets[n].ids = part.input->seeds[n].ids;
        m->sets[n].count = part.input->seeds[n].count;
    }
    sm_rc rc;
    do {
        m->is_abandoned = m->is_undivided = false;
        rc = run_node(m, m->steps, part.input->weight);
        part.roots.first = m->nodes[m->steps->node.node] + 1;
    } while (m->is_abandoned && !*part.is_over);
    if (m->is_abandoned) rc = RC_OK;
    bool has_found = m->gathered != 0;
    if (rc == RC_OK && has_found) rc = sm_machine_report(m);
    if (rc == RC_STOP || (has_found && pattern->ignores_repeats)) *part.is_over = true;
    m->gathered = 0;
    m->part = NULL;
    sm_wedges_clear(m);
    for (uint32_t s = pattern->node_count; s < m->setup->program->set_count; s++) sm_set_unmark(&m->sets[s]);
    return rc;
}

static sm_rc create_images(sm_machine *m) {
    const sm_pattern *pattern = m->plan->problem->pattern;
    SM_CHECK(SM_NEW(&m->arena, m->images, m->plan->symmetry.orbit_count));
    for (uint32_t o = 0; o < m->plan->symmetry.orbit_count; o++) {
        SM_CHECK(SM_NEW(&m->arena, m->images[o].nodes, pattern->node_count));
        SM_CHECK(SM_NEW(&m->arena, m->images[o].rels, pattern->rel_count));
    }
    return RC_OK;
}

static sm_rc create_finders(sm_machine *m) {
    const sm_pattern *pattern = m->plan->problem->pattern;
    SM_CHECK(SM_NEW(&m->arena, m->claims, pattern->rel_count));
    SM_CHECK(SM_NEW(&m->arena, m->finders, pattern->rel_count));
    for (uint32_t r = 0; r < pattern->rel_count; r++) {
        if (!pattern->rels[r].is_variable) continue;
        sm_finder_request request = {
            m->arena.job,       m->setup->hops,
            &m->lookup_tester,  r,
            &pattern->rels[r],  m->plan->stars.links[r].root != pattern->rels[r].from,
            sm_claims_of(m, r), m->setup->guide_bytes};
        sm_finder_init(&m->finders[r], &request);
    }
    return RC_OK;
}

sm_rc sm_machine_create(const sm_machine_setup *setup, unsigned worker, sm_machine **out) {
    sm_job *job = setup->matching->job;
    const sm_program *program = setup->program;
    const sm_pattern *pattern = setup->matching->pattern;
    const sm_symmetry *symmetry = &program->plan->symmetry;
    sm_machine *m = *out = sm_alloc(job, sizeof *m, "the join");
    if (!m) return RC_LIMIT;
    *m = (sm_machine){.kernels = sm_kernels_for(job->runtime->simd),
                      .steps = program->steps,
                      .windows = setup->windows,
                      .fuel = FUEL,
                      .factor = symmetry->is_expanded || pattern->ignores_repeats ? 1
                                : symmetry->allows_ties                           ? 0
                                                                                  : symmetry->factor,
                      .mark_bytes = setup->mark_bytes,
                      .setup = setup,
                      .plan = program->plan,
                      .arena = {.job = job}};
    SM_CHECK(sm_tester_init(&m->tester, setup->matching, worker));
    SM_CHECK(sm_tester_init(&m->lookup_tester, setup->matching, worker));
    m->nodes = m->tester.binding.nodes;
    SM_CHECK(SM_NEW(&m->arena, m->sets, program->set_count));
    SM_CHECK(SM_NEW(&m->arena, m->words, (size_t)pattern->rel_count * SM_MOST_PAYLOADS));
    if (!(m->edge_ids = sm_arena_zeroed(&m->arena, pattern->rel_count, sizeof(uint64_t *)))) return RC_LIMIT;
    SM_CHECK(SM_NEW(&m->arena, m->tallies, program->step_count));
    if (setup->probes) SM_CHECK(SM_NEW(&m->arena, m->probes, pattern->test_count));
    if (setup->hops) SM_CHECK(create_finders(m));
    return create_images(m);
}

void sm_machine_release(sm_machine *m) {
    if (!m) return;
    sm_count(m->setup->matching->job, COUNTER_PRUNED_CANDIDATES, m->pruned);
    for (uint32_t s = 0; m->sets && s < m->setup->program->set_count; s++) sm_set_release(&m->sets[s]);
    for (uint32_t r = 0; m->finders && r < m->plan->problem->pattern->rel_count; r++) {
        sm_finder_release(&m->finders[r]);
        sm_claims_release(&m->claims[r]);
    }
    for (uint32_t t = 0; m->probes && t < m->plan->problem->pattern->test_count; t++)
        sm_hops_release(&m->probes[t].hops);
    sm_set_release(&m->common);
    sm_free(m->wedges.counts);
    sm_tester_release(&m->tester);
    sm_tester_release(&m->lookup_tester);
    sm_arena_release(&m->arena);
    sm_free(m);
}

const uint64_t *sm_machine_tallies(const sm_machine *machine) {
    return machine->tallies;
}
