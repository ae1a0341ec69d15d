/* Variables and types in expressions. A type is refused only if no value of it could do. */
#include "engine/cypher/checker.h"
#include "engine/cypher/cypher.h"
#include "engine/cypher/lexer.h"

static sm_rc check_variable(sm_checker *c, sm_ast_expr *expr, sm_kinds *kinds) {
    if (!expr->name.text) return RC_OK; /* an anonymous element in its own label expression */
    const sm_binding *binding = sm_scope_find(&c->scope, &expr->name);
    double real;
    if (binding) {
        expr->slot = binding->slot;
        *kinds = binding->kinds;
    } else if (sm_special_float(expr->name.text, expr->name.length, &real)) {
        expr->kind = EXPR_LITERAL;
        expr->literal = sm_float(real);
        *kinds = KINDS_FLOAT;
    } else {
        return SM_INVALID(c, expr->span, NULL, "the variable " SM_NAME " is not defined", expr->name.text);
    }
    return RC_OK;
}

static sm_rc check_parameter(sm_checker *c, sm_ast_expr *expr) {
    const sm_binding *known = sm_scope_find(&c->parameters, &expr->name);
    expr->slot = known ? known->slot : (uint32_t)c->parameters.count;
    if (known) return RC_OK;
    if (expr->slot == SM_MOST_SLOTS)
        return sm_fail_at(c->arena->job, RC_LIMIT, c->statement, expr->span, "Pass them as one list.",
                          "the statement has more than the limit of %d parameters", SM_MOST_SLOTS);
    return sm_scope_push(c->arena->job, &c->parameters, &expr->name, expr->slot, KINDS_ANY);
}

static sm_rc check_args(sm_checker *c, sm_ast_expr *expr, uint32_t first, sm_kinds wanted) {
    for (uint32_t i = first; i < expr->arg_count; i++) SM_CHECK(sm_check_operand(c, expr->args[i], wanted));
    return RC_OK;
}

static sm_rc check_subject_and_args(sm_checker *c, sm_ast_expr *expr, sm_kinds subject, sm_kinds others) {
    SM_CHECK(sm_check_operand(c, expr->args[0], subject));
    return check_args(c, expr, 1, others);
}

/* A property or a label of what is known to be in the graph is sought there. */
static sm_rc check_access(sm_checker *c, sm_ast_expr *expr, sm_kinds wanted) {
    sm_kinds kinds;
    SM_CHECK(sm_check_expr(c, expr->args[0], &kinds));
    if (!sm_kinds_fit(kinds, wanted))
        return sm_fail_type(c->arena->job, c->statement, expr->args[0]->span, kinds, wanted);
    if (kinds != KINDS_NODE && kinds != KINDS_EDGE) return RC_OK;
    if (expr->kind == EXPR_PROPERTY) return sm_note_sought(c, SOUGHT_KEY, &expr->name, 1);
    return sm_note_sought(c, kinds == KINDS_NODE ? SOUGHT_LABEL : SOUGHT_TYPE, expr->names, expr->name_count);
}

static sm_rc check_case(sm_checker *c, sm_ast_expr *expr) {
    for (uint32_t i = 0; i < expr->arg_count; i++) {
        bool is_condition = !expr->args[0] && i % 2 == 1 && i + 1 < expr->arg_count;
        SM_CHECK(is_condition ? sm_check_condition(c, expr->args[i])
                              : sm_check_operand(c, expr->args[i], KINDS_ANY));
    }
    return RC_OK;
}

static sm_rc check_loop_body(sm_checker *c, sm_ast_expr *expr) {
    SM_CHECK(sm_declare(c, &expr->name, KINDS_ANY, &expr->slot));
    if (expr->kind == EXPR_REDUCE) {
        sm_ast_expr *accumulator = expr->args[4];
        if (sm_ast_same_name(&accumulator->name, &expr->name))
            return SM_INVALID(c, expr->name.span, NULL, "the two variables of reduce() need different names");
        SM_CHECK(sm_declare(c, &accumulator->name, KINDS_ANY, &accumulator->slot));
    }
    SM_CHECK(sm_check_condition(c, expr->args[1]));
    return expr->arg_count > 2 ? sm_check_operand(c, expr->args[2], KINDS_ANY) : RC_OK;
}

static sm_rc check_subquery(sm_checker *c, sm_ast_expr *expr) {
    SM_CHECK(sm_check_query(c, expr->query, true));
    const sm_ast_clause *last = expr->query->clauses;
    while (last->next) last = last->next;
    uint32_t columns = last->kind == CLAUSE_RETURN ? last->projection.item_count : 0;
    if (expr->kind == EXPR_COLLECT && columns != 1)
        return SM_INVALID(c, last->span, NULL, "COLLECT {} must end with the RETURN of one column");
    if (expr->kind == EXPR_COUNT && expr->query->next && !expr->query->is_union_all && !columns)
        return SM_INVALID(c, last->span, "Add RETURN, or use UNION ALL.",
                          "a UNION in COUNT {} needs columns to compare");
    return RC_OK;
}

static sm_rc check_body(sm_checker *c, sm_ast_expr *expr) {
    if (sm_ast_is_loop(expr->kind)) return check_loop_body(c, expr);
    expr->slot = c->statement->slot_count;
    if (expr->query) return check_subquery(c, expr);
    if (expr->kind == EXPR_PATTERN_COMPREHENSION || expr->pattern->paths[0].kind != PATH_PLAIN)
        SM_CHECK(sm_new_slot(c, expr->span, &expr->slot));
    SM_CHECK(
        sm_check_match(c, expr->pattern, expr->kind == EXPR_PATTERN_COMPREHENSION ? &expr->args[0] : NULL));
    if (expr->kind == EXPR_PATTERN) return RC_OK;
    if (!expr->args[1])
        return SM_INVALID(c, expr->span, NULL, "a pattern comprehension needs | and a result");
    return sm_check_operand(c, expr->args[1], KINDS_ANY);
}

/* A loop, a pattern or a subquery, whose variables end with it. */
static sm_rc check_scoped(sm_checker *c, sm_ast_expr *expr) {
    if (sm_ast_is_loop(expr->kind)) SM_CHECK(sm_check_operand(c, expr->args[0], KINDS_LIST));
    if (expr->kind == EXPR_REDUCE) SM_CHECK(sm_check_operand(c, expr->args[3], KINDS_ANY));
    size_t bindings = c->scope.count;
    sm_aggregation outer = c->aggregation;
    c->aggregation = (sm_aggregation){.place = "inside a loop over a list or a pattern"};
    SM_CHECK(check_body(c, expr));
    c->aggregation = outer;
    sm_scope_pop_to(&c->scope, bindings);
    return RC_OK;
}

static sm_rc check_pattern_value(sm_checker *c, sm_ast_expr *expr, sm_kinds *kinds) {
    const sm_ast_path *path = expr->pattern->paths;
    *kinds = path->kind == PATH_SHORTEST ? KINDS_PATH : KINDS_LIST;
    if (path->kind == PATH_PLAIN)
        return SM_INVALID(c, expr->span, "Put it in EXISTS {}, COUNT {} or a pattern comprehension.",
                          "a pattern can be a condition, but not a value");
    SM_CHECK(check_scoped(c, expr));
    if (path->nodes[0].is_bound && path->nodes[1].is_bound) return RC_OK;
    return SM_INVALID(c, path->nodes[path->nodes[0].is_bound].span, "Find the node in a MATCH first.",
                      "a shortest path in an expression needs a variable at each end");
}

static sm_kinds kinds_by_form(const sm_ast_expr *expr) {
    if (expr->kind >= EXPR_NOT && expr->kind <= EXPR_REGEX) return KINDS_BOOLEAN;
    if (expr->kind >= EXPR_ALL && expr->kind <= EXPR_SINGLE) return KINDS_BOOLEAN;
    if (expr->kind >= EXPR_SUBTRACT && expr->kind <= EXPR_UNARY_PLUS) return KINDS_NUMBER;
    switch (expr->kind) {
    case EXPR_LITERAL:
        return sm_kinds_of(&expr->literal);
    case EXPR_HAS_LABELS:
    case EXPR_EXISTS:
        return KINDS_BOOLEAN;
    case EXPR_COUNT:
        return KINDS_INTEGER;
    case EXPR_ADD:
        return KINDS_NUMBER | KINDS_SEQUENCE;
    case EXPR_LIST:
    case EXPR_SLICE:
    case EXPR_LIST_COMPREHENSION:
    case EXPR_PATTERN_COMPREHENSION:
    case EXPR_COLLECT:
        return KINDS_LIST;
    case EXPR_MAP:
    case EXPR_MAP_PROJECTION:
        return KINDS_MAP;
    default:
        return KINDS_ANY;
    }
}

sm_rc sm_check_expr(sm_checker *c, sm_ast_expr *expr, sm_kinds *kinds) {
    *kinds = kinds_by_form(expr);
    switch (expr->kind) {
    case EXPR_VARIABLE:
        return check_variable(c, expr, kinds);
    case EXPR_PARAMETER:
        return check_parameter(c, expr);
    case EXPR_PROPERTY:
        return check_access(c, expr, KINDS_KEYED);
    case EXPR_MAP_PROJECTION:
        return check_subject_and_args(c, expr, KINDS_KEYED, KINDS_ANY);
    case EXPR_HAS_LABELS:
        return check_access(c, expr, KINDS_ELEMENT);
    case EXPR_NOT ... EXPR_XOR:
        for (uint32_t i = 0; i < expr->arg_count; i++) SM_CHECK(sm_check_condition(c, expr->args[i]));
        return RC_OK;
    case EXPR_IN:
        return check_subject_and_args(c, expr, KINDS_ANY, KINDS_LIST);
    case EXPR_SUBTRACT ... EXPR_UNARY_PLUS:
        return check_args(c, expr, 0, KINDS_NUMBER);
    case EXPR_INDEX:
        return check_subject_and_args(c, expr, KINDS_LIST | KINDS_KEYED, KINDS_ANY);
    case EXPR_SLICE:
        return check_subject_and_args(c, expr, KINDS_LIST, KINDS_INTEGER);
    case EXPR_CASE:
        return check_case(c, expr);
    case EXPR_CALL:
    case EXPR_AGGREGATE:
        return sm_check_call(c, expr, kinds);
    case EXPR_PATTERN:
        return check_pattern_value(c, expr, kinds);
    case EXPR_ALL ... EXPR_REDUCE:
    case EXPR_PATTERN_COMPREHENSION ... EXPR_COUNT:
        return check_scoped(c, expr);
    default:
        return check_args(c, expr, 0, KINDS_ANY);
    }
}

sm_rc sm_check_operand(sm_checker *c, sm_ast_expr *expr, sm_kinds wanted) {
    if (!expr) return RC_OK;
    sm_kinds kinds;
    SM_CHECK(sm_check_expr(c, expr, &kinds));
    if (sm_kinds_fit(kinds, wanted)) return RC_OK;
    return sm_fail_type(c->arena->job, c->statement, expr->span, kinds, wanted);
}

sm_rc sm_check_condition(sm_checker *c, sm_ast_expr *expr) {
    if (expr && expr->kind == EXPR_PATTERN && expr->pattern->paths[0].kind == PATH_PLAIN)
        return check_scoped(c, expr);
    return sm_check_operand(c, expr, KINDS_BOOLEAN);
}
