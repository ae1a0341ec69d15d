#include "engine/exec/match/index_seeds.h"

#include "index/order.h"
#include "storage/runtime/memory.h"

/* A scan tests about this many values in the time that one seed takes to look up. */
#define VALUES_PER_SEED 128
#define FEW_SEEDS 64
#define SHARE_OF_MEMORY 16

static bool is_bound(const sm_value *value) {
    return sm_kinds_of(value) & KINDS_SCALAR;
}

/* RC_STOP if the index is of no use. */
static sm_rc collect(sm_store *store, const sm_index_use *use, const sm_value *values,
                     sm_seed_collector *collector) {
    sm_value_range range = {use->low == SM_NONE ? sm_null() : values[use->low],
                            use->high == SM_NONE ? sm_null() : values[use->high], use->kind == USE_PREFIX};
    uint32_t key = sm_store_catalog(store)->columns[use->column].name.key;
    if (use->kind == USE_EQUAL) return sm_collect_ids(collector, store, key, &range.low, 1);
    if (use->kind == USE_LIST)
        return range.low.kind == VALUE_LIST
                   ? sm_collect_ids(collector, store, key, range.low.items, range.low.length)
                   : RC_STOP;
    if ((use->low != SM_NONE && !is_bound(&range.low)) || (use->high != SM_NONE && !is_bound(&range.high)) ||
        (range.is_prefix && range.low.kind != VALUE_STRING))
        return RC_STOP;
    return sm_order_lookup(collector->job, store, use->column, &range, collector->most, sm_collect_seed,
                           collector);
}

static sm_rc keep(sm_arena *arena, sm_seeds found, sm_seeds *out) {
    sm_vertex *ids = sm_arena_alloc(arena, found.count * sizeof *ids + SM_SLACK);
    if (!ids) return RC_LIMIT;
    *out = (sm_seeds){found.count ? memcpy(ids, found.ids, found.count * sizeof *ids) : ids, found.count};
    return RC_OK;
}

sm_rc sm_index_seeds_find(sm_arena *arena, sm_store *store, const sm_pattern_plan *plan,
                          const sm_value *values, size_t memory, sm_seeds **out) {
    sm_rc rc = RC_OK;
    sm_seed_buffer buffer = {0};
    size_t affordable = memory / SHARE_OF_MEMORY / SM_MAX(plan->index_use_count, 1) / sizeof(sm_vertex);
    *out = NULL;
    for (uint32_t i = 0; i < plan->index_use_count; i++) {
        const sm_index_use *use = &plan->index_uses[i];
        if (plan->pattern.nodes[use->node].is_seeded) continue;
        size_t most = SM_MIN(affordable, FEW_SEEDS + sm_store_catalog(store)->columns[use->column].values /
                                                         VALUES_PER_SEED);
        sm_seed_collector collector = {arena->job, &buffer,
                                       *out && (*out)[use->node].ids ? (*out)[use->node].count : most};
        buffer.count = 0;
        sm_rc found = collect(store, use, values, &collector);
        if (found == RC_STOP) continue;
        SM_TRY(found);
        if (!*out) SM_TRY(SM_NEW(arena, *out, plan->pattern.node_count));
        SM_TRY(keep(arena, sm_seeds_of(&buffer), &(*out)[use->node]));
    }
done:
    sm_free(buffer.ids);
    return rc;
}
