/* Plans a count as a sum of terms. */
#include "join/count/count.h"

enum { MOST_TERMS = 256, MOST_DRAFTS = 1500 };
/* Estimates fall short by more the more nodes are listed around one hub, so the terms get the benefit of
 * this. */
static const double DOUBT = 8;
#define MOST_PLANNING_BYTES (4 * SM_MIB)

typedef struct {
    sm_arena *arena;
    const sm_candidates *candidates;
    double tolerated_cost;
    size_t held_at_start;
    uint32_t drafts;
    bool gave_up;
    sm_count_plan *plan;
} expander;

static sm_rc expand(expander *e, sm_count_draft *draft, int64_t coefficient);

static sm_rc expand_rewritten(expander *e, const sm_count_draft *draft, const sm_rewrite *rewrite,
                              int64_t coefficient) {
    sm_count_draft *rewritten;
    SM_CHECK(sm_count_draft_rewrite(e->arena, draft, rewrite, &rewritten));
    SM_CHECK(sm_count_draft_settle(e->arena, &rewritten));
    return expand(e, rewritten, coefficient);
}

/* The two relationships are one edge, lying in the ways that `overlays` has a bit for. */
static sm_rc expand_one_edge(expander *e, const sm_count_draft *draft, const sm_clash *clash,
                             unsigned overlays, int64_t coefficient) {
    sm_rewrite rewrite;
    SM_CHECK(sm_rewrite_init(e->arena, draft, &rewrite));
    rewrite.rels[clash->rels[1]] = clash->rels[0];
    for (uint32_t i = 0; i < clash->overlay_count; i++)
        for (int end = 0; end < 2 && overlays >> i & 1; end++)
            sm_rewrite_merge_nodes(draft, &rewrite, clash->overlays[i].a[end], clash->overlays[i].b[end]);
    return expand_rewritten(e, draft, &rewrite, coefficient);
}

static sm_rc lift(expander *e, const sm_count_draft *draft, sm_crossing_rule rule, int64_t coefficient) {
    sm_rewrite rewrite;
    sm_count_draft *lifted;
    SM_CHECK(sm_rewrite_init(e->arena, draft, &rewrite));
    SM_CHECK(sm_count_draft_rewrite(e->arena, draft, &rewrite, &lifted));
    sm_pattern *pattern = &lifted->pattern;
    for (int i = 0; i < 2; i++) {
        if (rule.clash)
            pattern->may_share[rule.clash->rels[i] * pattern->rel_count + rule.clash->rels[!i]] = true;
        else
            pattern->must_differ[sm_node_pair(pattern, rule.nodes[i], rule.nodes[!i])] = false;
    }
    SM_CHECK(expand_rewritten(e, lifted, &rewrite, coefficient));
    if (!rule.clash) {
        sm_rewrite_merge_nodes(lifted, &rewrite, rule.nodes[0], rule.nodes[1]);
        return expand_rewritten(e, lifted, &rewrite, -coefficient);
    }
    /* A loop lies both ways at once, and would be subtracted twice. */
    for (unsigned overlays = 1; overlays < 1U << rule.clash->overlay_count; overlays++)
        SM_CHECK(
            expand_one_edge(e, lifted, rule.clash, overlays, overlays == 3 ? coefficient : -coefficient));
    return RC_OK;
}

/* Whether two drafts merge the same elements and keep the same rules. */
static bool are_same(const sm_count_draft *a, const sm_count_draft *b) {
    const sm_pattern *x = &a->pattern, *y = &b->pattern;
    bool same = x->node_count == y->node_count && x->rel_count == y->rel_count &&
                !memcmp(a->node_of, b->node_of, a->source->node_count * sizeof *a->node_of) &&
                !memcmp(a->rel_of, b->rel_of, a->source->rel_count * sizeof *a->rel_of) &&
                !memcmp(x->must_differ, y->must_differ, (size_t)x->node_count * x->node_count);
    return same && !memcmp(x->may_share, y->may_share, (size_t)x->rel_count * x->rel_count);
}

static void add_term(expander *e, sm_count_term term) {
    sm_count_plan *plan = e->plan;
    for (sm_count_term *other = plan->terms; other < plan->terms + plan->term_count; other++) {
        if (!are_same(other->draft, term.draft)) continue;
        other->coefficient += term.coefficient;
        if (!other->coefficient) *other = plan->terms[--plan->term_count];
        return;
    }
    e->gave_up |= plan->term_count == MOST_TERMS;
    if (!e->gave_up) plan->terms[plan->term_count++] = term;
}

static sm_rc expand(expander *e, sm_count_draft *draft, int64_t coefficient) {
    e->gave_up |= ++e->drafts > MOST_DRAFTS || e->arena->held - e->held_at_start > MOST_PLANNING_BYTES;
    if (e->gave_up || draft->problem.facts.is_impossible) return RC_OK;
    sm_arena_mark mark = sm_arena_here(e->arena);
    sm_count_term term;
    sm_crossing_rule rule;
    SM_CHECK(sm_blocks_plan(e->arena, draft, e->candidates, &term));
    term.coefficient = coefficient;
    if (term.cost <= e->tolerated_cost || !sm_blocks_find_crossing(draft, &rule)) {
        add_term(e, term);
        return RC_OK;
    }
    sm_arena_rewind(e->arena, mark);
    return lift(e, draft, rule, coefficient);
}

static bool can_factorise(const sm_join_problem *problem, uint32_t grouped) {
    const sm_pattern *pattern = problem->pattern;
    bool can = problem->options.counts_in_bulk && !problem->options.is_part &&
               pattern->node_count + pattern->rel_count <= SM_MOST_COUNTED_ELEMENTS;
    if (grouped == SM_NONE)
        can &= problem->options.single_input && !problem->options.row_goal && !pattern->ignores_repeats;
    for (uint32_t n = 0; n < pattern->node_count; n++)
        can &= n == grouped ||
               (!pattern->nodes[n].is_seeded && (grouped == SM_NONE || !pattern->nodes[n].is_needed));
    for (uint32_t r = 0; r < pattern->rel_count; r++)
        can &= !pattern->rels[r].is_variable && (grouped == SM_NONE || !pattern->rels[r].is_needed);
    for (uint32_t t = 0; t < pattern->test_count; t++) can &= !pattern->tests[t].varies;
    return can;
}

/* Weights that one join makes, only to be added up, save nothing. */
static bool is_one_join(const sm_count_term *term) {
    const sm_count_block *blocks = term->blocks;
    return term->block_count == 1 || (term->block_count == 2 && blocks[0].role == BLOCK_FOLDS &&
                                      blocks[0].part && blocks[1].role == BLOCK_TOTALS && !blocks[1].part);
}

sm_rc sm_count_plan_make(sm_arena *arena, const sm_join_problem *problem, const sm_candidates *candidates,
                         uint32_t grouped, double patience, sm_count_plan *out) {
    *out = (sm_count_plan){0};
    if (!can_factorise(problem, grouped)) return RC_OK;
    sm_count_draft *draft;
    sm_count_term whole;
    SM_CHECK(sm_count_draft_begin(arena, problem, grouped, &draft));
    if (draft->problem.facts.is_impossible) return RC_OK;
    SM_CHECK(sm_blocks_plan(arena, draft, candidates, &whole));
    whole.coefficient = 1;
    double entries = 0, cost = 0;
    for (uint32_t r = 0; r < problem->pattern->rel_count; r++)
        entries += (double)sm_rel_edges(problem->catalog, &problem->pattern->rels[r]);
    expander e = {arena, candidates, patience * entries, arena->held, .plan = out};
    /* Rows that have been reported cannot be subtracted. */
    bool may_lift =
        whole.cost > e.tolerated_cost && whole.blocks[whole.block_count - 1].role != BLOCK_REPORTS;
    SM_CHECK(SM_NEW(arena, out->terms, may_lift ? MOST_TERMS : 1));
    sm_arena_mark mark = sm_arena_here(arena);
    if (may_lift) SM_CHECK(expand(&e, draft, 1));
    for (uint32_t t = 0; t < out->term_count; t++) cost += out->terms[t].cost;
    if (!may_lift || e.gave_up || !out->term_count || (patience > 0 && cost >= DOUBT * whole.cost)) {
        sm_arena_rewind(arena, mark);
        out->terms[0] = whole;
        out->term_count = 1;
        cost = whole.cost;
    }
    if (out->term_count == 1 && is_one_join(&whole) && is_one_join(out->terms)) out->term_count = 0;
    /* Counting for all vertices replaces lookups for some, and so has to be about as cheap as a scan. */
    if (grouped != SM_NONE && cost > e.tolerated_cost) out->term_count = 0;
    return RC_OK;
}
