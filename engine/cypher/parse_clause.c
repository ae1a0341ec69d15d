/* Statements and clauses. */
#include "engine/cypher/cypher.h"
#include "engine/cypher/parser.h"

static sm_rc parse_clauses(sm_parser *p, sm_ast_clause **out);

static sm_rc parse_match(sm_parser *p, sm_ast_clause *clause) {
    static const struct {
        const char *words;
        sm_ast_match_mode mode;
    } modes[] = {
        {"DIFFERENT RELATIONSHIPS", MODE_DIFFERENT_RELATIONSHIPS},
        {"DIFFERENT RELATIONSHIP", MODE_DIFFERENT_RELATIONSHIPS},
        {"REPEATABLE ELEMENTS", MODE_REPEATABLE_ELEMENTS},
        {"REPEATABLE ELEMENT", MODE_REPEATABLE_ELEMENTS},
        {"DIFFERENT NODES", MODE_DIFFERENT_NODES},
    };
    for (size_t i = 0; i < SM_COUNT_OF(modes); i++) {
        if (!sm_take_words(p, modes[i].words)) continue;
        clause->pattern.mode = modes[i].mode;
        break;
    }
    SM_CHECK(sm_parse_pattern(p, &clause->pattern));
    return sm_parse_where(p, &clause->where);
}

static sm_rc parse_optional_match(sm_parser *p, sm_ast_clause *clause) {
    clause->is_optional = true;
    return parse_match(p, clause);
}

static sm_rc parse_unwind(sm_parser *p, sm_ast_clause *clause) {
    SM_CHECK(sm_parse_expr(p, &clause->unwind.expr));
    SM_CHECK(sm_expect_words(p, "AS"));
    return sm_parse_variable(p, &clause->unwind.name);
}

static sm_rc parse_item(sm_parser *p, sm_ast_clause *clause) {
    sm_ast_projection *projection = &clause->projection;
    const sm_token *first = p->at;
    SM_CHECK(SM_APPEND(p->arena, projection->items, projection->item_count));
    sm_ast_item *item = &projection->items[projection->item_count - 1];
    SM_CHECK(sm_parse_expr(p, &item->expr));
    if (sm_take_words(p, "AS")) return sm_parse_name(p, "a name", &item->name);
    if (item->expr->kind == EXPR_VARIABLE) {
        item->name = item->expr->name;
        return RC_OK;
    }
    if (clause->kind == CLAUSE_RETURN) return sm_copy_text(p, sm_span_from(p, first), &item->name);
    return SM_SYNTAX_ERROR(p, sm_span_from(p, first), "Add AS and a name.", "this expression needs a name");
}

static sm_rc parse_items(sm_parser *p, sm_ast_clause *clause) {
    clause->projection.has_star = sm_take(p, '*');
    if (!clause->projection.has_star) SM_CHECK(parse_item(p, clause));
    while (sm_take(p, ',')) SM_CHECK(parse_item(p, clause));
    return RC_OK;
}

static sm_rc parse_order(sm_parser *p, sm_ast_projection *projection) {
    do {
        SM_CHECK(SM_APPEND(p->arena, projection->order, projection->order_count));
        sm_ast_sort_key *key = &projection->order[projection->order_count - 1];
        SM_CHECK(sm_parse_expr(p, &key->expr));
        key->descending = sm_take_words(p, "DESC") || sm_take_words(p, "DESCENDING");
        if (!key->descending && !sm_take_words(p, "ASC")) sm_take_words(p, "ASCENDING");
    } while (sm_take(p, ','));
    return RC_OK;
}

static sm_rc parse_projection(sm_parser *p, sm_ast_clause *clause) {
    sm_ast_projection *projection = &clause->projection;
    projection->is_distinct = sm_take_words(p, "DISTINCT");
    SM_CHECK(parse_items(p, clause));
    if (sm_take_words(p, "ORDER BY")) SM_CHECK(parse_order(p, projection));
    if (sm_take_words(p, "SKIP") || sm_take_words(p, "OFFSET")) SM_CHECK(sm_parse_expr(p, &projection->skip));
    if (sm_take_words(p, "LIMIT")) SM_CHECK(sm_parse_expr(p, &projection->limit));
    return clause->kind == CLAUSE_WITH ? sm_parse_where(p, &clause->where) : RC_OK;
}

static sm_rc parse_create(sm_parser *p, sm_ast_clause *clause) {
    return sm_parse_pattern(p, &clause->pattern);
}

static sm_rc parse_change(sm_parser *p, bool is_removal, sm_ast_change *change) {
    if (sm_is_variable(p, p->at) && sm_words_at(p, p->at + 1, "IS")) return sm_refuse(p, "IS before a label");
    SM_CHECK(sm_parse_postfix(p, &change->target));
    const sm_ast_expr *target = change->target;
    if (target->kind == EXPR_HAS_LABELS && target->args[0]->kind == EXPR_VARIABLE) return RC_OK;
    if (target->kind != EXPR_PROPERTY && target->kind != EXPR_INDEX &&
        (is_removal || target->kind != EXPR_VARIABLE))
        return SM_SYNTAX_ERROR(p, target->span, NULL,
                               "expected a property such as n.name or labels such as n:Person");
    if (is_removal) return RC_OK;
    change->keeps_others = target->kind == EXPR_VARIABLE && sm_take(p, TOKEN_PLUS_EQUAL);
    if (!change->keeps_others) SM_CHECK(sm_expect(p, '='));
    return sm_parse_expr(p, &change->value);
}

static sm_rc parse_changes(sm_parser *p, sm_ast_clause *clause) {
    do {
        SM_CHECK(SM_APPEND(p->arena, clause->changes, clause->change_count));
        SM_CHECK(parse_change(p, clause->kind == CLAUSE_REMOVE, &clause->changes[clause->change_count - 1]));
    } while (sm_take(p, ','));
    return RC_OK;
}

static sm_rc parse_merge(sm_parser *p, sm_ast_clause *clause) {
    SM_CHECK(sm_parse_path(p, &clause->pattern));
    while (sm_take_words(p, "ON")) {
        bool on_create = sm_take_words(p, "CREATE");
        if (!on_create && !sm_take_words(p, "MATCH")) return sm_expected(p, "CREATE or MATCH");
        uint32_t first = clause->change_count;
        SM_CHECK(sm_expect_words(p, "SET"));
        SM_CHECK(parse_changes(p, clause));
        for (uint32_t i = first; i < clause->change_count; i++) clause->changes[i].on_create = on_create;
    }
    return RC_OK;
}

static sm_rc parse_delete(sm_parser *p, sm_ast_clause *clause) {
    const sm_token *first = p->at;
    SM_CHECK(sm_expr_start(p, EXPR_LIST, &clause->operands));
    SM_CHECK(sm_parse_exprs(p, clause->operands));
    return sm_expr_finish(p, clause->operands, first);
}

static sm_rc parse_detach_delete(sm_parser *p, sm_ast_clause *clause) {
    clause->is_detach = true;
    return parse_delete(p, clause);
}

static sm_rc parse_foreach(sm_parser *p, sm_ast_clause *clause) {
    SM_CHECK(sm_expect(p, '('));
    SM_CHECK(sm_parse_variable(p, &clause->unwind.name));
    SM_CHECK(sm_expect_words(p, "IN"));
    SM_CHECK(sm_parse_expr(p, &clause->unwind.expr));
    SM_CHECK(sm_expect(p, '|'));
    SM_CHECK(parse_clauses(p, &clause->body));
    return sm_expect(p, ')');
}

static sm_rc parse_call(sm_parser *p, sm_ast_clause *clause) {
    const sm_token *first = p->at;
    if (first->kind == '{' || first->kind == '(') return sm_refuse(p, "a CALL {} subquery");
    SM_CHECK(sm_expr_start(p, EXPR_CALL, &clause->operands));
    SM_CHECK(sm_parse_dotted_name(p, "a procedure", &clause->operands->name));
    if (sm_take(p, '(')) {
        if (p->at->kind != ')') SM_CHECK(sm_parse_exprs(p, clause->operands));
        SM_CHECK(sm_expect(p, ')'));
    }
    SM_CHECK(sm_expr_finish(p, clause->operands, first));
    if (!sm_take_words(p, "YIELD")) return RC_OK;
    SM_CHECK(parse_items(p, clause));
    return sm_parse_where(p, &clause->where);
}

typedef struct {
    const char *words;
    sm_ast_clause_kind kind;
    sm_rc (*parse)(sm_parser *p, sm_ast_clause *clause);
} clause_form;

static const clause_form forms[] = {
    {"MATCH", CLAUSE_MATCH, parse_match},
    {"OPTIONAL MATCH", CLAUSE_MATCH, parse_optional_match},
    {"UNWIND", CLAUSE_UNWIND, parse_unwind},
    {"WITH", CLAUSE_WITH, parse_projection},
    {"RETURN", CLAUSE_RETURN, parse_projection},
    {"CREATE", CLAUSE_CREATE, parse_create},
    {"MERGE", CLAUSE_MERGE, parse_merge},
    {"SET", CLAUSE_SET, parse_changes},
    {"REMOVE", CLAUSE_REMOVE, parse_changes},
    {"DELETE", CLAUSE_DELETE, parse_delete},
    {"NODETACH DELETE", CLAUSE_DELETE, parse_delete},
    {"DETACH DELETE", CLAUSE_DELETE, parse_detach_delete},
    {"FOREACH", CLAUSE_FOREACH, parse_foreach},
    {"CALL", CLAUSE_CALL, parse_call},
};

static const sm_refusal other_clauses[] = {
    {"LOAD CSV", NULL},
    {"OPTIONAL CALL", NULL},
    {"USE", NULL},
    {"FINISH", NULL},
    {"INSERT", NULL},
    {"LET", NULL},
    {"FILTER", NULL},
    {"USING PERIODIC COMMIT", NULL},
    {"USING", "a planner hint (USING)"},
    {"ORDER BY", "ORDER BY without WITH or RETURN"},
    {"SKIP", "SKIP without WITH or RETURN"},
    {"LIMIT", "LIMIT without WITH or RETURN"},
};

static const sm_refusal other_statements[] = {
    {"CREATE INDEX", "EXPLAIN or PROFILE of CREATE INDEX"},
    {"CREATE TEXT INDEX", NULL},
    {"CREATE POINT INDEX", NULL},
    {"CREATE LOOKUP INDEX", NULL},
    {"CREATE FULLTEXT INDEX", NULL},
    {"CREATE VECTOR INDEX", NULL},
    {"CREATE CONSTRAINT", "EXPLAIN or PROFILE of CREATE CONSTRAINT"},
    {"CREATE DATABASE", NULL},
    {"CREATE USER", NULL},
    {"CREATE ROLE", NULL},
    {"CREATE OR REPLACE", NULL},
    {"DROP", "this form of DROP"},
    {"SHOW", "this form of SHOW"},
    {"ALTER", NULL},
    {"GRANT", NULL},
    {"DENY", NULL},
    {"REVOKE", NULL},
    {"CYPHER", "the CYPHER prefix"},
};

static sm_rc parse_clause(sm_parser *p, const clause_form *form, const sm_token *first, sm_ast_clause **out) {
    if (++p->clauses > SM_MOST_CLAUSES)
        return sm_fail_at(p->arena->job, RC_LIMIT, p->statement, first->span,
                          "Split it into several statements.",
                          "the statement has more than the limit of %d clauses", SM_MOST_CLAUSES);
    SM_CHECK(SM_NEW(p->arena, *out, 1));
    (*out)->kind = form->kind;
    SM_CHECK(form->parse(p, *out));
    (*out)->span = sm_span_from(p, first);
    return RC_OK;
}

static const clause_form *take_form(sm_parser *p) {
    for (size_t i = 0; i < SM_COUNT_OF(forms); i++)
        if (sm_take_words(p, forms[i].words)) return &forms[i];
    return NULL;
}

static sm_rc parse_clauses(sm_parser *p, sm_ast_clause **out) {
    for (sm_ast_clause **link = out;; link = &(*link)->next) {
        const sm_token *first = p->at;
        SM_CHECK(sm_refuse_any(p, other_clauses, SM_COUNT_OF(other_clauses)));
        const clause_form *form = take_form(p);
        if (!form) {
            bool may_end = first->kind == TOKEN_END || first->kind == ')' || first->kind == '}' ||
                           sm_words_at(p, first, "UNION");
            return *out && may_end ? RC_OK : sm_expected(p, "a clause such as MATCH or RETURN");
        }
        SM_CHECK(parse_clause(p, form, first, link));
        if (form->kind == CLAUSE_RETURN) return RC_OK;
    }
}

static sm_rc parse_query(sm_parser *p, sm_ast_query **out) {
    SM_CHECK(SM_NEW(p->arena, *out, 1));
    SM_CHECK(parse_clauses(p, &(*out)->clauses));
    for (sm_ast_query *last = *out; sm_words_at(p, p->at, "UNION"); last = last->next) {
        const sm_token *first = p->at++;
        bool is_all = sm_take_words(p, "ALL");
        if (!is_all) sm_take_words(p, "DISTINCT");
        if (last != *out && last->is_union_all != is_all)
            return SM_SYNTAX_ERROR(p, sm_span_from(p, first), NULL, "UNION and UNION ALL cannot be mixed");
        SM_CHECK(SM_NEW(p->arena, last->next, 1));
        last->is_union_all = last->next->is_union_all = is_all;
        SM_CHECK(parse_clauses(p, &last->next->clauses));
    }
    return RC_OK;
}

sm_rc sm_parse_subquery(sm_parser *p, sm_ast_query **out) {
    bool is_pattern = p->at->kind == '(' || sm_starts_shortest_path(p, p->at) ||
                      (sm_is_name(p->at) && p->at[1].kind == '=');
    if (!is_pattern) return parse_query(p, out);
    SM_CHECK(SM_NEW(p->arena, *out, 1));
    return parse_clause(p, &(clause_form){NULL, CLAUSE_MATCH, parse_match}, p->at, &(*out)->clauses);
}

/* Cypher Shell spells these with a colon. */
static bool take_transaction_command(sm_parser *p) {
    static const char *const words[] = {
        [COMMAND_BEGIN] = "BEGIN", [COMMAND_COMMIT] = "COMMIT", [COMMAND_ROLLBACK] = "ROLLBACK"};
    const sm_token *word = p->at + (p->at->kind == ':');
    for (sm_ast_command command = COMMAND_BEGIN; command <= COMMAND_ROLLBACK; command++) {
        if (!sm_words_at(p, word, words[command])) continue;
        p->statement->command = command;
        p->at = word + 1;
        sm_take_words(p, "TRANSACTION");
        return true;
    }
    return false;
}

/* A path may be called "index". */
static bool at_named_creation(const sm_parser *p) {
    return sm_words_at(p, p->at, "CREATE") && sm_is_name(p->at + 1) && p->at[2].kind == '=';
}

static sm_rc parse_prefixed_query(sm_parser *p) {
    if (sm_take_words(p, "EXPLAIN"))
        p->statement->prefix = PREFIX_EXPLAIN;
    else if (sm_take_words(p, "PROFILE"))
        p->statement->prefix = PREFIX_PROFILE;
    if (!at_named_creation(p)) SM_CHECK(sm_refuse_any(p, other_statements, SM_COUNT_OF(other_statements)));
    return parse_query(p, &p->statement->query);
}

sm_rc sm_parse_statement(sm_parser *p) {
    if (!take_transaction_command(p) && !at_named_creation(p)) SM_CHECK(sm_parse_schema_command(p));
    if (p->statement->command == COMMAND_QUERY) SM_CHECK(parse_prefixed_query(p));
    return p->at->kind == TOKEN_END ? RC_OK : sm_expected(p, "the end of the statement");
}
