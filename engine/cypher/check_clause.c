/* Clauses, and which may stand where. */
#include "engine/cypher/checker.h"

static sm_rc check_clause(sm_checker *c, sm_ast_clause *clause);

static sm_rc check_changes(sm_checker *c, const sm_ast_clause *clause) {
    for (uint32_t i = 0; i < clause->change_count; i++) {
        const sm_ast_change *change = &clause->changes[i];
        bool is_whole = change->target->kind == EXPR_VARIABLE;
        SM_CHECK(sm_check_operand(c, is_whole ? change->target : change->target->args[0],
                                  change->target->kind == EXPR_HAS_LABELS ? KINDS_NODE : KINDS_ELEMENT));
        if (change->target->kind == EXPR_INDEX)
            SM_CHECK(sm_check_operand(c, change->target->args[1], KINDS_STRING));
        SM_CHECK(sm_check_operand(c, change->value, is_whole ? KINDS_KEYED : KINDS_ANY));
    }
    return RC_OK;
}

static sm_rc check_operands(sm_checker *c, const sm_ast_clause *clause, sm_kinds wanted) {
    for (uint32_t i = 0; i < clause->operands->arg_count; i++)
        SM_CHECK(sm_check_operand(c, clause->operands->args[i], wanted));
    return RC_OK;
}

static sm_rc check_foreach(sm_checker *c, sm_ast_clause *clause) {
    size_t bindings = c->scope.count;
    SM_CHECK(sm_check_operand(c, clause->unwind.expr, KINDS_LIST));
    SM_CHECK(sm_declare(c, &clause->unwind.name, KINDS_ANY, &clause->unwind.slot));
    for (sm_ast_clause *inner = clause->body; inner; inner = inner->next) {
        if (!sm_ast_is_write(inner))
            return SM_INVALID(c, inner->span, NULL, "FOREACH can hold only clauses that write");
        SM_CHECK(check_clause(c, inner));
    }
    sm_scope_pop_to(&c->scope, bindings);
    return RC_OK;
}

static sm_rc check_procedure_call(sm_checker *c, sm_ast_clause *clause) {
    SM_CHECK(check_operands(c, clause, KINDS_ANY));
    if (clause->projection.has_star && clause->next)
        return SM_INVALID(c, clause->span, "Name the fields.", "YIELD * must end the statement");
    for (uint32_t i = 0; i < clause->projection.item_count; i++) {
        sm_ast_item *item = &clause->projection.items[i];
        if (item->expr->kind != EXPR_VARIABLE)
            return SM_INVALID(c, item->expr->span, NULL, "YIELD takes the names of fields");
        SM_CHECK(sm_declare_new(c, &item->name, KINDS_ANY, &item->slot));
    }
    return sm_check_condition(c, clause->where);
}

static sm_rc check_clause(sm_checker *c, sm_ast_clause *clause) {
    c->aggregation = (sm_aggregation){.place = "outside the items of WITH and RETURN"};
    switch (clause->kind) {
    case CLAUSE_MATCH:
        return sm_check_match(c, &clause->pattern, &clause->where);
    case CLAUSE_UNWIND:
        SM_CHECK(sm_check_operand(c, clause->unwind.expr, KINDS_ANY));
        return sm_declare_new(c, &clause->unwind.name, KINDS_ANY, &clause->unwind.slot);
    case CLAUSE_WITH:
    case CLAUSE_RETURN:
        return sm_check_projection(c, clause);
    case CLAUSE_DELETE:
        return check_operands(c, clause, KINDS_ELEMENT | KINDS_PATH);
    case CLAUSE_FOREACH:
        return check_foreach(c, clause);
    case CLAUSE_CALL:
        return check_procedure_call(c, clause);
    default: /* CREATE, MERGE, SET and REMOVE have a pattern, changes or both */
        SM_CHECK(sm_check_creation(c, &clause->pattern, clause->kind == CLAUSE_MERGE));
        return check_changes(c, clause);
    }
}

static const sm_ast_clause *last_clause(const sm_ast_query *query) {
    const sm_ast_clause *clause = query->clauses;
    while (clause->next) clause = clause->next;
    return clause;
}

static sm_rc check_part(sm_checker *c, const sm_ast_query *part, bool is_subquery) {
    const sm_ast_clause *last = last_clause(part);
    for (sm_ast_clause *clause = part->clauses; clause; clause = clause->next) {
        if (is_subquery && sm_ast_is_write(clause))
            return SM_INVALID(c, clause->span, NULL, "a subquery in an expression cannot write");
        if (is_subquery && clause->kind == CLAUSE_CALL)
            return sm_unsupported_at(c->arena->job, c->statement, clause->span, "CALL inside an expression");
        uint32_t first_slot = c->statement->slot_count;
        SM_CHECK(check_clause(c, clause));
        if (sm_ast_is_write(clause)) SM_CHECK(sm_hoist_subqueries(c, clause, first_slot));
        c->statement->writes |= sm_ast_is_write(clause);
    }
    sm_scope_pop_to(&c->scope, c->outer_bindings);
    if (is_subquery || last->kind == CLAUSE_RETURN || last->kind == CLAUSE_CALL || sm_ast_is_write(last))
        return RC_OK;
    return SM_INVALID(c, ((sm_span){last->span.end, last->span.end}), "Add RETURN and what you want to see.",
                      "a query must end with RETURN or a clause that writes");
}

/* Puts the columns of `other` in the order of `first`. False if they are not the same. */
static bool align_columns(const sm_ast_clause *first, const sm_ast_clause *other) {
    uint32_t count = first->kind == CLAUSE_RETURN ? first->projection.item_count : 0;
    if (count != (other->kind == CLAUSE_RETURN ? other->projection.item_count : 0)) return false;
    sm_ast_item *items = other->projection.items;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t found = i;
        while (!sm_ast_same_name(&first->projection.items[i].name, &items[found].name))
            if (++found == count) return false;
        sm_ast_item item = items[found];
        items[found] = items[i];
        items[i] = item;
    }
    return true;
}

static sm_rc declare_union_columns(sm_checker *c, sm_ast_query *query, const sm_ast_clause *last) {
    query->column_count = last->kind == CLAUSE_RETURN ? last->projection.item_count : 0;
    SM_CHECK(SM_NEW(c->arena, query->columns, query->column_count));
    for (uint32_t i = 0; i < query->column_count; i++) {
        sm_ast_item *column = &query->columns[i];
        column->name = last->projection.items[i].name;
        SM_CHECK(sm_new_slot(c, last->span, &column->slot));
        SM_CHECK(SM_NEW(c->arena, column->expr, 1));
        *column->expr = (sm_ast_expr){EXPR_VARIABLE, last->span, .name = column->name, .slot = column->slot};
    }
    return RC_OK;
}

sm_rc sm_check_query(sm_checker *c, sm_ast_query *query, bool is_subquery) {
    size_t outer_bindings = c->outer_bindings;
    uint32_t outer_slots = c->outer_slots;
    c->outer_bindings = c->scope.count;
    c->outer_slots = c->statement->slot_count;
    const sm_ast_clause *columns = last_clause(query);
    for (const sm_ast_query *part = query; part; part = part->next) {
        SM_CHECK(check_part(c, part, is_subquery));
        const sm_ast_clause *last = last_clause(part);
        if (!align_columns(columns, last))
            return SM_INVALID(c, last->span, NULL, "the parts of a UNION must return the same columns");
    }
    c->outer_bindings = outer_bindings;
    c->outer_slots = outer_slots;
    return query->next ? declare_union_columns(c, query, columns) : RC_OK;
}
