#include "join/focus.h"

#include <math.h>

#include "storage/runtime/pool.h"

enum { FIRST_SLICE = 16, FEWEST_SLICES = 16, GUESSED_ROW_BYTES = 8 };

/* NULL if no property is read, or if all of them would fit. */
static sm_column_cache *cache_under_pressure(const sm_matching *matching) {
    sm_reader *reader = matching->host->reader(matching->host, 0);
    sm_column_cache *cache = reader ? sm_reader_cache(reader) : NULL;
    return cache && sm_column_cache_room(cache) < sm_store_disk_bytes(matching->store) ? cache : NULL;
}

static bool is_read(const sm_join_plan *plan, uint32_t node) {
    const sm_pattern *pattern = plan->problem->pattern;
    for (uint32_t t = 0; t < pattern->test_count; t++)
        if (plan->stars.places[t] >= PLACE_JOIN && !pattern->tests[t].is_probe &&
            sm_indexes_have(pattern->tests[t].nodes, node))
            return true;
    return plan->symmetry.needed_nodes[node];
}

sm_rc sm_focus_init(sm_focus *focus, sm_arena *arena, const sm_matching *matching, const sm_join_plan *plan) {
    const sm_pattern *pattern = matching->pattern;
    *focus =
        (sm_focus){matching->job, cache_under_pressure(matching), plan->order.nodes[0], .slice = FIRST_SLICE};
    bool suits = focus->cache && plan->problem->options.single_input;
    for (uint32_t r = 0; r < pattern->rel_count; r++) suits &= !pattern->rels[r].is_variable;
    for (uint32_t level = 1; suits && level < pattern->node_count; level++)
        if (is_read(plan, plan->order.nodes[level]))
            SM_CHECK(sm_indexes_add(arena, &focus->nodes, plan->order.nodes[level]));
    if (focus->nodes.count > SM_MOST_FOCUSED) focus->nodes.count = 0;
    return RC_OK;
}

typedef struct {
    sm_focus *focus;
    sm_vertex_range *ranges;
    sm_rc (*join)(void *context);
    void *context;
    sm_vertex_range chosen[SM_MOST_FOCUSED];
} focusing;

static sm_rc run_combinations(focusing *f, uint32_t index) {
    sm_focus *focus = f->focus;
    if (index == focus->nodes.count) {
        sm_column_cache_focus(focus->cache, f->chosen, index);
        focus->made++;
        return f->join(f->context);
    }
    sm_vertex_range *range = &f->ranges[focus->nodes.items[index]], whole = *range;
    sm_rc rc = RC_OK;
    for (sm_vertex first = whole.first; rc == RC_OK && first < whole.end; first = f->chosen[index].end) {
        *range = f->chosen[index] = (sm_vertex_range){first, first + SM_MIN(whole.end - first, focus->span)};
        rc = run_combinations(f, index + 1);
    }
    *range = whole;
    return rc;
}

/* `seconds` is what all workers together have spent on the last slice. */
static void consider(const focusing *f, double seconds) {
    sm_focus *focus = f->focus;
    sm_cache_pressure pressure = sm_column_cache_take_pressure(focus->cache);
    uint32_t span = pressure.fitting_nodes / focus->nodes.count;
    if (!span || pressure.misses < pressure.pages) return;
    double combinations = 1;
    for (uint32_t i = 0; i < focus->nodes.count; i++)
        combinations *= ceil((double)sm_range_size(f->ranges[focus->nodes.items[i]]) / span);
    /* Each combination repeats only the work up to the nodes that it cuts. */
    if (combinations * (seconds - pressure.seconds) < 2 * seconds) focus->span = span;
}

sm_rc sm_focus_run(sm_focus *focus, sm_vertex_range *ranges, sm_rc (*join)(void *context), void *context) {
    if (!focus->nodes.count) return join(context);
    sm_rc rc = RC_OK;
    focusing f = {focus, ranges, join, context, {{0}}};
    sm_vertex_range *roots = &ranges[focus->first_node], whole = *roots, left = whole;
    while (!focus->span && !sm_range_is_empty(left)) {
        *roots = (sm_vertex_range){left.first, left.first + SM_MIN(sm_range_size(left), focus->slice)};
        left.first = roots->end;
        double start = sm_now();
        SM_TRY(join(context));
        consider(&f, (sm_now() - start) * sm_workers(focus->job));
        if (focus->slice < sm_range_size(whole) / FEWEST_SLICES) focus->slice *= 2;
    }
    *roots = left;
    if (!sm_range_is_empty(left)) rc = run_combinations(&f, 0);
    sm_column_cache_focus(focus->cache, NULL, 0);
done:
    *roots = whole;
    return rc;
}

static sm_rc bytes_read_by(sm_column_cache *cache, const sm_test *test, const sm_candidates *candidates,
                           double *out) {
    *out = 0;
    for (uint32_t i = 0; i < 2; i++) {
        const sm_term *term = i ? &test->right : &test->left;
        bool is_known = test->kind == TEST_COMPARE;
        sm_vertex_range range = candidates[is_known ? term->index : test->nodes.items[i]].range;
        double row_bytes = GUESSED_ROW_BYTES;
        if (is_known)
            SM_CHECK(sm_column_cache_row_bytes(cache, term->column, range.first + sm_range_size(range) / 2,
                                               &row_bytes));
        *out = SM_MAX(*out, row_bytes * sm_range_size(range));
    }
    return RC_OK;
}

sm_rc sm_focus_is_needed_for_scan(const sm_matching *matching, const sm_candidates *candidates, bool *out) {
    const sm_pattern *pattern = matching->pattern;
    sm_column_cache *cache = cache_under_pressure(matching);
    *out = false;
    for (const sm_test *test = pattern->tests; cache && test < pattern->tests + pattern->test_count; test++) {
        double bytes = 0;
        if (sm_test_compares_nodes(test)) SM_CHECK(bytes_read_by(cache, test, candidates, &bytes));
        *out |= bytes > (double)sm_column_cache_room(cache);
    }
    return RC_OK;
}
