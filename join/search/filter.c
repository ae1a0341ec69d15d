/* A candidate stays while the node's neighbours can bind its neighbours: each of them at least one, and a
 * group of rivals a different one each, which takes a bipartite matching. That covers arc consistency,
 * degrees and the counts of neighbours by label. */
#include "join/search/builder.h"

#include <string.h>

typedef struct {
    const sm_space *space;
    uint64_t *const *allowed;
    /* The arcs of the current node, group by group. */
    const sm_arc *arcs[SM_MOST_PATTERN_RELS];
    uint32_t group_ends[SM_MOST_PATTERN_RELS], group_count;
    /* The matching of one group. An arc with as many options as the group has arcs is left out of it. */
    uint32_t options[SM_MOST_PATTERN_NODES][SM_MOST_PATTERN_NODES], option_counts[SM_MOST_PATTERN_NODES];
    sm_node_set visited;
    uint32_t *holders; /* by candidate: one more than the member that holds it */
} filter;

static void group_arcs(filter *f, const sm_space_node *node) {
    bool is_grouped[SM_MOST_PATTERN_RELS];
    memset(is_grouped, 0, node->arcs.count);
    f->group_count = 0;
    for (uint32_t count = 0; count < node->arcs.count; f->group_ends[f->group_count++] = count) {
        sm_node_set members = {0};
        for (uint32_t i = 0; i < node->arcs.count; i++) {
            uint32_t to = node->arcs.items[i].to;
            if (is_grouped[i] || sm_nodes_any(sm_nodes_without(members, f->space->nodes[to].rivals)))
                continue;
            is_grouped[i] = true;
            sm_nodes_add(&members, to);
            f->arcs[count++] = &node->arcs.items[i];
        }
    }
}

static uint32_t list_options(const filter *f, const sm_arc *arc, uint32_t candidate, uint32_t most,
                             uint32_t *out) {
    uint32_t count = 0;
    for (sm_neighbours row = sm_neighbours_of(arc->forth, candidate); row.at < row.end; row.at++) {
        for (uint64_t bits = row.at->bits & f->allowed[arc->to][row.at->index]; bits; bits &= bits - 1) {
            out[count++] = sm_lowest_candidate(row.at->index, bits);
            if (count == most) return count;
        }
    }
    return count;
}

static bool find_place(filter *f, uint32_t member) {
    sm_nodes_add(&f->visited, member);
    for (uint32_t i = 0; i < f->option_counts[member]; i++) {
        uint32_t *holder = &f->holders[f->options[member][i]];
        if (*holder && (sm_nodes_have(&f->visited, *holder - 1) || !find_place(f, *holder - 1))) continue;
        *holder = member + 1;
        return true;
    }
    return false;
}

static bool serves_group(filter *f, const sm_arc *const *arcs, uint32_t size, uint32_t candidate) {
    uint32_t members = 0, placed = 0;
    for (uint32_t i = 0; i < size; i++) {
        uint32_t count = list_options(f, arcs[i], candidate, size, f->options[members]);
        if (!count) return false;
        if (count < size) f->option_counts[members++] = count;
    }
    for (; placed < members; placed++) {
        f->visited = (sm_node_set){0};
        if (!find_place(f, placed)) break;
    }
    for (uint32_t m = 0; m < placed; m++)
        for (uint32_t i = 0; i < f->option_counts[m]; i++) f->holders[f->options[m][i]] = 0;
    return placed == members;
}

static bool serves_node(filter *f, uint32_t candidate) {
    for (uint32_t g = 0, first = 0; g < f->group_count; first = f->group_ends[g++])
        if (!serves_group(f, f->arcs + first, f->group_ends[g] - first, candidate)) return false;
    return true;
}

static sm_rc filter_node(filter *f, uint32_t node, bool *has_changed) {
    uint64_t *allowed = f->allowed[node];
    group_arcs(f, &f->space->nodes[node]);
    for (size_t w = 0; w * 64 < f->space->candidate_count; w++) {
        if (allowed[w]) SM_CHECK(sm_job_check(f->space->arena.job));
        for (uint64_t bits = allowed[w]; bits; bits &= bits - 1) {
            if (serves_node(f, sm_lowest_candidate(w, bits))) continue;
            allowed[w] ^= bits & -bits;
            *has_changed = true;
        }
    }
    return RC_OK;
}

sm_rc sm_space_filter(const sm_space *space, uint64_t *const *allowed) {
    sm_rc rc = RC_OK;
    sm_arena arena = {.job = space->arena.job};
    filter *f = sm_arena_alloc(&arena, sizeof *f);
    if (!f) return RC_LIMIT;
    f->space = space;
    f->allowed = allowed;
    SM_TRY(SM_NEW(&arena, f->holders, space->candidate_count));
    sm_job_begin_phase(arena.job, "filtering candidates", 0);
    sm_node_set stale = {0};
    for (uint32_t n = 0; n < space->node_count; n++) sm_nodes_add(&stale, n);
    for (uint32_t n = 0; sm_nodes_any(stale); n = n + 1 < space->node_count ? n + 1 : 0) {
        bool has_changed = false;
        if (!sm_nodes_have(&stale, n)) continue;
        sm_nodes_remove(&stale, n);
        SM_TRY(filter_node(f, n, &has_changed));
        if (has_changed) stale = sm_nodes_either(stale, space->nodes[n].linked);
    }
done:
    sm_arena_release(&arena);
    return rc;
}
