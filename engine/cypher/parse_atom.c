/* The operands of operators. Each function here fills in an expression that sm_parse_atom has started. */
#include "engine/cypher/parser.h"

static sm_rc parse_parameter(sm_parser *p, sm_ast_expr *expr) {
    expr->kind = EXPR_PARAMETER;
    if (p->at->kind == TOKEN_INTEGER) return sm_copy_text(p, p->at++->span, &expr->name);
    return sm_parse_name(p, "a parameter name", &expr->name);
}

static sm_rc add_where(sm_parser *p, sm_ast_expr *expr) {
    sm_ast_expr *condition = NULL;
    SM_CHECK(sm_parse_where(p, &condition));
    return sm_expr_add(p, expr, condition);
}

static sm_rc add_entry(sm_parser *p, sm_ast_expr *map, sm_ast_name key, sm_ast_expr *value) {
    SM_CHECK(SM_APPEND(p->arena, map->names, map->name_count));
    map->names[map->name_count - 1] = key;
    return sm_expr_add(p, map, value);
}

static sm_rc parse_entry(sm_parser *p, sm_ast_expr *map) {
    sm_ast_name key = {0};
    sm_ast_expr *value = NULL;
    SM_CHECK(sm_parse_name(p, "a key", &key));
    SM_CHECK(sm_expect(p, ':'));
    SM_CHECK(sm_parse_expr(p, &value));
    return add_entry(p, map, key, value);
}

static sm_rc make_variable(sm_parser *p, sm_ast_name name, sm_ast_expr **out) {
    SM_CHECK(sm_expr_start(p, EXPR_VARIABLE, out));
    **out = (sm_ast_expr){.kind = EXPR_VARIABLE, .name = name, .span = name.span, .height = 1};
    return RC_OK;
}

/* .key, .*, variable, or key: value */
static sm_rc parse_selector(sm_parser *p, sm_ast_expr *map) {
    const sm_token *first = p->at;
    if (sm_is_name(first) && first[1].kind == ':') return parse_entry(p, map);
    sm_ast_name key = {0};
    sm_ast_expr *value = NULL;
    if (!sm_take(p, '.')) {
        SM_CHECK(sm_parse_variable(p, &key));
        SM_CHECK(make_variable(p, key, &value));
    } else if (!sm_take(p, '*')) {
        sm_ast_expr *subject = NULL;
        SM_CHECK(sm_parse_name(p, "a property name or \"*\"", &key));
        SM_CHECK(make_variable(p, map->args[0]->name, &subject));
        SM_CHECK(sm_expr_start(p, EXPR_PROPERTY, &value));
        value->name = key;
        SM_CHECK(sm_expr_add(p, value, subject));
        SM_CHECK(sm_expr_finish(p, value, first));
    }
    return add_entry(p, map, key, value);
}

static sm_rc parse_braces(sm_parser *p, sm_ast_expr *map, sm_rc (*parse_item)(sm_parser *, sm_ast_expr *)) {
    if (sm_take(p, '}')) return RC_OK;
    do {
        SM_CHECK(parse_item(p, map));
    } while (sm_take(p, ','));
    return sm_take(p, '}') ? RC_OK : sm_expected(p, "\",\" or \"}\"");
}

static sm_rc parse_variable(sm_parser *p, sm_ast_expr *expr) {
    expr->kind = EXPR_VARIABLE;
    SM_CHECK(sm_parse_variable(p, &expr->name));
    if (!sm_take(p, '{')) return RC_OK;
    sm_ast_expr *subject = NULL;
    expr->kind = EXPR_MAP_PROJECTION;
    SM_CHECK(make_variable(p, expr->name, &subject));
    SM_CHECK(add_entry(p, expr, (sm_ast_name){0}, subject));
    return parse_braces(p, expr, parse_selector);
}

/* x IN list */
static sm_rc parse_iteration(sm_parser *p, sm_ast_expr *expr) {
    SM_CHECK(sm_parse_variable(p, &expr->name));
    SM_CHECK(sm_expect_words(p, "IN"));
    return sm_expr_add_parsed(p, expr);
}

/* A pattern or a subquery stands above the expressions inside it. */
static sm_rc parse_nested(sm_parser *p, sm_ast_expr *expr) {
    uint16_t outer = p->tallest;
    p->tallest = 0;
    if (expr->kind >= EXPR_EXISTS) {
        SM_CHECK(sm_parse_subquery(p, &expr->query));
    } else {
        SM_CHECK(SM_NEW(p->arena, expr->pattern, 1));
        SM_CHECK(sm_parse_path(p, expr->pattern));
    }
    expr->height = p->tallest;
    p->tallest = outer;
    return RC_OK;
}

static sm_rc parse_comprehension(sm_parser *p, sm_ast_expr *expr, const sm_token *bar) {
    const sm_token *outer = p->bar;
    p->bar = bar;
    SM_CHECK(expr->kind == EXPR_LIST_COMPREHENSION ? parse_iteration(p, expr) : parse_nested(p, expr));
    SM_CHECK(add_where(p, expr));
    p->bar = outer;
    SM_CHECK(sm_take(p, '|') ? sm_expr_add_parsed(p, expr) : sm_expr_add(p, expr, NULL));
    return sm_expect(p, ']');
}

static sm_rc parse_brackets(sm_parser *p, sm_ast_expr *expr) {
    const sm_token *open = p->at++;
    const sm_token *bar = sm_last_inside(open, '|');
    bool has_variable = sm_is_variable(p, p->at);
    expr->kind = EXPR_LIST;
    if (has_variable && sm_words_at(p, p->at + 1, "IN") && !sm_last_inside(open, ','))
        expr->kind = EXPR_LIST_COMPREHENSION;
    else if (bar &&
             sm_starts_relationship_pattern(p, has_variable && p->at[1].kind == '=' ? p->at + 2 : p->at))
        expr->kind = EXPR_PATTERN_COMPREHENSION;
    if (expr->kind != EXPR_LIST) return parse_comprehension(p, expr, bar);
    if (p->at->kind != ']') SM_CHECK(sm_parse_exprs(p, expr));
    return sm_take(p, ']') ? RC_OK : sm_expected(p, "\",\" or \"]\"");
}

static sm_rc parse_case(sm_parser *p, sm_ast_expr *expr) {
    expr->kind = EXPR_CASE;
    SM_CHECK(sm_words_at(p, p->at, "WHEN") ? sm_expr_add(p, expr, NULL) : sm_expr_add_parsed(p, expr));
    SM_CHECK(sm_expect_words(p, "WHEN"));
    do {
        int kind = p->at->kind;
        if (expr->args[0] && (kind == '=' || kind == '<' || kind == '>' || sm_words_at(p, p->at, "IS") ||
                              (kind >= TOKEN_NOT_EQUAL && kind <= TOKEN_MATCHES)))
            return sm_refuse(p, "an operator after WHEN");
        SM_CHECK(sm_expr_add_parsed(p, expr));
        if (expr->args[0] && p->at->kind == ',') return sm_refuse(p, "a list of values after WHEN");
        SM_CHECK(sm_expect_words(p, "THEN"));
        SM_CHECK(sm_expr_add_parsed(p, expr));
    } while (sm_take_words(p, "WHEN"));
    SM_CHECK(sm_take_words(p, "ELSE") ? sm_expr_add_parsed(p, expr) : sm_expr_add(p, expr, NULL));
    return sm_expect_words(p, "END");
}

/* total = start, x IN list | step */
static sm_rc parse_reduce(sm_parser *p, sm_ast_expr *expr) {
    sm_ast_name name = {0};
    sm_ast_expr *accumulator = NULL;
    sm_ast_expr *start = NULL;
    SM_CHECK(sm_parse_variable(p, &name));
    SM_CHECK(make_variable(p, name, &accumulator));
    SM_CHECK(sm_expect(p, '='));
    SM_CHECK(sm_parse_expr(p, &start));
    SM_CHECK(sm_expect(p, ','));
    SM_CHECK(parse_iteration(p, expr));
    SM_CHECK(sm_expr_add(p, expr, NULL));
    SM_CHECK(sm_expect(p, '|'));
    SM_CHECK(sm_expr_add_parsed(p, expr));
    SM_CHECK(sm_expr_add(p, expr, start));
    return sm_expr_add(p, expr, accumulator);
}

static sm_rc parse_quantifier(sm_parser *p, sm_ast_expr *expr) {
    SM_CHECK(parse_iteration(p, expr));
    SM_CHECK(sm_expect_words(p, "WHERE"));
    return sm_expr_add_parsed(p, expr);
}

/* exists(pattern) is EXISTS { pattern }, and exists(n.key) is n.key IS NOT NULL. */
static sm_rc parse_exists(sm_parser *p, sm_ast_expr *expr) {
    if (sm_starts_relationship_pattern(p, p->at)) return parse_nested(p, expr);
    expr->kind = EXPR_IS_NOT_NULL;
    SM_CHECK(sm_expr_add_parsed(p, expr));
    const sm_ast_expr *operand = expr->args[0];
    if (operand->kind == EXPR_PROPERTY || operand->kind == EXPR_INDEX) return RC_OK;
    return SM_SYNTAX_ERROR(p, operand->span, "Use IS NOT NULL.", "exists() takes a property or a pattern");
}

static sm_rc parse_call(sm_parser *p, sm_ast_expr *expr) {
    static const struct {
        const char *name;
        sm_ast_expr_kind kind;
        sm_rc (*parse)(sm_parser *p, sm_ast_expr *expr);
    } forms[] = {
        {"all", EXPR_ALL, parse_quantifier},   {"any", EXPR_ANY, parse_quantifier},
        {"none", EXPR_NONE, parse_quantifier}, {"single", EXPR_SINGLE, parse_quantifier},
        {"reduce", EXPR_REDUCE, parse_reduce}, {"exists", EXPR_EXISTS, parse_exists},
    };
    SM_CHECK(sm_parse_dotted_name(p, "a function", &expr->name));
    SM_CHECK(sm_expect(p, '('));
    for (size_t i = 0; i < SM_COUNT_OF(forms); i++) {
        if (!sm_spells(expr->name.text, expr->name.length, forms[i].name)) continue;
        expr->kind = forms[i].kind;
        SM_CHECK(forms[i].parse(p, expr));
        return sm_expect(p, ')');
    }
    if (sm_spells(expr->name.text, expr->name.length, "count") && sm_take(p, '*')) {
        expr->kind = EXPR_AGGREGATE;
        expr->aggregate = AGGREGATE_COUNT;
        return sm_expect(p, ')');
    }
    expr->kind = EXPR_CALL;
    expr->is_distinct = sm_take_words(p, "DISTINCT");
    if (p->at->kind != ')') SM_CHECK(sm_parse_exprs(p, expr));
    return sm_take(p, ')') ? RC_OK : sm_expected(p, "\",\" or \")\"");
}

static sm_rc parse_named(sm_parser *p, sm_ast_expr *expr) {
    if (sm_take_words(p, "CASE")) return parse_case(p, expr);
    if (!sm_is_variable(p, p->at)) return sm_expected(p, "an expression");
    if (sm_past_dotted_name(p->at)->kind == '(') return parse_call(p, expr);
    if (p->at[1].kind != '{' || p->at[2].kind == '.') return parse_variable(p, expr);
    if (sm_take_words(p, "COLLECT"))
        expr->kind = EXPR_COLLECT;
    else if (sm_take_words(p, "COUNT"))
        expr->kind = EXPR_COUNT;
    else if (sm_take_words(p, "EXISTS"))
        expr->kind = EXPR_EXISTS;
    else
        return parse_variable(p, expr);
    SM_CHECK(sm_expect(p, '{'));
    SM_CHECK(parse_nested(p, expr));
    return sm_expect(p, '}');
}

static sm_rc fill_atom(sm_parser *p, sm_ast_expr *expr) {
    if (sm_at_scalar(p)) return sm_parse_scalar(p, &expr->literal);
    if (sm_take(p, '$')) return parse_parameter(p, expr);
    if (p->at->kind == '[') return parse_brackets(p, expr);
    if (sm_take(p, '{')) {
        expr->kind = EXPR_MAP;
        return parse_braces(p, expr, parse_entry);
    }
    if (p->at->kind != '(' && !sm_starts_shortest_path(p, p->at)) return parse_named(p, expr);
    expr->kind = EXPR_PATTERN;
    return parse_nested(p, expr);
}

sm_rc sm_parse_atom(sm_parser *p, sm_ast_expr **out) {
    const sm_token *first = p->at;
    if (!sm_starts_relationship_pattern(p, first) && sm_take(p, '(')) {
        SM_CHECK(sm_parse_expr(p, out));
        return sm_expect(p, ')');
    }
    SM_CHECK(sm_expr_start(p, EXPR_LITERAL, out));
    SM_CHECK(fill_atom(p, *out));
    return sm_expr_finish(p, *out, first);
}
