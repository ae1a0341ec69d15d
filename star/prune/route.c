#include "star/prune/route.h"

#include <math.h>
#include <string.h>

/* Nearer nodes are kept apart by the demands. */
enum { SHORTEST_CHECKED_PATH = 4 };

typedef struct {
    const sm_prune_model *model;
    const sm_route_request *request;
    sm_route *route;
    uint32_t links[SM_MOST_PATTERN_NODES];  /* by node: its arcs to those that are placed */
    uint32_t depths[SM_MOST_PATTERN_NODES]; /* by node that has links: its steps from the root */
} router;

/* Leaves come last, as they seldom fail. Nodes near the root come first: the further a token goes, the
 * likelier it is to stray through a hub. */
static bool goes_first(const router *r, uint32_t a, uint32_t b) {
    const sm_indexes *arcs = r->model->arcs_from;
    if (r->links[a] != r->links[b]) return r->links[a] > r->links[b];
    if ((arcs[a].count > 1) != (arcs[b].count > 1)) return arcs[a].count > 1;
    if (r->depths[a] != r->depths[b]) return r->depths[a] < r->depths[b];
    return r->request->sizes[a] * arcs[b].count < r->request->sizes[b] * arcs[a].count;
}

static uint32_t next_node(const router *r) {
    uint32_t level = r->route->step_count, best = SM_NONE;
    if (level < 2 && r->request->anchors[level] != SM_NONE) return r->request->anchors[level];
    for (uint32_t n = 0; n < r->model->pattern->node_count; n++)
        if (sm_bit(r->request->nodes.words, n) && r->route->levels[n] == SM_NONE &&
            (best == SM_NONE || goes_first(r, n, best)))
            best = n;
    return best;
}

/* Whether the arc is still there once its start and `node` have changed places. */
static bool has_arc_like(const sm_prune_model *model, uint32_t node, const sm_arc *like) {
    uint32_t to = like->to == node ? like->from : like->to;
    if (like->to == like->from) to = node;
    for (uint32_t i = 0; i < model->arcs_from[node].count; i++) {
        const sm_arc *arc = &model->arcs[model->arcs_from[node].items[i]];
        if (arc->to == to && arc->list == like->list) return true;
    }
    return false;
}

static bool are_twins(const sm_prune_model *model, uint32_t a, uint32_t b) {
    if (model->leaders[a] != model->leaders[b] || sm_model_apartness(model, a, b) == MAY_COINCIDE)
        return false;
    for (int side = 0; side < 2; side++) {
        sm_indexes arcs = model->arcs_from[side ? a : b];
        for (uint32_t i = 0; i < arcs.count; i++)
            if (!has_arc_like(model, side ? b : a, &model->arcs[arcs.items[i]])) return false;
    }
    for (uint32_t n = 0; n < model->pattern->node_count; n++)
        if (n != a && n != b && sm_model_apartness(model, a, n) != sm_model_apartness(model, b, n))
            return false;
    for (uint32_t i = 0; i < model->search_tests.count; i++) {
        sm_indexes read = model->pattern->tests[model->search_tests.items[i]].nodes;
        if (sm_indexes_have(read, a) || sm_indexes_have(read, b)) return false;
    }
    return true;
}

static void add_links(router *r, sm_route_step *step) {
    sm_route *route = r->route;
    sm_indexes arcs = r->model->arcs_from[step->node];
    for (uint32_t i = 0; i < arcs.count; i++) {
        const sm_arc *arc = &r->model->arcs[arcs.items[i]];
        uint32_t level = route->levels[arc->to];
        if (!r->links[arc->to]++ && level == SM_NONE) r->depths[arc->to] = r->depths[step->node] + 1;
        if (level == SM_NONE) continue;
        route->links[route->link_count++] = (sm_route_link){level, arc->reverse_list};
        step->link_count++;
        if (level + 2 == route->step_count) route->steps[level].next_list = arc->reverse_list;
        if (arc->to != step->node) sm_bit_set(step->parents.words, level);
        if (level == 0 && route->step_count > 2 && r->links[step->node] > 1 && route->marked_list == SM_NONE)
            route->marked_list = arc->reverse_list;
    }
}

static sm_rc add_tests(sm_arena *arena, const router *r, sm_route_step *step) {
    const sm_prune_model *model = r->model;
    for (uint32_t i = 0; i < model->search_tests.count; i++) {
        sm_indexes read = model->pattern->tests[model->search_tests.items[i]].nodes;
        bool is_ready = sm_indexes_have(read, step->node);
        for (uint32_t k = 0; k < read.count; k++) is_ready &= r->route->levels[read.items[k]] != SM_NONE;
        if (!is_ready) continue;
        SM_CHECK(sm_indexes_add(arena, &step->tests, model->search_tests.items[i]));
        for (uint32_t k = 0; k < read.count; k++)
            if (read.items[k] != step->node) sm_bit_set(step->parents.words, r->route->levels[read.items[k]]);
    }
    return RC_OK;
}

static sm_rc add_step(sm_arena *arena, router *r, uint32_t node) {
    sm_route *route = r->route;
    uint32_t level = route->levels[node] = route->step_count++;
    uint32_t anchors = r->request->anchors[1] == SM_NONE ? 1 : 2;
    sm_route_step *step = &route->steps[level];
    *step = (sm_route_step){node, route->link_count, .twin = SM_NONE, .next_list = SM_NONE};
    SM_CHECK(SM_NEW(arena, step->apart.items, level));
    for (uint32_t earlier = 0; earlier < level; earlier++) {
        uint32_t other = route->steps[earlier].node;
        if (sm_model_apartness(r->model, node, other) == KEEP_APART)
            step->apart.items[step->apart.count++] = earlier;
        if (earlier >= anchors && are_twins(r->model, node, other)) step->twin = earlier;
    }
    if (step->twin != SM_NONE) sm_bit_set(step->parents.words, step->twin);
    add_links(r, step);
    return add_tests(arena, r, step);
}

sm_rc sm_route_make(sm_arena *arena, const sm_prune_model *model, const sm_route_request *request,
                    sm_route *out) {
    uint32_t nodes = model->pattern->node_count;
    router r = {model, request, .route = out};
    *out = (sm_route){.marked_list = SM_NONE};
    SM_CHECK(SM_NEW(arena, out->steps, nodes));
    SM_CHECK(SM_NEW(arena, out->links, model->pattern->rel_count));
    SM_CHECK(SM_NEW(arena, out->levels, nodes));
    memset(out->levels, 0xff, nodes * sizeof *out->levels);
    for (uint32_t node; (node = next_node(&r)) != SM_NONE;) SM_CHECK(add_step(arena, &r, node));
    return RC_OK;
}

/* Sets previous[n] on a shortest way from `start` that does not go straight to `avoided`; else SM_NONE. */
static void search_from(const sm_prune_model *model, uint32_t start, uint32_t avoided, uint32_t *previous) {
    uint32_t queue[SM_MOST_PATTERN_NODES] = {start}, count = 1;
    memset(previous, 0xff, model->pattern->node_count * sizeof *previous);
    previous[start] = start;
    for (uint32_t at = 0; at < count; at++) {
        sm_indexes arcs = model->arcs_from[queue[at]];
        for (uint32_t i = 0; i < arcs.count; i++) {
            uint32_t next = model->arcs[arcs.items[i]].to;
            if (previous[next] != SM_NONE || (at == 0 && next == avoided)) continue;
            previous[next] = queue[at];
            queue[count++] = next;
        }
    }
}

typedef struct {
    const sm_prune_model *model;
    const uint64_t *sizes;
    sm_pattern_part *parts;
    uint32_t count;
} part_list;

/* A token's work grows with each step, so length counts for more than the number of sources. */
static sm_pattern_part trace(const part_list *list, const uint32_t *previous, uint32_t end, bool is_cycle) {
    enum { GROWTH = 4 };
    sm_pattern_part part = {.signature = is_cycle};
    for (uint32_t node = end;; node = previous[node]) {
        uint64_t leader = (list->model->leaders[node] + 1) * 0x9e3779b97f4a7c15U;
        part.signature += leader * (leader >> 29);
        part.size++;
        sm_bit_set(part.nodes.words, node);
        if (is_cycle || node == end || previous[node] == node) {
            sm_bit_set(part.sources.words, node);
            part.cost += (double)list->sizes[node];
        }
        if (previous[node] == node) break;
    }
    part.cost *= pow(GROWTH, part.size);
    return part;
}

static void offer(part_list *list, sm_pattern_part part) {
    for (uint32_t i = 0; i < list->count; i++)
        if (list->parts[i].signature == part.signature) return;
    uint32_t at = list->count;
    if (at == SM_MOST_PATTERN_PARTS && list->parts[--at].cost <= part.cost) return;
    list->count = at + 1;
    for (; at && list->parts[at - 1].cost > part.cost; at--) list->parts[at] = list->parts[at - 1];
    list->parts[at] = part;
}

uint32_t sm_find_pattern_parts(const sm_prune_model *model, const uint64_t *sizes, sm_pattern_part *out) {
    part_list list = {model, sizes, out, 0};
    uint32_t previous[SM_MOST_PATTERN_NODES];
    for (const sm_arc *arc = model->arcs; arc < model->arcs + model->arc_count; arc++) {
        if (arc->from >= arc->to) continue;
        search_from(model, arc->from, arc->to, previous);
        if (previous[arc->to] != SM_NONE) offer(&list, trace(&list, previous, arc->to, true));
    }
    for (uint32_t a = 0; a < model->pattern->node_count; a++) {
        search_from(model, a, SM_NONE, previous);
        for (uint32_t b = 0; b < a; b++) {
            if (previous[b] == SM_NONE || sm_model_apartness(model, a, b) != KEEP_APART) continue;
            sm_pattern_part path = trace(&list, previous, b, false);
            if (path.size >= SHORTEST_CHECKED_PATH) offer(&list, path);
        }
    }
    return list.count;
}
