/* Labels and types: the plain lists :A:B and :S|T, and label expressions such as :(A|B)&!C, which become
 * conditions. */
#include "engine/cypher/cypher.h"
#include "engine/cypher/parser.h"

static bool is_label_operator(const sm_parser *p, const sm_token *token, bool lists_types) {
    return token->kind == '&' || (token->kind == '|' && !lists_types && token != p->bar);
}

bool sm_at_label_expression(const sm_parser *p, bool lists_types) {
    if (p->at->kind != ':') return false;
    const sm_token *token = p->at + 1;
    while (lists_types && sm_is_name(token) && token[1].kind == '|') token += 2;
    if (sm_is_name(token)) return is_label_operator(p, token + 1, lists_types);
    return token->kind == '!' || token->kind == '(' || token->kind == '%';
}

static sm_rc add_name(sm_parser *p, const char *what, sm_ast_name **names, uint32_t *count) {
    if (p->at->kind == '$') return sm_refuse(p, "a dynamic label or type");
    if (p->at->kind == '%') return sm_refuse(p, "the wildcard label %");
    SM_CHECK(SM_APPEND(p->arena, *names, *count));
    return sm_parse_name(p, what, &(*names)[*count - 1]);
}

sm_rc sm_parse_labels(sm_parser *p, sm_ast_name **names, uint32_t *count) {
    while (sm_take(p, ':')) SM_CHECK(add_name(p, "a label", names, count));
    return RC_OK;
}

bool sm_at_joined_labels(const sm_parser *p) {
    const sm_token *token = p->at + 1;
    if (p->at->kind != ':' || !sm_is_name(token) || token[1].kind != '&') return false;
    while (sm_is_name(token) && token[1].kind == '&') token += 2;
    return sm_is_name(token) && token[1].kind != '|';
}

sm_rc sm_parse_joined_labels(sm_parser *p, sm_ast_name **names, uint32_t *count) {
    for (char mark = ':'; sm_take(p, mark); mark = '&') SM_CHECK(add_name(p, "a label", names, count));
    return RC_OK;
}

sm_rc sm_parse_types(sm_parser *p, sm_ast_name **names, uint32_t *count) {
    for (bool more = sm_take(p, ':'); more;) {
        SM_CHECK(add_name(p, "a relationship type", names, count));
        more = sm_take(p, '|');
        if (more) sm_take(p, ':');
    }
    return RC_OK;
}

static sm_rc parse_junction(sm_parser *p, char mark, const sm_ast_name *subject, sm_ast_expr **out);

static sm_rc parse_factor(sm_parser *p, const sm_ast_name *subject, sm_ast_expr **out) {
    const sm_token *first = p->at;
    if (sm_take(p, '(')) {
        SM_CHECK(parse_junction(p, '|', subject, out));
        return sm_expect(p, ')');
    }
    sm_ast_expr *operand = NULL;
    SM_CHECK(sm_expr_start(p, sm_take(p, '!') ? EXPR_NOT : EXPR_HAS_LABELS, out));
    if ((*out)->kind == EXPR_NOT) {
        SM_CHECK(parse_junction(p, '!', subject, &operand));
    } else {
        SM_CHECK(add_name(p, "a label", &(*out)->names, &(*out)->name_count));
        SM_CHECK(sm_expr_start(p, EXPR_VARIABLE, &operand));
        operand->name = *subject;
        operand->span = subject->text ? subject->span : first->span;
    }
    SM_CHECK(sm_expr_add(p, *out, operand));
    return sm_expr_finish(p, *out, first);
}

/* Operands with `mark` between them: '|', then '&', which binds tighter. With '!', one factor. */
static sm_rc parse_junction(sm_parser *p, char mark, const sm_ast_name *subject, sm_ast_expr **out) {
    const sm_token *first = p->at;
    if (++p->depth > SM_MOST_NESTING) return sm_too_deep(p, first->span);
    sm_ast_expr *all = NULL;
    for (bool more = true; more;) {
        SM_CHECK(mark == '|' ? parse_junction(p, '&', subject, out) : parse_factor(p, subject, out));
        more = is_label_operator(p, p->at, false) && sm_take(p, mark);
        if (more && !all) SM_CHECK(sm_expr_start(p, mark == '|' ? EXPR_OR : EXPR_AND, &all));
        if (all) SM_CHECK(sm_expr_add(p, all, *out));
    }
    p->depth--;
    if (all) *out = all;
    return all ? sm_expr_finish(p, all, first) : RC_OK;
}

sm_rc sm_parse_label_expression(sm_parser *p, sm_ast_name subject, sm_ast_expr **out) {
    SM_CHECK(sm_expect(p, ':'));
    return parse_junction(p, '|', &subject, out);
}
