#include "engine/exec/match/fill.h"

static size_t hops_of(const sm_pattern_plan *plan, uint32_t rel, const sm_binding *binding) {
    return plan->pattern.rels[rel].is_variable ? binding->rels[rel].length / 2 : 1;
}

/* Appends the relationship's edges in the order of the text, each with the node after it unless `is_list`. */
static sm_value *append_hops(const sm_pattern_plan *plan, uint32_t r, bool is_list, const sm_binding *binding,
                             sm_value *out) {
    const sm_pattern_rel *rel = &plan->pattern.rels[r];
    const sm_value *bound = &binding->rels[r];
    if (!rel->is_variable) {
        *out++ = *bound;
        *out++ = sm_node(binding->nodes[plan->is_written_backward[r] ? rel->from : rel->to]);
        return out;
    }
    bool is_reversed = binding->is_reversed[r] != plan->is_written_backward[r];
    for (size_t i = 1; i < bound->length; i += 1 + is_list)
        *out++ = bound->items[is_reversed ? bound->length - 1 - i : i];
    return out;
}

sm_rc sm_fill_path(const sm_pattern_plan *plan, const sm_path_variable *path, bool is_whole,
                   const sm_binding *binding, sm_eval *eval) {
    size_t hops = 0;
    for (uint32_t r = path->first_rel; r < path->first_rel + path->rel_count; r++)
        hops += hops_of(plan, r, binding);
    if (!is_whole) {
        eval->row[path->slot] = sm_integer((int64_t)hops);
        return RC_OK;
    }
    size_t count = path->is_list ? hops : 2 * hops + 1;
    sm_value *items = sm_arena_alloc(&eval->scratch, count * sizeof *items), *out = items;
    if (!items) return RC_LIMIT;
    if (!path->is_list) *out++ = sm_node(binding->nodes[path->first_node]);
    for (uint32_t r = path->first_rel; r < path->first_rel + path->rel_count; r++)
        out = append_hops(plan, r, path->is_list, binding, out);
    eval->row[path->slot] =
        (sm_value){path->is_list ? VALUE_LIST : VALUE_PATH, .length = (uint32_t)count, .items = items};
    return RC_OK;
}
