/* The plan is built from the last step to the first, so that each step is made knowing which slots the later
 * ones read and what they demand of its rows. What nothing reads is left out. */
#include "engine/plan/plan.h"

#include "engine/plan/distinct.h"
#include "engine/plan/lengths.h"
#include "engine/plan/survey.h"
#include "engine/plan/union.h"
#include "storage/runtime/memory.h"

/* Stands for a LIMIT whose value is known only when the statement runs. */
#define GUESSED_ROW_GOAL 1000

typedef struct {
    sm_arena *arena;
    const sm_catalog *catalog;
    const sm_ast_statement *statement;
    const sm_plan_options *options;
    sm_survey survey;
    sm_clauses clauses;
    uint32_t first_slot, slot_count; /* those below the first belong to an outer query */
    sm_step *steps;                  /* those planned so far */
    bool *needed;                    /* by slot: they read it */
    sm_slot_reads *reads;            /* by slot: how they read it */
    bool once_per_nodes;             /* they rely on that of the MATCH before them */
    sm_demand demand;                /* theirs */
    bool is_random;                  /* the first of them has an expression that is not deterministic */
} planner;

static void need_slot(void *context, uint32_t slot) {
    planner *p = context;
    p->needed[slot] = true;
    p->reads[slot].reads++;
}

static void need_expr(planner *p, const sm_ast_expr *expr) {
    if (!expr) return;
    sm_ast_visit_slots(expr, need_slot, p);
    sm_note_lengths(p->arena, p->reads, expr);
    p->is_random |= !sm_ast_is_deterministic(expr);
}

static sm_rc prepend(planner *p, sm_step_kind kind, uint32_t most_items, sm_step **out) {
    sm_step *step;
    SM_CHECK(SM_NEW(p->arena, step, 1));
    *step = (sm_step){.kind = kind, .next = p->steps, .demand = p->demand};
    *out = p->steps = step;
    return SM_NEW(p->arena, step->items, most_items);
}

/* Ends the planning of the first step: its items' inputs are needed, and a random one must see each row. */
static sm_rc need_inputs(planner *p) {
    sm_step *step = p->steps;
    for (uint32_t i = 0; i < step->item_count; i++)
        if (step->items[i].slot != SM_NONE) p->needed[step->items[i].slot] = false;
    for (uint32_t i = 0; i < step->item_count; i++) need_expr(p, step->items[i].expr);
    if (!p->is_random) return RC_OK;
    p->is_random = p->demand.ignores_repeats = false;
    return prepend(p, STEP_SEPARATE, 0, &step);
}

static void add_item(sm_step *step, const sm_ast_item *item) {
    step->items[step->item_count++] =
        (sm_plan_item){.expr = item->expr, .slot = item->slot, .name = item->name};
}

static sm_rc plan_filter(planner *p, const sm_ast_expr *condition) {
    sm_step *step;
    SM_CHECK(prepend(p, STEP_FILTER, 1, &step));
    add_item(step, &(sm_ast_item){.expr = (sm_ast_expr *)condition, .slot = SM_NONE});
    return need_inputs(p);
}

static sm_rc plan_unwind(planner *p, const sm_ast_item *item) {
    sm_step *step;
    SM_CHECK(prepend(p, STEP_UNWIND, 1, &step));
    add_item(step, item);
    if (!p->needed[item->slot]) step->items[0].slot = SM_NONE;
    return need_inputs(p);
}

static bool is_count_literal(const sm_ast_expr *expr) {
    return expr->kind == EXPR_LITERAL && expr->literal.kind == VALUE_INTEGER && expr->literal.integer >= 0;
}

uint64_t sm_step_literal_bound(const sm_step *step) {
    if (!step->limit || !is_count_literal(step->limit) || (step->skip && !is_count_literal(step->skip)))
        return 0;
    return (uint64_t)step->limit->literal.integer + (step->skip ? (uint64_t)step->skip->literal.integer : 0);
}

static sm_rc list_needed(const planner *p, uint32_t **slots, uint32_t *count) {
    uint32_t needed = 0;
    for (uint32_t slot = p->first_slot; slot < p->slot_count; slot++) needed += p->needed[slot];
    SM_CHECK(SM_NEW(p->arena, *slots, needed));
    for (uint32_t slot = p->first_slot; slot < p->slot_count; slot++)
        if (p->needed[slot]) (*slots)[(*count)++] = slot;
    return RC_OK;
}

static sm_rc plan_slice(planner *p, const sm_ast_projection *projection) {
    sm_step *step;
    SM_CHECK(prepend(p, STEP_SLICE, 0, &step));
    step->skip = projection->skip;
    step->limit = projection->limit;
    if (p->options->merges_shares) SM_CHECK(list_needed(p, &step->slots, &step->slot_count));
    p->demand.order_matters = true;
    p->demand.ignores_repeats = false;
    if (step->limit) {
        p->demand.may_wait = false;
        uint64_t bound = sm_step_literal_bound(step);
        p->demand.row_goal = bound ? bound : GUESSED_ROW_GOAL;
    }
    return RC_OK;
}

/* A key that repeats an item reads the item's slot, so that it is computed once. */
static sm_rc share_with_item(planner *p, const sm_ast_projection *projection, const sm_ast_expr **key) {
    if ((*key)->kind == EXPR_VARIABLE || !sm_ast_is_deterministic(*key)) return RC_OK;
    for (uint32_t i = 0; i < projection->item_count; i++) {
        if (!sm_ast_equal(*key, projection->items[i].expr, SM_NONE, SM_NONE)) continue;
        sm_ast_expr *variable;
        SM_CHECK(SM_NEW(p->arena, variable, 1));
        *variable =
            (sm_ast_expr){.kind = EXPR_VARIABLE, .span = (*key)->span, .slot = projection->items[i].slot};
        *key = variable;
        break;
    }
    return RC_OK;
}

static sm_rc plan_sort(planner *p, const sm_ast_projection *projection) {
    sm_step *step;
    SM_CHECK(prepend(p, STEP_SORT, projection->order_count, &step));
    step->skip = projection->skip;
    step->limit = projection->limit;
    for (uint32_t i = 0; i < projection->order_count; i++) {
        const sm_ast_sort_key *key = &projection->order[i];
        step->items[i] = (sm_plan_item){.expr = key->expr, .slot = SM_NONE, .descending = key->descending};
        SM_CHECK(share_with_item(p, projection, &step->items[i].expr));
    }
    step->item_count = projection->order_count;
    SM_CHECK(list_needed(p, &step->slots, &step->slot_count));
    p->demand = (sm_demand){.ignores_repeats = p->demand.ignores_repeats && !step->skip && !step->limit,
                            .may_wait = true};
    return need_inputs(p);
}

static sm_rc plan_distinct(planner *p, const sm_ast_projection *projection) {
    sm_step *step;
    SM_CHECK(prepend(p, STEP_DISTINCT, projection->item_count, &step));
    SM_CHECK(SM_NEW(p->arena, step->slots, projection->item_count));
    for (uint32_t i = 0; i < projection->item_count; i++) {
        add_item(step, &projection->items[i]);
        step->slots[step->slot_count++] = projection->items[i].slot;
        need_slot(p, projection->items[i].slot);
    }
    p->demand.ignores_repeats = true;
    return RC_OK;
}

static bool is_projected(const planner *p, const sm_ast_projection *projection, const sm_ast_item *item) {
    bool is_key = projection->aggregate_count && !item->has_aggregate;
    bool is_in_place = item->expr->kind == EXPR_VARIABLE && item->expr->slot == item->slot;
    return p->needed[item->slot] && !is_key && !is_in_place;
}

static sm_rc plan_project(planner *p, const sm_ast_projection *projection) {
    sm_step *step = NULL;
    for (uint32_t i = 0; i < projection->item_count; i++) {
        if (!is_projected(p, projection, &projection->items[i])) continue;
        if (!step) SM_CHECK(prepend(p, STEP_PROJECT, projection->item_count, &step));
        add_item(step, &projection->items[i]);
        const sm_slot_reads *reads = &p->reads[projection->items[i].slot];
        if (reads->least_reads == reads->reads) sm_note_minimum(p->reads, projection->items[i].expr);
    }
    return step ? need_inputs(p) : RC_OK;
}

static void add_aggregate(planner *p, sm_step *step, sm_ast_expr *call) {
    if (p->once_per_nodes) {
        call->is_distinct = false;
        call->arg_count = 0;
    }
    if (call->aggregate == AGGREGATE_MIN) sm_note_minimum(p->reads, call->args[0]);
    bool counts_rows = call->aggregate == AGGREGATE_COUNT && !call->is_distinct && call->arg_count == 1 &&
                       call->args[0]->kind == EXPR_VARIABLE && p->survey.never_null[call->args[0]->slot];
    step->aggregates[step->aggregate_count++] = (sm_plan_aggregate){call, counts_rows ? 0 : call->arg_count};
    if (call->aggregate == AGGREGATE_COUNT && !call->is_distinct && call->arg_count == 1 && !counts_rows)
        sm_note_null_test(p->reads, call->args[0]);
    p->needed[call->slot] = false;
    p->demand.order_matters |= call->aggregate == AGGREGATE_COLLECT;
    p->demand.ignores_repeats &=
        call->is_distinct || call->aggregate == AGGREGATE_MIN || call->aggregate == AGGREGATE_MAX;
}

static sm_rc plan_aggregate(planner *p, const sm_ast_projection *projection) {
    sm_step *step;
    SM_CHECK(prepend(p, STEP_AGGREGATE, projection->item_count, &step));
    SM_CHECK(SM_NEW(p->arena, step->aggregates, projection->aggregate_count));
    p->demand = (sm_demand){.ignores_repeats = true, .may_wait = true};
    for (uint32_t i = 0; i < projection->aggregate_count; i++)
        if (p->needed[projection->aggregates[i]->slot]) add_aggregate(p, step, projection->aggregates[i]);
    for (uint32_t i = 0; i < projection->item_count; i++)
        if (!projection->items[i].has_aggregate) add_item(step, &projection->items[i]);
    for (uint32_t i = 0; i < step->aggregate_count; i++)
        for (uint32_t k = 0; k < step->aggregates[i].arg_count; k++)
            need_expr(p, step->aggregates[i].call->args[k]);
    return need_inputs(p);
}

static sm_rc plan_projection(planner *p, const sm_ast_clause *clause) {
    const sm_ast_projection *projection = &clause->projection;
    if (clause->where) SM_CHECK(plan_filter(p, clause->where));
    if (projection->order_count)
        SM_CHECK(plan_sort(p, projection));
    else if (projection->skip || projection->limit)
        SM_CHECK(plan_slice(p, projection));
    /* Groups differ in their keys already, and EXISTS takes only one row. */
    bool is_moot =
        projection->aggregate_count || p->once_per_nodes || (!p->steps && p->demand.ignores_repeats);
    if (projection->is_distinct && !is_moot) SM_CHECK(plan_distinct(p, projection));
    SM_CHECK(plan_project(p, projection));
    return projection->aggregate_count ? plan_aggregate(p, projection) : RC_OK;
}

static void forget_pattern(planner *p, const sm_ast_pattern *pattern) {
    for (const sm_ast_path *path = pattern->paths; path < pattern->paths + pattern->path_count; path++) {
        if (path->slot != SM_NONE) p->needed[path->slot] = false;
        for (uint32_t i = 0; i < sm_path_element_count(path); i++)
            if (!sm_path_element(path, i)->is_bound) p->needed[sm_path_element(path, i)->slot] = false;
    }
}

/* Before a MATCH, what it reads is needed, except what it binds itself. */
static void need_match_inputs(planner *p, const sm_ast_clause *clause) {
    const sm_ast_path *paths = clause->pattern.paths, *end = paths + clause->pattern.path_count;
    need_expr(p, clause->where);
    for (const sm_ast_path *path = paths; path < end; path++) {
        for (uint32_t i = 0; i < sm_path_element_count(path); i++) {
            need_slot(p, sm_path_element(path, i)->slot);
            need_expr(p, sm_path_element(path, i)->properties);
        }
    }
    forget_pattern(p, &clause->pattern);
}

static void settle_path_uses(planner *p, const sm_ast_pattern *pattern, sm_path_use *uses) {
    for (const sm_ast_path *path = pattern->paths; path < pattern->paths + pattern->path_count; path++) {
        if (path->slot != SM_NONE) uses[path->slot] = sm_settle_path_use(&p->reads[path->slot], false);
        for (const sm_ast_relationship *rel = path->relationships;
             rel < path->relationships + path->relationship_count; rel++)
            if (rel->is_variable_length && !rel->element.is_bound)
                uses[rel->element.slot] = sm_settle_path_use(&p->reads[rel->element.slot], true);
    }
}

/* A variable that is only tested for null need not come from the match, which can then count. */
static void add_nullable(const planner *p, sm_step *step, uint32_t slot, bool *needed) {
    if (slot == SM_NONE || !needed[slot]) return;
    step->slots[step->slot_count++] = slot;
    needed[slot] = p->reads[slot].null_tests != p->reads[slot].reads;
}

static sm_rc list_nullables(const planner *p, sm_step *step, const sm_ast_pattern *pattern, bool *needed) {
    const sm_ast_path *paths = pattern->paths, *end = paths + pattern->path_count;
    size_t most = 0;
    for (const sm_ast_path *path = paths; path < end; path++) most += 1 + sm_path_element_count(path);
    SM_CHECK(SM_NEW(p->arena, step->slots, most));
    for (const sm_ast_path *path = paths; path < end; path++) {
        add_nullable(p, step, path->slot, needed);
        for (uint32_t i = 0; i < sm_path_element_count(path); i++)
            if (!sm_path_element(path, i)->is_bound)
                add_nullable(p, step, sm_path_element(path, i)->slot, needed);
    }
    return RC_OK;
}

static sm_rc plan_match(planner *p, const sm_ast_clause *clauses, uint32_t count) {
    sm_step *step;
    SM_CHECK(prepend(p, clauses->is_optional ? STEP_OPTIONAL : STEP_MATCH, 0, &step));
    bool *needed = sm_arena_copy(p->arena, p->needed, p->slot_count * sizeof *p->needed);
    if (!needed) return RC_LIMIT;
    if (step->kind == STEP_OPTIONAL) SM_CHECK(list_nullables(p, step, &clauses->pattern, needed));
    if (step->kind == STEP_OPTIONAL && !step->slot_count && p->demand.ignores_repeats) {
        p->steps = step->next; /* it could only repeat rows */
        return RC_OK;
    }
    sm_path_use *path_uses;
    SM_CHECK(SM_NEW(p->arena, path_uses, p->slot_count));
    for (uint32_t i = 0; i < count; i++) settle_path_uses(p, &clauses[i].pattern, path_uses);
    step->match = (sm_match_request){
        .first = clauses,
        .clause_count = count,
        .needed = needed,
        .ignores_repeats = p->demand.ignores_repeats && !p->once_per_nodes,
        .row_goal = p->demand.row_goal,
        .options = *p->options,
        .path_uses = path_uses,
        .once_per_nodes = p->once_per_nodes,
    };
    p->once_per_nodes = false;
    for (uint32_t i = count; i-- > 0;) need_match_inputs(p, &clauses[i]);
    p->demand.order_matters = false;
    p->demand.feeds_match = true;
    return need_inputs(p);
}

static void need_written(void *context, const sm_ast_expr *expr) {
    need_expr(context, expr);
}

/* Before a clause that writes, the variables that it is given are needed, and not those that it binds. */
static void need_write_inputs(planner *p, const sm_ast_clause *clause) {
    for (const sm_ast_clause *inner = clause->body; inner; inner = inner->next) need_write_inputs(p, inner);
    for (const sm_ast_path *path = clause->pattern.paths;
         path < clause->pattern.paths + clause->pattern.path_count; path++)
        for (uint32_t i = 0; i <= path->relationship_count; i++) need_slot(p, path->nodes[i].slot);
}

static void forget_write_outputs(planner *p, const sm_ast_clause *clause) {
    for (const sm_ast_clause *inner = clause->body; inner; inner = inner->next)
        forget_write_outputs(p, inner);
    if (clause->kind == CLAUSE_FOREACH) p->needed[clause->unwind.slot] = false;
    forget_pattern(p, &clause->pattern);
}

static sm_rc plan_write(planner *p, const sm_ast_clause *clause) {
    sm_step *step;
    SM_CHECK(prepend(p, STEP_WRITE, 0, &step));
    step->clause = clause;
    SM_CHECK(list_needed(p, &step->slots, &step->slot_count));
    sm_ast_visit_written(clause, need_written, p);
    need_write_inputs(p, clause);
    forget_write_outputs(p, clause);
    SM_CHECK(list_needed(p, &step->input_slots, &step->input_slot_count));
    p->demand = (sm_demand){.order_matters = true, .may_wait = true};
    p->is_random = false; /* it takes equal rows one at a time anyway */
    return plan_project(p, &clause->projection);
}

/* That rests on the catalog, which a statement that writes leaves behind. */
static sm_rc consider_once_per_nodes(planner *p, uint32_t projection) {
    if (!projection || p->statement->writes || !sm_is_plain_match(&p->clauses.items[projection - 1]) ||
        p->options->disabled & OPTIMIZE_FACTORIZE)
        return RC_OK;
    sm_match_context context = {p->catalog, p->statement, p->clauses.items,
                                p->clauses.run_starts[projection - 1], projection};
    return sm_match_makes_distinct(p->arena->job, &context, &p->once_per_nodes);
}

static sm_rc plan_clauses(planner *p) {
    for (uint32_t end = p->clauses.count, first; end > 0; end = first) {
        first = p->clauses.run_starts[end - 1];
        const sm_ast_clause *clause = &p->clauses.items[first];
        if (clause->kind == CLAUSE_MATCH) {
            SM_CHECK(plan_match(p, clause, end - first));
        } else if (clause->kind == CLAUSE_UNWIND) {
            SM_CHECK(plan_unwind(p, &clause->unwind));
        } else if (sm_ast_is_write(clause)) {
            SM_CHECK(plan_write(p, clause));
        } else {
            SM_CHECK(consider_once_per_nodes(p, first));
            SM_CHECK(plan_projection(p, clause));
        }
    }
    return RC_OK;
}

static bool has_limit_of_one(const sm_step *step) {
    return step->limit && is_count_literal(step->limit) && step->limit->literal.integer <= 1;
}

/* Tells each step, first to last, how its rows arrive. Ordered rows never come from a parallel task. */
static void describe_inputs(sm_step *steps, bool runs_once) {
    bool is_single = true, is_ordered = true;
    for (sm_step *step = steps; step; step = step->next) {
        step->input_is_ordered = is_ordered;
        step->match.single_input = is_single && runs_once;
        if (step->kind == STEP_MATCH || step->kind == STEP_OPTIONAL) {
            is_single = is_ordered = false;
        } else if (step->kind == STEP_UNWIND) {
            is_single = false;
            is_ordered = sm_step_keeps_order(step);
        } else if (step->kind == STEP_AGGREGATE || step->kind == STEP_DISTINCT) {
            is_single |= step->kind == STEP_AGGREGATE && step->item_count == 0;
            is_ordered = is_single || sm_step_keeps_order(step);
        } else if (step->kind == STEP_WRITE) {
            is_single &= step->clause->kind != CLAUSE_MERGE;
            is_ordered = true;
        } else if (step->kind == STEP_SORT || step->kind == STEP_SLICE) {
            is_ordered |= step->kind == STEP_SORT;
            is_single |= is_ordered && has_limit_of_one(step);
        }
    }
}

static sm_rc plan_query(planner *p, const sm_ast_query *query, bool wants_columns, sm_plan *out) {
    p->slot_count = p->statement->slot_count;
    SM_CHECK(sm_survey_query(p->arena, p->statement, query, &p->survey));
    SM_CHECK(sm_clauses_arrange(p->arena, p->catalog, p->statement, query, &p->clauses));
    SM_CHECK(SM_NEW(p->arena, p->needed, p->slot_count));

    *out = (sm_plan){.reads_properties = p->survey.reads_properties};
    const sm_ast_clause *last = query->clauses;
    while (last->next) last = last->next;
    if (wants_columns && last->kind == CLAUSE_RETURN) {
        out->columns = last->projection.items;
        out->column_count = last->projection.item_count;
    }
    p->reads = sm_alloc_zeroed(p->arena->job, p->slot_count * sizeof *p->reads, "planning");
    if (!p->reads) return RC_LIMIT;
    for (uint32_t i = 0; i < out->column_count; i++) need_slot(p, out->columns[i].slot);
    sm_rc rc = plan_clauses(p);
    sm_free(p->reads);
    out->steps = p->steps;
    return rc;
}

sm_rc sm_plan_create(sm_arena *arena, const sm_catalog *catalog, const sm_ast_statement *statement,
                     const sm_ast_query *query, const sm_plan_options *options, sm_plan *out) {
    if (query->next) return sm_plan_union(arena, catalog, statement, query, NULL, options, out);
    planner p = {arena, catalog, statement, options, .demand.order_matters = true};
    SM_CHECK(plan_query(&p, query, true, out));
    describe_inputs(out->steps, true);
    return RC_OK;
}

sm_subquery_yield sm_subquery_yield_of(const sm_ast_expr *subquery) {
    static const sm_subquery_yield by_path[] = {
        [PATH_PLAIN] = YIELD_EXISTENCE, [PATH_SHORTEST] = YIELD_FIRST, [PATH_ALL_SHORTEST] = YIELD_LIST};
    if (subquery->kind == EXPR_PATTERN) return by_path[subquery->pattern->paths[0].kind];
    if (subquery->kind == EXPR_PATTERN_COMPREHENSION || subquery->kind == EXPR_COLLECT) return YIELD_LIST;
    return subquery->kind == EXPR_COUNT ? YIELD_COUNT : YIELD_EXISTENCE;
}

/* An expression's pattern as MATCH ... RETURN ... */
typedef struct {
    sm_ast_query query;
    sm_ast_clause match, result;
    sm_ast_path path;
    sm_ast_item item;
    sm_ast_expr variable;
} spelled_out;

static void spell_out(const sm_ast_expr *expr, spelled_out *s) {
    s->query.clauses = &s->match;
    s->path = expr->pattern->paths[0];
    s->match = (sm_ast_clause){CLAUSE_MATCH, expr->span, .pattern = {expr->pattern->mode, &s->path, 1}};
    if (sm_subquery_yield_of(expr) == YIELD_EXISTENCE) return;
    s->match.next = &s->result;
    s->result =
        (sm_ast_clause){CLAUSE_RETURN, expr->span, .projection = {.items = &s->item, .item_count = 1}};
    s->item.slot = expr->slot;
    if (expr->kind == EXPR_PATTERN_COMPREHENSION) {
        s->match.where = expr->args[0];
        s->item.expr = expr->args[1];
    } else {
        s->path.slot = expr->slot;
        s->variable = (sm_ast_expr){EXPR_VARIABLE, expr->span, .slot = expr->slot};
        s->item.expr = &s->variable;
    }
}

sm_rc sm_plan_subquery(sm_arena *arena, const sm_catalog *catalog, const sm_ast_statement *statement,
                       const sm_ast_expr *subquery, const sm_plan_options *options, sm_plan *out) {
    const sm_ast_query *query = subquery->query;
    if (query && query->next) return sm_plan_union(arena, catalog, statement, query, subquery, options, out);
    if (!query) {
        spelled_out *spelled;
        SM_CHECK(SM_NEW(arena, spelled, 1));
        spell_out(subquery, spelled);
        query = &spelled->query;
    }
    bool is_collect = subquery->kind == EXPR_COLLECT;
    bool wants_one = sm_subquery_yield_of(subquery) == YIELD_EXISTENCE;
    planner p = {
        arena,
        catalog,
        statement,
        options,
        .first_slot = subquery->slot,
        .demand = {.order_matters = is_collect, .ignores_repeats = wants_one, .row_goal = wants_one}};
    SM_CHECK(plan_query(&p, query, !subquery->query || is_collect || query->column_count, out));
    describe_inputs(out->steps, false);
    return RC_OK;
}
