/* Notes the conditions that a property index can answer before the first row comes. Whether that pays depends
 * on their values, so it is decided when the match is opened. */
#include "engine/plan/pattern/builder.h"

sm_rc sm_builder_use_index(const sm_pattern_builder *b, const sm_term *property, sm_index_use_kind kind,
                           uint32_t value) {
    sm_pattern_plan *plan = b->plan;
    if (property->column == SM_NONE || !b->catalog->columns[property->column].is_ordered ||
        sm_expr_reads_row(plan->values.items[value]))
        return RC_OK;
    if (!plan->index_uses) SM_CHECK(SM_NEW(b->arena, plan->index_uses, SM_MOST_INDEX_USES));
    for (sm_index_use *use = plan->index_uses; kind == USE_FROM || kind == USE_UP_TO; use++) {
        if (use == plan->index_uses + plan->index_use_count) break;
        uint32_t *end = kind == USE_FROM ? &use->low : &use->high;
        if (use->node != property->index || use->column != property->column || *end != SM_NONE) continue;
        *end = value;
        return RC_OK;
    }
    if (plan->index_use_count < SM_MOST_INDEX_USES)
        plan->index_uses[plan->index_use_count++] =
            (sm_index_use){kind, property->index, property->column, kind == USE_UP_TO ? SM_NONE : value,
                           kind == USE_FROM ? SM_NONE : value};
    return RC_OK;
}
