#include "engine/plan/clauses.h"

#include "engine/cypher/cypher.h"
#include "engine/plan/value_joins.h"
#include "star/pattern.h"

typedef struct {
    uint32_t clause;  /* that declares it, counted from 1; 0 unless that is a MATCH or a WITH of this query */
    bool is_shortest; /* a condition on it would steer the search, if it stood in the same pattern */
} origin;

typedef struct {
    sm_arena *arena;
    const sm_catalog *catalog;
    origin *origins; /* by slot */
    sm_clauses *clauses;
} arranger;

/* What an expression reads of the clauses from `first` to `last`. */
typedef struct {
    const origin *origins;
    uint32_t first, last;
    bool earlier, earlier_shortest, own; /* the last clause's variables are its own */
} reads;

static void note_read(void *context, uint32_t slot) {
    reads *r = context;
    origin from = r->origins[slot];
    bool is_earlier = from.clause > r->first && from.clause <= r->last;
    r->earlier |= is_earlier;
    r->earlier_shortest |= is_earlier && from.is_shortest;
    r->own |= from.clause == r->last + 1;
}

static reads reads_of(const arranger *a, const sm_ast_expr *expr, uint32_t first, uint32_t last) {
    reads r = {.origins = a->origins, .first = first, .last = last};
    sm_ast_visit_slots(expr, note_read, &r);
    return r;
}

static void note_origins(const arranger *a, uint32_t index) {
    const sm_ast_clause *clause = &a->clauses->items[index];
    const sm_ast_pattern *pattern = &clause->pattern;
    for (uint32_t p = 0; p < pattern->path_count; p++) {
        const sm_ast_path *path = &pattern->paths[p];
        bool is_shortest = path->kind != PATH_PLAIN;
        if (path->slot != SM_NONE) a->origins[path->slot] = (origin){index + 1, is_shortest};
        for (uint32_t i = 0; i < sm_path_element_count(path); i++)
            if (!sm_path_element(path, i)->is_bound)
                a->origins[sm_path_element(path, i)->slot] = (origin){index + 1, is_shortest && i % 2};
    }
    for (uint32_t i = 0; i < clause->projection.item_count; i++)
        if (clause->projection.items[i].expr->kind != EXPR_VARIABLE)
            a->origins[clause->projection.items[i].slot] = (origin){index + 1, false};
}

static bool keeps_each_row(const sm_ast_clause *clause) {
    const sm_ast_projection *projection = &clause->projection;
    return clause->kind == CLAUSE_WITH && !projection->is_distinct && !projection->aggregate_count &&
           !projection->order_count && !projection->skip && !projection->limit;
}

static bool does_nothing(const sm_ast_clause *clause) {
    for (uint32_t i = 0; i < clause->projection.item_count; i++)
        if (clause->projection.items[i].expr->kind != EXPR_VARIABLE) return false;
    return keeps_each_row(clause) && !clause->where;
}

static sm_rc add_condition(sm_arena *arena, sm_ast_expr **where, sm_ast_expr *condition) {
    sm_ast_expr *first = *where;
    *where = condition;
    if (!first) return RC_OK;
    sm_ast_expr **args =
        (sm_ast_expr **)sm_arena_copy(arena, (sm_ast_expr *[]){first, condition}, 2 * sizeof(sm_ast_expr *));
    if (!args) return RC_LIMIT;
    SM_CHECK(SM_NEW(arena, *where, 1));
    **where = (sm_ast_expr){EXPR_AND,
                            {first->span.start, condition->span.end},
                            args,
                            2,
                            .height = SM_MAX(first->height, condition->height) + 1};
    return RC_OK;
}

static sm_rc move_where_up(const arranger *a, uint32_t index) {
    sm_ast_clause *with = &a->clauses->items[index], *match = with - 1;
    if (!keeps_each_row(with) || !with->where || !sm_is_plain_match(match) ||
        !sm_ast_is_deterministic(with->where) || (match->where && match->where->height >= SM_MOST_NESTING))
        return RC_OK;
    reads r = reads_of(a, with->where, index - 1, index);
    if (r.own || r.earlier_shortest) return RC_OK;
    SM_CHECK(add_condition(a->arena, &match->where, with->where));
    with->where = NULL;
    return RC_OK;
}

/* Asks whether clause `last` is better off, or only right, with the clauses from `first` as its input. */
typedef struct {
    const arranger *a;
    uint32_t first, last;
    bool has_variable_length;
} question;

static reads reads_in(const question *q, const sm_ast_expr *expr) {
    return reads_of(q->a, expr, q->first, q->last);
}

/* Whether an index could find a node by the key, once the earlier clauses have given the value. */
static bool is_lookup(const question *q, const sm_ast_name *key, const sm_ast_expr *value) {
    reads r = reads_in(q, value);
    return r.earlier && !r.own && sm_catalog_has_index(q->a->catalog, key->text, key->length);
}

static bool compares_for_lookup(const question *q, const sm_ast_expr *property, const sm_ast_expr *value) {
    return property->kind == EXPR_PROPERTY && reads_in(q, property).own &&
           is_lookup(q, &property->name, value);
}

static bool condition_wants_input(const question *q, const sm_ast_expr *expr) {
    switch (expr->kind) {
    case EXPR_NOT:
    case EXPR_AND:
        for (uint32_t i = 0; i < expr->arg_count; i++)
            if (condition_wants_input(q, expr->args[i])) return true;
        return false;
    case EXPR_ALL ... EXPR_NONE: /* with an input, each edge can be tested as the path grows */
        return q->has_variable_length && reads_in(q, expr->args[0]).own && reads_in(q, expr->args[1]).earlier;
    case EXPR_IN:
        return compares_for_lookup(q, expr->args[0], expr->args[1]);
    case EXPR_COMPARE:
        return expr->comparison == COMPARE_EQ && (compares_for_lookup(q, expr->args[0], expr->args[1]) ||
                                                  compares_for_lookup(q, expr->args[1], expr->args[0]));
    default:
        return false;
    }
}

static bool path_wants_input(question *q, const sm_ast_path *path) {
    for (uint32_t i = 0; i < path->relationship_count; i++) {
        const sm_ast_relationship *rel = &path->relationships[i];
        bool is_variable = rel->is_variable_length || path->kind != PATH_PLAIN;
        q->has_variable_length |= is_variable;
        /* The match can start from a relationship that it is given. */
        if (rel->element.is_bound || (is_variable && reads_in(q, rel->element.properties).earlier))
            return true;
    }
    for (const sm_ast_element *node = path->nodes; node <= path->nodes + path->relationship_count; node++)
        for (uint32_t i = 0; node->properties && !node->is_bound && i < node->properties->arg_count; i++)
            if (is_lookup(q, &node->properties->names[i], node->properties->args[i])) return true;
    return false;
}

static bool wants_input(const arranger *a, uint32_t first, uint32_t last) {
    question q = {a, first, last, false};
    const sm_ast_clause *clause = &a->clauses->items[last];
    for (uint32_t i = 0; i < clause->pattern.path_count; i++)
        if (path_wants_input(&q, &clause->pattern.paths[i])) return true;
    return clause->where &&
           (reads_in(&q, clause->where).earlier_shortest || condition_wants_input(&q, clause->where));
}

bool sm_clause_is_random(const sm_ast_clause *clause) {
    sm_ast_clause alone = *clause;
    alone.next = NULL;
    return !sm_ast_is_deterministic(&(sm_ast_expr){EXPR_EXISTS, .query = &(sm_ast_query){.clauses = &alone}});
}

typedef struct {
    uint32_t first;
    size_t nodes, relationships; /* at most */
} run;

/* False if the run is now larger than a pattern may be. */
static bool add_to_run(const arranger *a, uint32_t index, run *r) {
    const sm_ast_pattern *pattern = &a->clauses->items[index].pattern;
    for (uint32_t p = 0; p < pattern->path_count; p++) {
        const sm_ast_path *path = &pattern->paths[p];
        r->relationships += path->relationship_count;
        for (const sm_ast_element *node = path->nodes; node <= path->nodes + path->relationship_count; node++)
            r->nodes += !node->is_bound || a->origins[node->slot].clause <= r->first;
    }
    return r->nodes <= SM_MOST_PATTERN_NODES && r->relationships <= SM_MOST_PATTERN_RELS;
}

static void find_runs(const arranger *a) {
    sm_ast_clause *items = a->clauses->items;
    run current = {0};
    for (uint32_t i = 0; i < a->clauses->count; i++) {
        items[i].next = i + 1 < a->clauses->count ? &items[i + 1] : NULL;
        bool continues = i > 0 && sm_is_plain_match(&items[i - 1]) && sm_is_plain_match(&items[i]) &&
                         a->clauses->run_starts[i] != i && !sm_clause_is_random(&items[i - 1]) &&
                         !wants_input(a, current.first, i) && add_to_run(a, i, &current);
        if (!continues) {
            current = (run){.first = i};
            add_to_run(a, i, &current);
        }
        a->clauses->run_starts[i] = current.first;
    }
}

sm_rc sm_clauses_arrange(sm_arena *arena, const sm_catalog *catalog, const sm_ast_statement *statement,
                         const sm_ast_query *query, sm_clauses *out) {
    arranger a = {arena, catalog, NULL, out};
    uint32_t most = 0;
    for (const sm_ast_clause *clause = query->clauses; clause; clause = clause->next) most++;
    *out = (sm_clauses){0};
    SM_CHECK(SM_NEW(arena, a.origins, statement->slot_count));
    SM_CHECK(SM_NEW(arena, out->items, most));
    for (const sm_ast_clause *clause = query->clauses; clause; clause = clause->next) {
        out->items[out->count] = *clause;
        note_origins(&a, out->count);
        if (out->count > 0) SM_CHECK(move_where_up(&a, out->count));
        out->count += !does_nothing(&out->items[out->count]);
    }
    SM_CHECK(sm_separate_value_joins(arena, catalog, statement, out));
    for (uint32_t i = 0; i < out->count; i++) note_origins(&a, i);
    find_runs(&a);
    return RC_OK;
}
