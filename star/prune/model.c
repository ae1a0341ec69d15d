#include "star/prune/model.h"

typedef struct {
    sm_arena *arena;
    const sm_prune_request *request;
    sm_prune_model *model;
    sm_indexes *rel_tests; /* by relationship */
    bool *reads_ends;      /* by relationship: so its lists are its own */
} modeller;

static sm_rc place_test(const modeller *m, uint32_t t) {
    const sm_pattern *pattern = m->model->pattern;
    const sm_test *test = &pattern->tests[t];
    if (sm_test_is_filter(test) && test->nodes.count &&
        m->request->candidates[test->nodes.items[0]].is_filtered)
        return RC_OK;
    for (uint32_t r = 0; r < pattern->rel_count; r++) {
        if (!sm_is_edge_constraint(pattern, test, r)) continue;
        m->reads_ends[r] |= test->nodes.count != 0;
        return sm_indexes_add(m->arena, &m->rel_tests[r], t);
    }
    if (!test->varies && !test->rels.count) return sm_indexes_add(m->arena, &m->model->search_tests, t);
    m->model->is_complete = false;
    return RC_OK;
}

static bool select_alike(const modeller *m, const sm_leaf_class *a, const sm_leaf_class *b) {
    const uint32_t *filters = m->model->facts->rel_filters;
    return !m->reads_ends[a->rel] && !m->reads_ends[b->rel] && filters[a->rel] == filters[b->rel] &&
           a->bound == b->bound && a->directions[0] == b->directions[0] &&
           a->directions[1] == b->directions[1];
}

static uint32_t list_for(const modeller *m, uint32_t r, bool is_backward) {
    sm_prune_model *model = m->model;
    const sm_pattern_rel *rel = &model->pattern->rels[r];
    bool is_loop = rel->from == rel->to, is_both = !rel->is_directed && !is_loop;
    sm_leaf_class wanted = {.rel = r,
                            .root = is_backward ? rel->to : rel->from,
                            .leaf = is_backward ? rel->from : rel->to,
                            .directions = {!is_backward || is_both, is_backward || is_both},
                            .bound = is_loop ? LEAF_IS_ROOT : LEAF_ANY,
                            .tests = m->rel_tests[r],
                            .merges_repeats = model->facts->may_repeat[r]};
    uint32_t list = 0;
    while (list < model->list_count && !select_alike(m, &model->lists[list], &wanted)) list++;
    if (list == model->list_count) model->lists[model->list_count++] = wanted;
    return list;
}

static sm_rc add_arc(const modeller *m, sm_arc arc) {
    sm_prune_model *model = m->model;
    arc.is_apart = sm_model_apartness(model, arc.from, arc.to) != MAY_COINCIDE;
    uint32_t index = model->arc_count++;
    model->arcs[index] = arc;
    SM_CHECK(sm_indexes_add(m->arena, &model->arcs_from[arc.from], index));
    sm_indexes *known = &model->list_arcs[arc.list];
    for (uint32_t i = 0; i < known->count; i++) {
        const sm_arc *old = &model->arcs[known->items[i]];
        if (model->leaders[old->from] == model->leaders[arc.from] &&
            model->leaders[old->to] == model->leaders[arc.to] && old->is_apart == arc.is_apart)
            return RC_OK;
    }
    return sm_indexes_add(m->arena, known, index);
}

static sm_rc add_arcs(const modeller *m, uint32_t r) {
    const sm_pattern_rel *rel = &m->model->pattern->rels[r];
    m->model->is_complete &= !rel->is_variable;
    if (rel->is_variable) return RC_OK;
    uint32_t forward = list_for(m, r, false),
             backward = rel->from == rel->to ? forward : list_for(m, r, true);
    SM_CHECK(add_arc(m, (sm_arc){r, rel->from, rel->to, .list = forward, .reverse_list = backward}));
    if (rel->from == rel->to) return RC_OK;
    return add_arc(m, (sm_arc){r, rel->to, rel->from, .list = backward, .reverse_list = forward});
}

/* Which of a role's arcs on one list are counted together. */
typedef enum { GROUP_ALONE, GROUP_SAME_FILTERS, GROUP_NEIGHBOURS, GROUP_EDGES, GROUPINGS } grouping;

static bool clash(const sm_facts *facts, uint32_t r, uint32_t s) {
    for (const sm_clash *c = facts->clashes; c < facts->clashes + facts->clash_count; c++)
        if (SM_MIN(c->rels[0], c->rels[1]) == SM_MIN(r, s) && SM_MAX(c->rels[0], c->rels[1]) == SM_MAX(r, s))
            return true;
    return false;
}

static bool go_together(const sm_prune_model *model, grouping kind, const sm_arc *a, const sm_arc *b) {
    const sm_facts *facts = model->facts;
    if (kind == GROUP_ALONE || a->list != b->list) return false;
    if (kind == GROUP_SAME_FILTERS && facts->node_filters[a->to] != facts->node_filters[b->to]) return false;
    return sm_model_apartness(model, a->to, b->to) != MAY_COINCIDE ||
           (kind == GROUP_EDGES && clash(facts, a->rel, b->rel));
}

static bool implies(const sm_local_demand *a, const sm_local_demand *b) {
    return a->role == b->role && a->list == b->list && a->least >= b->least &&
           a->counts_edges <= b->counts_edges && a->skips_root >= b->skips_root &&
           sm_indexes_match(a->targets, b->targets);
}

static void add_demand(sm_prune_model *model, const sm_local_demand *demand) {
    for (sm_local_demand *old = model->demands + model->demand_count;
         old-- > model->demands && old->role == demand->role;) {
        if (implies(demand, old)) *old = *demand;
        if (implies(old, demand)) return;
    }
    model->demands[model->demand_count++] = *demand;
    sm_leaf_class *list = &model->lists[demand->list];
    list->may_repeat |= demand->counts_edges && list->merges_repeats;
    list->merges_repeats &= !list->may_repeat;
}

/* Takes arcs, from number `first` on, that all go together. */
static sm_rc add_group(const modeller *m, sm_indexes arcs, uint32_t first, grouping kind, bool *is_taken) {
    sm_prune_model *model = m->model;
    const sm_arc *members[2 * SM_MOST_PATTERN_RELS], *seed = &model->arcs[arcs.items[first]];
    sm_local_demand demand = {seed->from, seed->list, .counts_edges = kind == GROUP_EDGES,
                              .skips_root = true};
    for (uint32_t i = first; i < arcs.count; i++) {
        const sm_arc *arc = &model->arcs[arcs.items[i]];
        bool fits = !is_taken[i];
        for (uint32_t k = 0; fits && k < demand.least; k++) fits = go_together(model, kind, members[k], arc);
        if (!fits) continue;
        is_taken[i] = true;
        members[demand.least++] = arc;
        demand.skips_root &= arc->is_apart;
        SM_CHECK(sm_indexes_add(m->arena, &demand.targets, model->leaders[arc->to]));
    }
    add_demand(model, &demand);
    return RC_OK;
}

static sm_rc add_demands(const modeller *m, uint32_t role) {
    sm_indexes arcs = m->model->arcs_from[role];
    for (grouping kind = GROUP_ALONE; kind < (m->model->facts->clash_count ? GROUPINGS : GROUP_EDGES);
         kind++) {
        bool is_taken[2 * SM_MOST_PATTERN_RELS] = {false};
        SM_CHECK(sm_job_check(m->arena->job));
        for (uint32_t i = 0; i < arcs.count; i++)
            if (!is_taken[i]) SM_CHECK(add_group(m, arcs, i, kind, is_taken));
    }
    return RC_OK;
}

static bool are_neighbours(const sm_prune_model *model, uint32_t a, uint32_t b) {
    for (uint32_t i = 0; i < model->arcs_from[a].count; i++)
        if (model->arcs[model->arcs_from[a].items[i]].to == b) return true;
    return false;
}

/* In a forest, choices that each suit their neighbours suit each other, unless two must be kept apart. */
static bool is_local(const sm_prune_model *model) {
    const sm_pattern *pattern = model->pattern;
    uint32_t trees[SM_MOST_PATTERN_NODES];
    for (uint32_t a = 0; a < pattern->node_count; a++) {
        trees[a] = a;
        for (uint32_t b = 0; b < a; b++)
            if (sm_model_apartness(model, a, b) == KEEP_APART && !are_neighbours(model, a, b)) return false;
    }
    for (const sm_pattern_rel *rel = pattern->rels; rel < pattern->rels + pattern->rel_count; rel++) {
        uint32_t from = trees[rel->from], to = trees[rel->to];
        if (from == to && rel->from != rel->to) return false;
        for (uint32_t n = 0; n < pattern->node_count; n++)
            if (trees[n] == from) trees[n] = to;
    }
    return model->is_complete && !model->search_tests.count;
}

static sm_rc allocate(modeller *m) {
    sm_prune_model *model = m->model;
    size_t nodes = model->pattern->node_count, rels = model->pattern->rel_count;
    SM_CHECK(SM_NEW(m->arena, m->rel_tests, rels));
    SM_CHECK(SM_NEW(m->arena, m->reads_ends, rels));
    SM_CHECK(SM_NEW(m->arena, model->leaders, nodes));
    SM_CHECK(SM_NEW(m->arena, model->arcs_from, nodes));
    SM_CHECK(SM_NEW(m->arena, model->arcs, 2 * rels));
    SM_CHECK(SM_NEW(m->arena, model->lists, 2 * rels));
    SM_CHECK(SM_NEW(m->arena, model->list_arcs, 2 * rels));
    return SM_NEW(m->arena, model->demands, 2 * rels * GROUPINGS);
}

sm_rc sm_prune_model_make(sm_arena *arena, const sm_prune_request *request, sm_prune_model *out) {
    const sm_pattern *pattern = request->matching->pattern;
    *out = (sm_prune_model){pattern, request->facts, .is_complete = !request->facts->clash_count};
    modeller m = {arena, request, .model = out};
    SM_CHECK(allocate(&m));
    for (uint32_t n = 0; n < pattern->node_count; n++)
        out->leaders[n] = request->symmetry.leaders ? request->symmetry.leaders[n] : n;
    for (uint32_t t = 0; t < pattern->test_count; t++) SM_CHECK(place_test(&m, t));
    for (uint32_t r = 0; r < pattern->rel_count; r++) SM_CHECK(add_arcs(&m, r));
    for (uint32_t n = 0; n < pattern->node_count; n++)
        if (out->leaders[n] == n) SM_CHECK(add_demands(&m, n));
    out->is_local = is_local(out);
    return RC_OK;
}
