/* The edges that are left. The lists do not tell which way an edge is stored, so one more pass reads the
 * outgoing streams. */
#include "star/prune/state.h"
#include "storage/runtime/pool.h"

typedef struct {
    sm_pruner *pruner;
    sm_prune_visitor visit;
    void *context;
    sm_walker_request request;
    sm_vertex *targets; /* by worker: room for two pieces */
} pair_pass;

/* A loop is in a match if its vertex is. */
static size_t keep_confirmed(const sm_pruner *pruner, uint32_t list, sm_vertex root, sm_vertex *ids,
                             size_t count) {
    const sm_arc *arc = &pruner->model.arcs[pruner->model.list_arcs[list].items[0]];
    if (!pruner->resident.confirmed || arc->from == arc->to) return count;
    size_t kept = 0;
    sm_slice lesser = {ids, sm_count_below(ids, count, root)};
    for (size_t i = 0; i < count; i++) {
        sm_prefetch_ahead(pruner, arc->reverse_list, lesser, i);
        uint32_t entry = sm_resident_find(pruner, arc, root, ids[i]);
        ids[kept] = ids[i];
        kept += entry != SM_NONE && sm_bit(pruner->resident.confirmed, entry);
    }
    return kept;
}

/* Merges from the back, and then drops repeats. */
static size_t merge_into(sm_vertex *targets, size_t count, const sm_vertex *ids, size_t more) {
    size_t total = count + more, kept = 0;
    for (size_t at = total; more;)
        targets[--at] = count && targets[count - 1] > ids[more - 1] ? targets[--count] : ids[--more];
    for (size_t i = 0; i < total; i++)
        if (!kept || targets[kept - 1] != targets[i]) targets[kept++] = targets[i];
    return kept;
}

static sm_rc gather_piece(const pair_pass *p, sm_prune_lane *lane, sm_vertex root, sm_vertex *targets,
                          size_t *count) {
    size_t entries = 0;
    SM_CHECK(sm_walker_next_piece(lane->walker, &entries));
    for (uint32_t i = 0; i < p->request.chosen.count; i++) {
        uint32_t list = p->request.chosen.items[i];
        sm_support support = sm_support_of(p->pruner, lane, list, root);
        sm_entries piece = {.ids = lane->piece};
        if (support.count) SM_CHECK(sm_walker_select(lane->walker, i, &piece));
        piece.count = sm_keep_supported(support, piece.ids, piece.count);
        *count = merge_into(targets, *count, piece.ids,
                            keep_confirmed(p->pruner, list, root, piece.ids, piece.count));
    }
    return RC_OK;
}

static sm_rc visit_root(void *context, sm_prune_lane *lane, uint32_t chunk, sm_vertex root) {
    (void)chunk;
    const pair_pass *p = context;
    unsigned worker = lane->tester.worker;
    sm_vertex *targets = p->targets + 2 * (size_t)p->pruner->piece_entries * worker, last = SM_NONE;
    for (bool is_over = lane->is_bare; !is_over; is_over = sm_walker_is_last_piece(lane->walker)) {
        size_t count = 0;
        SM_CHECK(gather_piece(p, lane, root, targets, &count));
        for (size_t i = 0; i < count; last = targets[i++])
            if (targets[i] != last) SM_CHECK(p->visit(p->context, worker, root, targets[i]));
    }
    return RC_OK;
}

sm_rc sm_pruner_visit_pairs(sm_pruner *pruner, sm_prune_visitor visit, void *context) {
    const sm_prune_model *model = &pruner->model;
    if (pruner->is_empty) return RC_OK;
    pair_pass p = {pruner, visit, .context = context};
    sm_leaf_class *outgoing =
        sm_arena_copy(&pruner->arena, model->lists, model->list_count * sizeof *outgoing);
    if (!outgoing) return RC_LIMIT;
    SM_CHECK(sm_prune_walker_request(pruner, outgoing, &p.request));
    p.request.chosen.count = 0;
    for (uint32_t list = 0; list < model->list_count; list++) {
        outgoing[list].directions[DIRECTION_IN] = false;
        if (outgoing[list].directions[DIRECTION_OUT]) p.request.chosen.items[p.request.chosen.count++] = list;
    }
    SM_CHECK(SM_NEW(&pruner->arena, p.targets, 2 * (size_t)pruner->piece_entries * sm_workers(pruner->job)));
    return sm_prune_pass(pruner, &p.request, visit_root, &p);
}
