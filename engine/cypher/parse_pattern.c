/* Patterns, and the look ahead that tells `(a)--(b)` from arithmetic. */
#include "engine/cypher/parser.h"

static bool is_dash(const sm_token *token) {
    return token->kind == '-' || token->kind == TOKEN_WIDE_DASH;
}

static bool is_left_head(const sm_token *token) {
    return token->kind == '<' || token->kind == TOKEN_WIDE_LEFT;
}

static bool is_right_head(const sm_token *token) {
    return token->kind == '>' || token->kind == TOKEN_WIDE_RIGHT;
}

static bool looks_like_node(const sm_parser *p, const sm_token *token) {
    if (token->kind != '(') return false;
    token++;
    if (sm_is_variable(p, token)) token++;
    return token->kind == ')' || token->kind == ':' || token->kind == '{' || sm_words_at(p, token, "WHERE");
}

bool sm_starts_relationship_pattern(const sm_parser *p, const sm_token *token) {
    if (!looks_like_node(p, token)) return false;
    token = sm_past_brackets(token);
    token += is_left_head(token);
    if (!is_dash(token++)) return false;
    if (token->kind == '[') token = sm_past_brackets(token);
    if (!is_dash(token++)) return false;
    return is_right_head(token) || looks_like_node(p, token);
}

bool sm_starts_shortest_path(const sm_parser *p, const sm_token *token) {
    return (sm_words_at(p, token, "shortestPath") || sm_words_at(p, token, "allShortestPaths")) &&
           token[1].kind == '(';
}

static sm_rc parse_element_variable(sm_parser *p, sm_ast_element *element) {
    if (sm_is_variable(p, p->at)) SM_CHECK(sm_parse_variable(p, &element->variable));
    return sm_words_at(p, p->at, "IS") ? sm_refuse(p, "IS before a label") : RC_OK;
}

static sm_rc parse_element_end(sm_parser *p, sm_ast_element *element, char close) {
    if (p->at->kind == '{' || p->at->kind == '$') SM_CHECK(sm_parse_atom(p, &element->properties));
    SM_CHECK(sm_parse_where(p, &element->where));
    return sm_expect(p, close);
}

static sm_rc parse_node(sm_parser *p, sm_ast_element *node) {
    const sm_token *first = p->at;
    if (!sm_take(p, '(')) return sm_expected(p, "a node such as (n)");
    SM_CHECK(parse_element_variable(p, node));
    SM_CHECK(sm_at_joined_labels(p) ? sm_parse_joined_labels(p, &node->names, &node->name_count)
             : sm_at_label_expression(p, false)
                 ? sm_parse_label_expression(p, node->variable, &node->label_test)
                 : sm_parse_labels(p, &node->names, &node->name_count));
    SM_CHECK(parse_element_end(p, node, ')'));
    node->span = sm_span_from(p, first);
    return RC_OK;
}

/* Leaves `*hops` alone if no number follows. */
static sm_rc parse_hops(sm_parser *p, uint64_t *hops) {
    if (p->at->kind != TOKEN_INTEGER) return RC_OK;
    sm_value number = sm_integer(0);
    SM_CHECK(sm_parse_scalar(p, &number));
    *hops = (uint64_t)number.integer;
    return RC_OK;
}

static sm_rc parse_length(sm_parser *p, sm_ast_relationship *relationship) {
    bool has_number = p->at->kind == TOKEN_INTEGER;
    relationship->is_variable_length = true;
    relationship->most_hops = SM_UNBOUNDED;
    SM_CHECK(parse_hops(p, &relationship->least_hops));
    if (sm_take(p, TOKEN_DOTS)) return parse_hops(p, &relationship->most_hops);
    if (has_number) relationship->most_hops = relationship->least_hops;
    return RC_OK;
}

static sm_rc parse_detail(sm_parser *p, sm_ast_relationship *relationship) {
    sm_ast_element *element = &relationship->element;
    SM_CHECK(parse_element_variable(p, element));
    SM_CHECK(sm_at_label_expression(p, true)
                 ? sm_parse_label_expression(p, element->variable, &element->label_test)
                 : sm_parse_types(p, &element->names, &element->name_count));
    if (sm_take(p, '*')) SM_CHECK(parse_length(p, relationship));
    return parse_element_end(p, element, ']');
}

static bool is_quantifier(const sm_token *token) {
    return token->kind == '{' || token->kind == '+' || token->kind == '*';
}

static sm_rc parse_relationship(sm_parser *p, sm_ast_relationship *relationship) {
    const sm_token *first = p->at;
    relationship->least_hops = relationship->most_hops = 1;
    bool left = is_left_head(p->at);
    p->at += left;
    if (!is_dash(p->at)) return sm_expected(p, "\"-\"");
    p->at++;
    if (sm_take(p, '[')) SM_CHECK(parse_detail(p, relationship));
    if (!is_dash(p->at)) return sm_expected(p, "the rest of a relationship such as --> or -[:TYPE]->");
    p->at++;
    bool right = is_right_head(p->at);
    p->at += right;
    relationship->arrow = right ? ARROW_RIGHT : ARROW_LEFT;
    if (left == right) relationship->arrow = ARROW_EITHER;
    relationship->element.span = sm_span_from(p, first);
    return is_quantifier(p->at) ? sm_refuse(p, "a quantified path pattern") : RC_OK;
}

static sm_rc parse_chain(sm_parser *p, sm_ast_path *path);

static bool starts_group(const sm_token *token) {
    return token->kind == '(' && (token[1].kind == '(' || (sm_is_name(token + 1) && token[2].kind == '='));
}

/* openCypher allows brackets around a whole chain, where they mean nothing. */
static sm_rc parse_group(sm_parser *p, sm_ast_path *path) {
    const sm_token *after = sm_past_brackets(p->at);
    if (is_quantifier(after) || after->kind == '(' || p->at[1].kind != '(')
        return sm_refuse(p, "a quantified path pattern");
    p->at++;
    SM_CHECK(parse_chain(p, path));
    if (sm_words_at(p, p->at, "WHERE")) return sm_refuse(p, "WHERE inside a bracketed path");
    return sm_expect(p, ')');
}

static sm_rc parse_chain(sm_parser *p, sm_ast_path *path) {
    if (starts_group(p->at)) return parse_group(p, path);
    for (uint32_t node_count = 0;;) {
        SM_CHECK(SM_APPEND(p->arena, path->nodes, node_count));
        SM_CHECK(parse_node(p, &path->nodes[node_count - 1]));
        if (starts_group(p->at)) return sm_refuse(p, "a quantified path pattern");
        if (!is_dash(p->at + is_left_head(p->at))) return RC_OK;
        SM_CHECK(SM_APPEND(p->arena, path->relationships, path->relationship_count));
        SM_CHECK(parse_relationship(p, &path->relationships[path->relationship_count - 1]));
    }
}

sm_rc sm_parse_path(sm_parser *p, sm_ast_pattern *pattern) {
    static const sm_refusal selectors[] = {{"SHORTEST", "the path selector SHORTEST"},
                                           {"ALL", "the path selector ALL"},
                                           {"ANY", "the path selector ANY"}};
    const sm_token *first = p->at;
    SM_CHECK(SM_APPEND(p->arena, pattern->paths, pattern->path_count));
    sm_ast_path *path = &pattern->paths[pattern->path_count - 1];
    if (sm_is_name(first) && first[1].kind == '=') {
        SM_CHECK(sm_parse_variable(p, &path->variable));
        p->at++;
    }
    SM_CHECK(sm_refuse_any(p, selectors, SM_COUNT_OF(selectors)));
    if (sm_starts_shortest_path(p, p->at)) {
        path->kind = sm_words_at(p, p->at, "shortestPath") ? PATH_SHORTEST : PATH_ALL_SHORTEST;
        p->at += 2;
    }
    SM_CHECK(parse_chain(p, path));
    if (path->kind != PATH_PLAIN) SM_CHECK(sm_expect(p, ')'));
    path->span = sm_span_from(p, first);
    return RC_OK;
}

sm_rc sm_parse_pattern(sm_parser *p, sm_ast_pattern *out) {
    do {
        SM_CHECK(sm_parse_path(p, out));
    } while (sm_take(p, ','));
    return RC_OK;
}
