#include "join/counting.h"

typedef struct {
    sm_arena *arena;
    const sm_program *program;
    const sm_join_plan *plan;
    const sm_pattern *pattern;
    const sm_facts *facts;
} counter;

static sm_join_step *step_that_makes(const counter *c, uint32_t set) {
    for (sm_join_step *step = c->program->steps; step->kind != STEP_EMIT; step++)
        if ((step->kind == STEP_MEET || step->kind == STEP_SIEVE) && step->meet.set == set) return step;
    return NULL;
}

/* Such a search is needed only when the leaf is the root. */
static bool searches_cycle(const counter *c, const sm_join_step *step) {
    return step->kind == STEP_SEARCH && step->path.search == FIND_IF_NEAR &&
           c->pattern->rels[step->path.rel].least_hops == 1 && !sm_step_binds_needed(c->plan, step);
}

static bool is_own_probe(const sm_join_step *step, const sm_join_step *later) {
    const sm_node_step *node = &step->node;
    return later == step + 1 && later->kind == STEP_PROBE && later->probe.leaf == node->node &&
           later->probe.root != node->node && node->set != SM_NONE && !node->has_bits && !node->may_repeat;
}

static bool can_count(const counter *c, const sm_join_step *step) {
    const sm_node_step *node = &step->node;
    if (c->plan->symmetry.needed_nodes[node->node]) return false;
    /* A ROW has an entry for each edge, but an intersection forgets how many there were. */
    if (node->may_repeat && step_that_makes(c, node->set)) return false;
    if (node->set < c->pattern->node_count || (node->set == SM_NONE && c->plan->candidates[node->node].bits))
        return false;
    for (const sm_join_step *later = step + 1; later->kind != STEP_EMIT; later++) {
        if (later->kind == STEP_NODE) {
            if (later->node.limit.node == node->node) return false;
        } else if (later->kind == STEP_PROBE) {
            if (later->probe.root == node->node ||
                (later->probe.leaf == node->node && !is_own_probe(step, later)))
                return false;
        } else if (later->kind == STEP_EDGE) {
            if (later->edge.is_listed &&
                (later->edge.leaf == node->node || sm_step_binds_needed(c->plan, later)))
                return false;
        } else if (!searches_cycle(c, later) || later->path.root == node->node) {
            return false;
        }
    }
    return true;
}

static sm_rc find_specials(const counter *c, sm_join_step *step) {
    sm_node_step *counted = &step->node;
    uint32_t node = counted->node;
    for (uint32_t i = 0; i < counted->apart.count; i++)
        SM_CHECK(sm_indexes_add(c->arena, &counted->specials, counted->apart.items[i]));
    for (const sm_join_step *later = step; later->kind != STEP_EMIT; later++)
        if (searches_cycle(c, later) && later->path.leaf == node)
            SM_CHECK(sm_indexes_add(c->arena, &counted->specials, later->path.root));
    for (uint32_t other = 0; other < c->pattern->node_count; other++)
        if (sm_bound_allows_tie(c->plan->symmetry.bounds[sm_node_pair(c->pattern, other, node)]))
            SM_CHECK(sm_indexes_add(c->arena, &counted->specials, other));
    for (uint32_t i = 0; i < c->facts->clash_count; i++) {
        const sm_clash *clash = &c->facts->clashes[i];
        if (!sm_clash_touches(c->pattern, clash, node)) continue;
        SM_CHECK(sm_indexes_add(c->arena, &counted->own_clashes, i));
        for (const sm_overlay *overlay = clash->overlays; overlay < clash->overlays + clash->overlay_count;
             overlay++)
            for (int end = 0; end < 2; end++)
                if ((overlay->a[end] == node) != (overlay->b[end] == node))
                    SM_CHECK(sm_indexes_add(c->arena, &counted->specials,
                                            overlay->a[end] + overlay->b[end] - node));
    }
    return RC_OK;
}

/* The nodes of the NODE steps from `step` on that interfere with its node, and that node. */
static sm_rc find_group(const counter *c, const sm_join_step *step, sm_indexes *out) {
    *out = (sm_indexes){0};
    for (const sm_join_step *later = step; later->kind != STEP_EMIT; later++)
        if (later->kind == STEP_NODE &&
            (later == step || sm_nodes_interfere(c->pattern, c->facts, step->node.node, later->node.node)))
            SM_CHECK(sm_indexes_add(c->arena, out, later->node.node));
    return RC_OK;
}

/* Twins that must be different vertices, and are otherwise kept from the same ones. */
static bool is_vertex_twin(const counter *c, const sm_node_step *first, const sm_node_step *twin,
                           sm_indexes group, uint32_t index) {
    if (twin->may_repeat || twin->apart.count != first->apart.count + index) return false;
    for (uint32_t i = 0; i < twin->apart.count; i++)
        if (!sm_indexes_have(first->apart, twin->apart.items[i]) &&
            !sm_indexes_have(group, twin->apart.items[i]))
            return false;
    for (uint32_t i = 0; i < c->facts->clash_count; i++)
        if (sm_clash_touches(c->pattern, &c->facts->clashes[i], twin->node)) return false;
    return true;
}

/* Twins whose one relationship each must be different edges, with no other rule for them. */
static bool is_edge_twin(const counter *c, const sm_node_step *twin, sm_indexes group) {
    uint32_t clashes = 0;
    for (const sm_clash *clash = c->facts->clashes; clash < c->facts->clashes + c->facts->clash_count;
         clash++) {
        if (!sm_clash_touches(c->pattern, clash, twin->node)) continue;
        for (int i = 0; i < 2; i++)
            if (!sm_indexes_have(group, c->plan->stars.links[clash->rels[i]].leaf)) return false;
        clashes++;
    }
    return clashes + 1 == group.count && !twin->apart.count && twin->set != SM_NONE &&
           !step_that_makes(c, twin->set);
}

/* Nodes that interfere can be counted if they draw from one set without replacement. */
static bool can_count_as_twins(const counter *c, const sm_join_step *step, sm_indexes group) {
    const sm_node_step *first = &step->node;
    bool by_vertices = true, by_edges = true;
    uint32_t index = 0;
    for (const sm_join_step *later = step; later->kind != STEP_EMIT; later++) {
        const sm_node_step *twin = &later->node;
        if (later->kind != STEP_NODE || !sm_indexes_have(group, twin->node)) continue;
        if (twin->set != first->set || twin->set == SM_NONE || twin->has_bits ||
            twin->limit.node != first->limit.node || twin->limit.bound != first->limit.bound ||
            later[1].kind == STEP_PROBE || c->plan->symmetry.allows_ties ||
            (index && (twin->taken_by_twins != index - 1 || twin->twin_count != group.count - 2)))
            return false;
        by_vertices &= is_vertex_twin(c, first, twin, group, index++);
        by_edges &= is_edge_twin(c, twin, group);
    }
    return by_vertices || by_edges;
}

static void count_as_twins(sm_join_step *step, sm_indexes group) {
    uint32_t index = 0;
    for (sm_join_step *later = step; later->kind != STEP_EMIT; later++) {
        sm_node_step *twin = &later->node;
        if (later->kind != STEP_NODE || !sm_indexes_have(group, twin->node)) continue;
        twin->taken_by_twins = index++;
        twin->twin_count = group.count - 1;
        twin->specials = step->node.apart;
        twin->own_clashes.count = 0;
    }
}

static bool needs_members(const sm_join_step *step, uint32_t set) {
    const sm_node_step *node = &step->node;
    if (step->kind == STEP_MEET || step->kind == STEP_SIEVE) return step->meet.left == set;
    return step->kind == STEP_NODE && node->set == set &&
           (!node->is_counted || node->specials.count || node->own_clashes.count ||
            node->limit.node != SM_NONE || step[1].kind == STEP_PROBE);
}

static void drop_unread_members(const counter *c) {
    for (sm_join_step *meet = c->program->steps; meet->kind != STEP_EMIT; meet++) {
        if (meet->kind != STEP_MEET) continue;
        meet->meet.size_only = true;
        for (const sm_join_step *step = meet; step->kind != STEP_EMIT; step++)
            meet->meet.size_only &= !needs_members(step, meet->meet.set);
        for (sm_join_step *step = meet; meet->meet.size_only && step->kind != STEP_EMIT; step++)
            if (step->kind == STEP_NODE && step->node.set == meet->meet.set) step->node.has_size_only = true;
    }
}

sm_rc sm_program_count_tail(sm_arena *arena, sm_program *program) {
    const sm_join_problem *problem = program->plan->problem;
    const counter c = {arena, program, program->plan, problem->pattern, &problem->facts};
    if (!problem->options.counts_in_bulk || program->plan->order.wedge_level != SM_NONE) return RC_OK;
    for (sm_join_step *step = program->steps + program->step_count; step-- > program->steps;) {
        if (step->kind != STEP_NODE) continue;
        sm_indexes group;
        SM_CHECK(find_group(&c, step, &group));
        if (!can_count(&c, step) || (group.count > 1 && !can_count_as_twins(&c, step, group))) break;
        step->node.is_counted = true;
        if (group.count > 1)
            count_as_twins(step, group);
        else
            SM_CHECK(find_specials(&c, step));
    }
    drop_unread_members(&c);
    return RC_OK;
}
