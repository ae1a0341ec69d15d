#include <string.h>

#include "star/prune/state.h"
#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

/* Passes that may remove next to nothing, if the lists do not fit and the result is to be final or not. */
enum { FINAL_PATIENCE = 32, INTERIM_PATIENCE = 1 };

void *sm_prune_take(sm_pruner *pruner, size_t bytes) {
    void *block = bytes <= pruner->memory ? sm_try_alloc_zeroed(pruner->job, bytes) : NULL;
    if (block) pruner->memory -= bytes;
    return block;
}

uint64_t sm_prune_count(const sm_pruner *pruner, const uint64_t *bits) {
    uint64_t count = 0;
    for (size_t i = 0; i < pruner->words; i++) count += (uint64_t)__builtin_popcountll(bits[i]);
    return count;
}

uint64_t sm_prune_removed(const sm_pruner *pruner) {
    uint64_t removed = 0;
    for (unsigned w = 0; w < sm_workers(pruner->job); w++) removed += pruner->lanes[w].removed;
    return removed;
}

void sm_prune_notice_empty(sm_pruner *pruner) {
    for (uint32_t n = 0; n < pruner->model.pattern->node_count; n++) {
        size_t word = 0;
        while (word < pruner->words && !pruner->roles[n][word]) word++;
        if (word == pruner->words) pruner->is_empty = true;
    }
}

void sm_prune_gather_live(sm_pruner *pruner) {
    memset(pruner->live, 0, pruner->words * sizeof *pruner->live);
    for (uint32_t n = 0; n < pruner->model.pattern->node_count; n++)
        for (size_t i = 0; pruner->model.leaders[n] == n && i < pruner->words; i++)
            pruner->live[i] |= pruner->roles[n][i];
    pruner->live_count = sm_prune_count(pruner, pruner->live);
}

static void fill_role(uint64_t *bits, const sm_candidates *candidates, sm_vertex_range domain) {
    sm_vertex_range range = sm_range_overlap(candidates->range, domain);
    if (sm_range_is_empty(range)) return;
    size_t first = range.first / 64, last = (range.end - 1) / 64,
           origin = sm_candidates_origin(candidates) / 64;
    for (size_t i = first; i <= last; i++)
        bits[i] = candidates->bits ? candidates->bits[i - origin] : UINT64_MAX;
    bits[first] &= UINT64_MAX << range.first % 64;
    bits[last] &= UINT64_MAX >> (63 - (range.end - 1) % 64);
}

/* Leaves `live` NULL if the bitmaps do not fit. */
static sm_rc create_roles(sm_pruner *pruner, const sm_prune_request *request) {
    const sm_prune_model *model = &pruner->model;
    const sm_vertex_range *domains = request->facts->domains;
    for (uint32_t n = 0; n < model->pattern->node_count; n++)
        pruner->words = SM_MAX(pruner->words, sm_bitmap_bytes(domains[n].end) / sizeof(uint64_t));
    size_t bytes = pruner->words * sizeof(uint64_t);
    pruner->roles =
        (uint64_t **)sm_arena_zeroed(&pruner->arena, model->pattern->node_count, sizeof(uint64_t *));
    if (!pruner->roles) return RC_LIMIT;
    for (uint32_t n = 0; n < model->pattern->node_count; n++) {
        pruner->roles[n] =
            model->leaders[n] == n ? sm_prune_take(pruner, bytes) : pruner->roles[model->leaders[n]];
        if (!pruner->roles[n]) return RC_OK;
        if (model->leaders[n] == n) fill_role(pruner->roles[n], &request->candidates[n], domains[n]);
    }
    if ((pruner->live = sm_prune_take(pruner, bytes))) sm_prune_gather_live(pruner);
    sm_prune_notice_empty(pruner);
    return RC_OK;
}

static sm_rc set_up(sm_pruner *pruner, const sm_prune_request *request) {
    const sm_prune_model *model = &pruner->model;
    SM_CHECK(sm_prune_model_make(&pruner->arena, request, &pruner->model));
    SM_CHECK(SM_NEW(&pruner->arena, pruner->ranges, model->list_count));
    for (const sm_arc *arc = model->arcs; arc < model->arcs + model->arc_count; arc++)
        pruner->ranges[arc->list] =
            sm_range_hull(pruner->ranges[arc->list], request->facts->domains[arc->to]);
    SM_CHECK(sm_prune_lanes_create(pruner));
    return create_roles(pruner, request);
}

sm_rc sm_pruner_create(const sm_prune_request *request, sm_pruner **out) {
    sm_job *job = request->matching->job;
    sm_pruner *pruner = sm_alloc(job, sizeof *pruner, "pruning");
    *out = NULL;
    if (!pruner) return RC_LIMIT;
    *pruner = (sm_pruner){job, *request->matching, .is_echo = request->symmetry.is_echo, .arena.job = job,
                          .memory = request->memory};
    sm_rc rc = set_up(pruner, request);
    if (rc == RC_OK && pruner->live)
        *out = pruner;
    else
        sm_pruner_release(pruner);
    return rc;
}

void sm_pruner_release(sm_pruner *pruner) {
    if (!pruner) return;
    sm_prune_lanes_release(pruner);
    sm_resident_release(&pruner->resident);
    for (uint32_t n = 0; pruner->roles && n < pruner->model.pattern->node_count; n++)
        if (pruner->model.leaders[n] == n) sm_free(pruner->roles[n]);
    sm_free(pruner->live);
    sm_arena_release(&pruner->arena);
    sm_free(pruner);
}

static sm_rc prune_in_stages(sm_pruner *pruner, sm_prune_goal goal, sm_precision precision, bool *is_exact) {
    const sm_prune_model *model = &pruner->model;
    bool searches = precision == PRECISION_EXACT && model->is_complete,
         probes = searches && goal == GOAL_WITNESS;
    bool is_final = goal != GOAL_CANDIDATES && (precision != PRECISION_EXACT || model->is_local),
         is_settled = false;
    if (probes) SM_CHECK(sm_prune_probe(pruner, is_exact));
    if (*is_exact) return RC_OK;
    SM_CHECK(sm_prune_stream(pruner, precision != PRECISION_LOCAL && !model->is_local,
                             is_final ? FINAL_PATIENCE : INTERIM_PATIENCE, &is_settled));
    if (sm_is_resident(pruner)) SM_CHECK(sm_resident_settle(pruner));
    *is_exact = model->is_local && (is_settled || sm_is_resident(pruner));
    if (*is_exact || pruner->is_empty || !sm_is_resident(pruner) || precision == PRECISION_LOCAL)
        return RC_OK;
    if (probes) SM_CHECK(sm_prune_probe(pruner, is_exact));
    if (!*is_exact) SM_CHECK(sm_prune_parts(pruner, searches));
    return searches && !*is_exact ? sm_prune_whole(pruner, goal, is_exact) : RC_OK;
}

sm_rc sm_prune(sm_pruner *pruner, sm_prune_goal goal, sm_precision precision, bool *is_exact) {
    *is_exact = false;
    sm_rc rc = pruner->is_empty ? RC_OK : prune_in_stages(pruner, goal, precision, is_exact);
    sm_count(pruner->job, COUNTER_PRUNED_CANDIDATES, sm_prune_removed(pruner));
    *is_exact |= pruner->is_empty;
    return rc;
}

bool sm_pruner_is_empty(const sm_pruner *pruner) {
    return pruner->is_empty;
}

typedef struct {
    sm_prune_visitor visit;
    void *context;
    uint32_t role;
} role_visit;

static sm_rc visit_role(void *context, sm_prune_lane *lane, sm_vertex vertex) {
    const role_visit *v = context;
    return v->visit(v->context, lane->tester.worker, vertex, v->role);
}

sm_rc sm_pruner_visit_roles(sm_pruner *pruner, sm_prune_visitor visit, void *context) {
    for (uint32_t n = 0; !pruner->is_empty && n < pruner->model.pattern->node_count; n++)
        SM_CHECK(sm_prune_each(pruner, pruner->roles[n], visit_role, &(role_visit){visit, context, n}));
    return RC_OK;
}
