#include "join/symmetry.h"

static sm_rc has_cycle(sm_arena *arena, const sm_pattern *pattern, bool *out) {
    uint32_t *parts;
    SM_CHECK(SM_NEW(arena, parts, pattern->node_count));
    for (uint32_t n = 0; n < pattern->node_count; n++) parts[n] = n;
    *out = false;
    for (uint32_t r = 0; r < pattern->rel_count && !*out; r++) {
        uint32_t a = parts[pattern->rels[r].from], b = parts[pattern->rels[r].to];
        *out = a == b && pattern->rels[r].from != pattern->rels[r].to;
        for (uint32_t n = 0; n < pattern->node_count; n++)
            if (parts[n] == a) parts[n] = b;
    }
    return RC_OK;
}

static sm_rc find_orbit(sm_arena *arena, sm_automorphism_search *search, const sm_pattern *pattern,
                        const sm_facts *facts, const uint32_t *unfixed, uint32_t unfixed_count,
                        sm_orbit *orbit, bool *gave_up) {
    uint32_t pivot = unfixed[0];
    *orbit = (sm_orbit){.count = 1};
    for (uint32_t i = 1; i < unfixed_count && !*gave_up; i++) {
        sm_search_outcome outcome;
        sm_automorphism map;
        SM_CHECK(sm_automorphism_find(search, unfixed[i], pivot, &outcome, &map));
        *gave_up = outcome == SEARCH_GAVE_UP;
        if (outcome != SEARCH_FOUND) continue;
        if (!orbit->members) {
            SM_CHECK(SM_NEW(arena, orbit->members, unfixed_count));
            SM_CHECK(SM_NEW(arena, orbit->maps, unfixed_count));
            orbit->members[0] = pivot;
        }
        orbit->members[orbit->count] = unfixed[i];
        orbit->maps[orbit->count++] = map;
        orbit->allows_ties |= facts->apartness[sm_node_pair(pattern, pivot, unfixed[i])] == MAY_COINCIDE;
    }
    return RC_OK;
}

/* Ordering the nodes that are counted would make the join bind them, and ordering a wedge's middle after its
 * apex would stop the wedges from being reused. */
static uint32_t pivot_levels(const sm_pattern *pattern, const sm_order *order) {
    return order->wedge_level == SM_NONE ? SM_MIN(order->tail, pattern->node_count - 1)
                                         : order->wedge_level + 1;
}

static sm_rc find_orbits(sm_arena *arena, const sm_pattern *pattern, const sm_facts *facts,
                         const sm_order *order, sm_symmetry *out) {
    /* A tree gains little from ordering its nodes, and would lose the counting of its leaves to ties or to
     * reporting every image. */
    bool is_cyclic, gave_up = false;
    SM_CHECK(has_cycle(arena, pattern, &is_cyclic));
    sm_automorphism_search *search;
    SM_CHECK(sm_automorphism_search_create(arena, pattern, facts, !is_cyclic || order->wedge_level != SM_NONE,
                                           &search));
    SM_CHECK(SM_NEW(arena, out->orbits, pattern->node_count));
    for (uint32_t level = 0; level < pivot_levels(pattern, order) && !gave_up; level++) {
        sm_orbit *orbit = &out->orbits[out->orbit_count];
        SM_CHECK(find_orbit(arena, search, pattern, facts, order->nodes + level, pattern->node_count - level,
                            orbit, &gave_up));
        out->orbit_count += !gave_up && orbit->count > 1 &&
                            (!orbit->allows_ties || (is_cyclic && order->wedge_level == SM_NONE));
        sm_automorphism_fix(search, order->nodes[level]);
    }
    return RC_OK;
}

static void mark_moved(const uint32_t *map, uint32_t count, bool *moved) {
    for (uint32_t i = 0; i < count; i++) moved[i] |= map[i] != i;
}

static void find_needed(const sm_pattern *pattern, sm_symmetry *out) {
    for (const sm_orbit *orbit = out->orbits; orbit < out->orbits + out->orbit_count; orbit++) {
        for (uint32_t i = 1; i < orbit->count; i++) {
            mark_moved(orbit->maps[i].nodes, pattern->node_count, out->needed_nodes);
            mark_moved(orbit->maps[i].rels, pattern->rel_count, out->needed_rels);
        }
    }
    bool moves_needed_rel = false;
    for (uint32_t r = 0; r < pattern->rel_count; r++)
        moves_needed_rel |= out->needed_rels[r] && pattern->rels[r].is_needed;
    out->is_expanded = moves_needed_rel;
    for (uint32_t n = 0; n < pattern->node_count; n++)
        out->is_expanded |= out->needed_nodes[n] && pattern->nodes[n].is_needed;
    for (uint32_t r = 0; r < pattern->rel_count; r++)
        out->needed_rels[r] = (out->needed_rels[r] && moves_needed_rel) || pattern->rels[r].is_needed;
    for (uint32_t n = 0; n < pattern->node_count; n++)
        out->needed_nodes[n] = (out->needed_nodes[n] && out->is_expanded) || pattern->nodes[n].is_needed;
}

static bool are_joined(const sm_pattern *pattern, uint32_t a, uint32_t b) {
    for (const sm_pattern_rel *rel = pattern->rels; rel < pattern->rels + pattern->rel_count; rel++)
        if ((rel->from == a && rel->to == b) || (rel->from == b && rel->to == a)) return true;
    return false;
}

/* The first orbit is one edge, whose ends' whole lists are intersected. */
static bool meets_whole_lists(const sm_pattern *pattern, const sm_symmetry *symmetry) {
    if (!symmetry->orbit_count || symmetry->orbits->count != 2) return false;
    const uint32_t *ends = symmetry->orbits->members;
    for (uint32_t n = 0; n < pattern->node_count; n++)
        if (are_joined(pattern, ends[0], n) && are_joined(pattern, ends[1], n))
            return are_joined(pattern, ends[0], ends[1]);
    return false;
}

sm_rc sm_symmetry_find(sm_arena *arena, const sm_pattern *pattern, const sm_facts *facts,
                       const sm_order *order, bool is_enabled, sm_symmetry *out) {
    *out = (sm_symmetry){.factor = 1};
    SM_CHECK(SM_NEW(arena, out->bounds, (size_t)pattern->node_count * pattern->node_count));
    SM_CHECK(SM_NEW(arena, out->needed_nodes, pattern->node_count));
    SM_CHECK(SM_NEW(arena, out->needed_rels, pattern->rel_count));
    if (is_enabled && pattern->node_count > 1) SM_CHECK(find_orbits(arena, pattern, facts, order, out));
    out->starts_at_hubs = order->wedge_level != SM_NONE || meets_whole_lists(pattern, out);
    static const uint8_t bounds[2][2] = {{LEAF_BELOW, LEAF_NOT_ABOVE}, {LEAF_ABOVE, LEAF_NOT_BELOW}};
    for (uint32_t o = 0; o < out->orbit_count; o++) {
        const sm_orbit *orbit = &out->orbits[o];
        if (__builtin_mul_overflow(out->factor, orbit->count, &out->factor)) out->factor = 0;
        out->allows_ties |= orbit->allows_ties;
        for (uint32_t i = 1; i < orbit->count; i++)
            out->bounds[sm_node_pair(pattern, orbit->members[0], orbit->members[i])] =
                bounds[out->starts_at_hubs][orbit->allows_ties];
    }
    find_needed(pattern, out);
    return RC_OK;
}

bool sm_symmetry_has_tie(const sm_symmetry *symmetry, const sm_vertex *nodes) {
    for (const sm_orbit *orbit = symmetry->orbits; orbit < symmetry->orbits + symmetry->orbit_count; orbit++)
        for (uint32_t i = 1; orbit->allows_ties && i < orbit->count; i++)
            if (nodes[orbit->members[i]] == nodes[orbit->members[0]]) return true;
    return false;
}

static bool is_first_holder(const sm_orbit *orbit, uint32_t member, const sm_vertex *nodes) {
    for (uint32_t i = 0; orbit->allows_ties && i < member; i++)
        if (nodes[orbit->members[i]] == nodes[orbit->members[member]]) return false;
    return true;
}

static sm_rc walk_orbits(const sm_image_walk *walk, uint32_t orbits_left, const sm_binding *match) {
    if (!orbits_left--) return walk->visit(walk->context, match);
    const sm_orbit *orbit = &walk->symmetry->orbits[orbits_left];
    sm_binding *image = &walk->images[orbits_left];
    image->values = match->values;
    image->is_reversed = match->is_reversed;
    SM_CHECK(walk_orbits(walk, orbits_left, match));
    for (uint32_t i = 1; i < orbit->count; i++) {
        const sm_automorphism *map = &orbit->maps[i];
        for (uint32_t n = 0; n < walk->node_count; n++) image->nodes[n] = match->nodes[map->nodes[n]];
        if (!is_first_holder(orbit, i, image->nodes)) continue;
        for (uint32_t r = 0; r < walk->rel_count; r++) image->rels[r] = match->rels[map->rels[r]];
        SM_CHECK(walk_orbits(walk, orbits_left, image));
    }
    return RC_OK;
}

sm_rc sm_symmetry_walk(const sm_image_walk *walk, const sm_binding *match) {
    return walk_orbits(walk, walk->symmetry->orbit_count, match);
}
