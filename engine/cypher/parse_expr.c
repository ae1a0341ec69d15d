/* Operators, by precedence climbing. */
#include "engine/cypher/cypher.h"
#include "engine/cypher/parser.h"

typedef enum {
    LEVEL_OR,
    LEVEL_XOR,
    LEVEL_AND,
    LEVEL_NOT,
    LEVEL_COMPARE,
    LEVEL_PREDICATE,
    LEVEL_ADD,
    LEVEL_MULTIPLY,
    LEVEL_POWER,
    LEVEL_SIGN,
} precedence;

typedef struct {
    const char *words; /* NULL: it is the one `token` */
    int token;
    precedence level;
    sm_ast_expr_kind kind;
    sm_comparison comparison;
} infix;

static const infix infixes[] = {
    {"OR", TOKEN_WORD, LEVEL_OR, EXPR_OR, 0},
    {"XOR", TOKEN_WORD, LEVEL_XOR, EXPR_XOR, 0},
    {"AND", TOKEN_WORD, LEVEL_AND, EXPR_AND, 0},
    {NULL, '=', LEVEL_COMPARE, EXPR_COMPARE, COMPARE_EQ},
    {NULL, TOKEN_NOT_EQUAL, LEVEL_COMPARE, EXPR_COMPARE, COMPARE_NE},
    {NULL, '<', LEVEL_COMPARE, EXPR_COMPARE, COMPARE_LT},
    {NULL, TOKEN_LESS_EQUAL, LEVEL_COMPARE, EXPR_COMPARE, COMPARE_LE},
    {NULL, '>', LEVEL_COMPARE, EXPR_COMPARE, COMPARE_GT},
    {NULL, TOKEN_GREATER_EQUAL, LEVEL_COMPARE, EXPR_COMPARE, COMPARE_GE},
    {"IS NULL", TOKEN_WORD, LEVEL_PREDICATE, EXPR_IS_NULL, 0},
    {"IS NOT NULL", TOKEN_WORD, LEVEL_PREDICATE, EXPR_IS_NOT_NULL, 0},
    {"IN", TOKEN_WORD, LEVEL_PREDICATE, EXPR_IN, 0},
    {"STARTS WITH", TOKEN_WORD, LEVEL_PREDICATE, EXPR_STARTS_WITH, 0},
    {"ENDS WITH", TOKEN_WORD, LEVEL_PREDICATE, EXPR_ENDS_WITH, 0},
    {"CONTAINS", TOKEN_WORD, LEVEL_PREDICATE, EXPR_CONTAINS, 0},
    {NULL, TOKEN_MATCHES, LEVEL_PREDICATE, EXPR_REGEX, 0},
    {NULL, '+', LEVEL_ADD, EXPR_ADD, 0},
    {NULL, '-', LEVEL_ADD, EXPR_SUBTRACT, 0},
    {NULL, TOKEN_BARS, LEVEL_ADD, EXPR_CALL, 0},
    {NULL, '*', LEVEL_MULTIPLY, EXPR_MULTIPLY, 0},
    {NULL, '/', LEVEL_MULTIPLY, EXPR_DIVIDE, 0},
    {NULL, '%', LEVEL_MULTIPLY, EXPR_MODULO, 0},
    {NULL, '^', LEVEL_POWER, EXPR_POWER, 0},
};

static sm_rc parse_level(sm_parser *p, precedence least, sm_ast_expr **out);

/* Takes the next operator if its level is in the range. */
static const infix *take_infix(sm_parser *p, precedence least, precedence most) {
    for (const infix *op = infixes; op < infixes + SM_COUNT_OF(infixes); op++) {
        if (op->token != p->at->kind || op->level < least || op->level > most) continue;
        if (op->words ? sm_take_words(p, op->words) : sm_take(p, op->token)) return op;
    }
    return NULL;
}

/* Replaces `*expr` by an unfinished expression that has it as its first argument. */
static sm_rc wrap(sm_parser *p, sm_ast_expr_kind kind, sm_ast_expr **expr) {
    sm_ast_expr *inner = *expr;
    SM_CHECK(sm_expr_start(p, kind, expr));
    return sm_expr_add(p, *expr, inner);
}

static sm_rc add_operand(sm_parser *p, precedence level, sm_ast_expr *expr) {
    sm_ast_expr *operand = NULL;
    SM_CHECK(parse_level(p, level, &operand));
    return sm_expr_add(p, expr, operand);
}

static sm_rc parse_subscript(sm_parser *p, sm_ast_expr **expr) {
    SM_CHECK(wrap(p, EXPR_INDEX, expr));
    SM_CHECK(p->at->kind == TOKEN_DOTS ? sm_expr_add(p, *expr, NULL) : sm_expr_add_parsed(p, *expr));
    if (sm_take(p, TOKEN_DOTS)) {
        (*expr)->kind = EXPR_SLICE;
        SM_CHECK(p->at->kind == ']' ? sm_expr_add(p, *expr, NULL) : sm_expr_add_parsed(p, *expr));
    }
    return sm_expect(p, ']');
}

sm_rc sm_parse_postfix(sm_parser *p, sm_ast_expr **out) {
    const sm_token *first = p->at;
    SM_CHECK(sm_parse_atom(p, out));
    for (;;) {
        if (sm_take(p, '.')) {
            SM_CHECK(wrap(p, EXPR_PROPERTY, out));
            SM_CHECK(sm_parse_name(p, "a property name", &(*out)->name));
        } else if (sm_take(p, '[')) {
            SM_CHECK(parse_subscript(p, out));
        } else if (sm_at_label_expression(p, false)) {
            if ((*out)->kind != EXPR_VARIABLE)
                return sm_refuse(p, "a label expression on anything but a variable");
            SM_CHECK(sm_parse_label_expression(p, (*out)->name, out));
        } else if (p->at->kind == ':') {
            if (p->at[1].kind == ':') return sm_refuse(p, "a type predicate");
            SM_CHECK(wrap(p, EXPR_HAS_LABELS, out));
            SM_CHECK(sm_parse_labels(p, &(*out)->names, &(*out)->name_count));
        } else {
            return RC_OK;
        }
        SM_CHECK(sm_expr_finish(p, *out, first));
    }
}

static sm_rc parse_prefix(sm_parser *p, precedence least, sm_ast_expr **out) {
    const sm_token *first = p->at;
    if (least <= LEVEL_NOT && sm_take_words(p, "NOT")) {
        SM_CHECK(sm_expr_start(p, EXPR_NOT, out));
        SM_CHECK(add_operand(p, LEVEL_NOT, *out));
    } else if (!sm_at_scalar(p) && (sm_take(p, '-') || sm_take(p, '+'))) {
        SM_CHECK(sm_expr_start(p, first->kind == '-' ? EXPR_NEGATE : EXPR_UNARY_PLUS, out));
        SM_CHECK(add_operand(p, LEVEL_SIGN, *out));
    } else {
        return sm_parse_postfix(p, out);
    }
    return sm_expr_finish(p, *out, first);
}

/* a < b < c becomes a < b AND b < c. The middle operand is parsed twice, so that no part of the tree is
 * shared. */
static sm_rc parse_comparisons(sm_parser *p, const infix *op, const sm_token *first, sm_ast_expr **expr) {
    sm_ast_expr *link = *expr;
    sm_ast_expr *chain = NULL;
    for (const sm_token *start = first;;) {
        const sm_token *right = p->at;
        SM_CHECK(wrap(p, EXPR_COMPARE, &link));
        link->comparison = op->comparison;
        SM_CHECK(add_operand(p, LEVEL_PREDICATE, link));
        SM_CHECK(sm_expr_finish(p, link, start));
        op = take_infix(p, LEVEL_COMPARE, LEVEL_COMPARE);
        if (op && !chain) SM_CHECK(sm_expr_start(p, EXPR_AND, &chain));
        if (chain) SM_CHECK(sm_expr_add(p, chain, link));
        if (!op) break;
        p->at = start = right;
        SM_CHECK(parse_level(p, LEVEL_PREDICATE, &link));
        p->at++;
    }
    *expr = chain ? chain : link;
    return chain ? sm_expr_finish(p, chain, first) : RC_OK;
}

static sm_rc parse_infix(sm_parser *p, const infix *op, const sm_token *first, sm_ast_expr **expr) {
    if (op->kind == EXPR_COMPARE) return parse_comparisons(p, op, first, expr);
    SM_CHECK(wrap(p, op->kind, expr));
    if (op->kind == EXPR_CALL) SM_CHECK(sm_copy_text(p, p->at[-1].span, &(*expr)->name));
    if (op->kind != EXPR_IS_NULL && op->kind != EXPR_IS_NOT_NULL)
        SM_CHECK(add_operand(p, op->level + 1, *expr));
    while (op->level <= LEVEL_AND && take_infix(p, op->level, op->level))
        SM_CHECK(add_operand(p, op->level + 1, *expr));
    return sm_expr_finish(p, *expr, first);
}

static sm_rc refuse_other_operators(sm_parser *p) {
    if (!sm_take_words(p, "IS NOT") && !sm_take_words(p, "IS")) return RC_OK;
    if (p->at->kind == ':' || sm_words_at(p, p->at, "TYPED")) return sm_refuse(p, "a type predicate");
    if (sm_words_at(p, p->at, "NORMALIZED")) return sm_refuse(p, "IS NORMALIZED");
    return sm_expected(p, "NULL");
}

static sm_rc parse_level(sm_parser *p, precedence least, sm_ast_expr **out) {
    const sm_token *first = p->at;
    if (++p->depth > SM_MOST_NESTING) return sm_too_deep(p, first->span);
    SM_CHECK(parse_prefix(p, least, out));
    for (const infix *op; (op = take_infix(p, least, LEVEL_POWER));) SM_CHECK(parse_infix(p, op, first, out));
    p->depth--;
    return least <= LEVEL_PREDICATE ? refuse_other_operators(p) : RC_OK;
}

sm_rc sm_parse_expr(sm_parser *p, sm_ast_expr **out) {
    return parse_level(p, LEVEL_OR, out);
}

sm_rc sm_parse_exprs(sm_parser *p, sm_ast_expr *list) {
    do {
        SM_CHECK(sm_expr_add_parsed(p, list));
    } while (sm_take(p, ','));
    return RC_OK;
}

sm_rc sm_parse_where(sm_parser *p, sm_ast_expr **out) {
    return sm_take_words(p, "WHERE") ? sm_parse_expr(p, out) : RC_OK;
}
