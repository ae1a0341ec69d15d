/* Writes the parts of a match into a row. */
#ifndef SM_FILL_H
#define SM_FILL_H

#include "engine/exec/expr/expr.h"
#include "engine/plan/pattern/pattern_plan.h"

/* Builds a path or a list of relationships in the scratch arena. */
sm_rc sm_fill_path(const sm_pattern_plan *plan, const sm_path_variable *path, bool is_whole,
                   const sm_binding *binding, sm_eval *eval);

static inline sm_rc sm_fill_row(const sm_pattern_plan *plan, const sm_row_fill *fill,
                                const sm_binding *binding, sm_eval *eval) {
    for (uint32_t i = 0; i < fill->nodes.count; i++)
        eval->row[plan->node_slots[fill->nodes.items[i]]] = sm_node(binding->nodes[fill->nodes.items[i]]);
    for (uint32_t i = 0; i < fill->rels.count; i++) {
        uint32_t r = fill->rels.items[i];
        eval->row[plan->rel_slots[r]] =
            plan->pattern.rels[r].is_variable ? binding->rels[r].items[1] : binding->rels[r];
    }
    for (uint32_t i = 0; i < fill->paths.count; i++) {
        const sm_path_variable *path = &plan->paths[fill->paths.items[i]];
        SM_CHECK(sm_fill_path(plan, path, fill != &plan->output || path->use == USE_EDGES, binding, eval));
    }
    return RC_OK;
}

#endif
