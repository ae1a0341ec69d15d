/* The statements that create, drop and show indexes and constraints. */
#include "engine/cypher/parser.h"
#include "storage/store/catalog.h"

static sm_rc add_key(sm_parser *p, const sm_ast_name *variable, sm_ast_schema *schema) {
    sm_ast_name subject, key;
    if (variable) {
        SM_CHECK(sm_parse_variable(p, &subject));
        if (!sm_ast_same_name(&subject, variable))
            return SM_SYNTAX_ERROR(p, subject.span, NULL, "the variable \"%.80s\" is not defined",
                                   subject.text);
        SM_CHECK(sm_expect(p, '.'));
    }
    SM_CHECK(sm_parse_name(p, "a property", &key));
    for (uint32_t i = 0; i < schema->key_count; i++)
        if (sm_ast_same_name(&key, &schema->keys[i]))
            return SM_SYNTAX_ERROR(p, key.span, NULL, "the property is named twice");
    if (schema->key_count == SM_MOST_INDEX_KEYS)
        return sm_fail_at(p->arena->job, RC_LIMIT, p->statement, key.span, NULL,
                          "an index has at most %d properties", SM_MOST_INDEX_KEYS);
    SM_CHECK(SM_APPEND(p->arena, schema->keys, schema->key_count));
    schema->keys[schema->key_count - 1] = key;
    return RC_OK;
}

static sm_rc parse_keys(sm_parser *p, const sm_ast_name *variable, sm_ast_schema *schema) {
    if (variable && p->at->kind != '(') return add_key(p, variable, schema);
    SM_CHECK(sm_expect(p, '('));
    do SM_CHECK(add_key(p, variable, schema));
    while (sm_take(p, ','));
    return sm_expect(p, ')');
}

static sm_rc parse_label(sm_parser *p, sm_ast_schema *schema) {
    SM_CHECK(sm_expect(p, ':'));
    return sm_parse_name(p, "a label", &schema->label);
}

static sm_rc parse_requirement(sm_parser *p, const sm_ast_name *variable, sm_ast_schema *schema) {
    static const sm_refusal others[] = {{"IS NOT NULL", "an existence constraint"},
                                        {"EXISTS", "an existence constraint"},
                                        {"IS NODE KEY", "a key constraint"},
                                        {"IS KEY", "a key constraint"},
                                        {"IS TYPED", "a type constraint"}};
    if (!sm_take_words(p, "ASSERT")) SM_CHECK(sm_expect_words(p, "REQUIRE"));
    if (p->at->kind != TOKEN_END && p->at[1].kind == '(')
        SM_CHECK(sm_refuse_any(p, others, SM_COUNT_OF(others)));
    SM_CHECK(parse_keys(p, variable, schema));
    SM_CHECK(sm_refuse_any(p, others, SM_COUNT_OF(others)));
    if (p->at->kind == ':' || (sm_words_at(p, p->at, "IS") && p->at[1].kind == ':'))
        return sm_refuse(p, "a type constraint");
    return sm_take_words(p, "IS NODE UNIQUE") ? RC_OK : sm_expect_words(p, "IS UNIQUE");
}

/* What follows FOR, or the ON of the older spelling. */
static sm_rc parse_subject(sm_parser *p, sm_ast_schema *schema) {
    if (p->at->kind == ':' && !schema->is_constraint) {
        SM_CHECK(parse_label(p, schema));
        return parse_keys(p, NULL, schema);
    }
    sm_ast_name variable;
    SM_CHECK(sm_expect(p, '('));
    if (p->at->kind == ')') return sm_refuse(p, "an index or a constraint on relationships");
    SM_CHECK(sm_parse_variable(p, &variable));
    SM_CHECK(parse_label(p, schema));
    SM_CHECK(sm_expect(p, ')'));
    if (schema->is_constraint) return parse_requirement(p, &variable, schema);
    SM_CHECK(sm_expect_words(p, "ON"));
    return parse_keys(p, &variable, schema);
}

static bool at_subject(const sm_parser *p) {
    return (sm_words_at(p, p->at, "FOR") || sm_words_at(p, p->at, "ON")) &&
           (p->at[1].kind == '(' || p->at[1].kind == ':');
}

static sm_rc parse_change(sm_parser *p, sm_ast_schema *schema) {
    const char *condition = schema->drops ? "IF EXISTS" : "IF NOT EXISTS";
    if (p->at->kind == '$') return sm_refuse(p, "a parameter as the name of an index");
    if (!at_subject(p) && (schema->drops || !sm_words_at(p, p->at, condition)))
        SM_CHECK(sm_parse_name(p, "a name", &schema->name));
    schema->is_conditional = sm_take_words(p, condition);
    if (schema->drops && schema->name.text) return RC_OK;
    if (!at_subject(p)) return sm_expected(p, "FOR and a pattern such as (n:Person)");
    p->at++;
    SM_CHECK(parse_subject(p, schema));
    return sm_words_at(p, p->at, "OPTIONS") ? sm_refuse(p, "OPTIONS") : RC_OK;
}

static bool take_show(sm_parser *p) {
    static const struct {
        const char *words;
        sm_ast_command command;
    } forms[] = {
        {"SHOW INDEXES", COMMAND_SHOW_INDEXES},        {"SHOW INDEX", COMMAND_SHOW_INDEXES},
        {"SHOW ALL INDEXES", COMMAND_SHOW_INDEXES},    {"SHOW CONSTRAINTS", COMMAND_SHOW_CONSTRAINTS},
        {"SHOW CONSTRAINT", COMMAND_SHOW_CONSTRAINTS}, {"SHOW ALL CONSTRAINTS", COMMAND_SHOW_CONSTRAINTS}};
    for (size_t i = 0; i < SM_COUNT_OF(forms) && p->statement->command == COMMAND_QUERY; i++)
        if (sm_take_words(p, forms[i].words)) p->statement->command = forms[i].command;
    return p->statement->command != COMMAND_QUERY;
}

sm_rc sm_parse_schema_command(sm_parser *p) {
    static const struct {
        const char *words;
        bool drops, is_constraint;
    } forms[] = {{"CREATE INDEX", false, false},       {"CREATE RANGE INDEX", false, false},
                 {"CREATE BTREE INDEX", false, false}, {"CREATE CONSTRAINT", false, true},
                 {"DROP INDEX", true, false},          {"DROP CONSTRAINT", true, true}};
    static const sm_refusal tails[] = {{"YIELD", "YIELD after SHOW"}, {"WHERE", "WHERE after SHOW"}};
    if (take_show(p)) return sm_refuse_any(p, tails, SM_COUNT_OF(tails));
    for (size_t i = 0; i < SM_COUNT_OF(forms); i++) {
        if (!sm_take_words(p, forms[i].words)) continue;
        p->statement->command = COMMAND_CHANGE_SCHEMA;
        p->statement->schema =
            (sm_ast_schema){.drops = forms[i].drops, .is_constraint = forms[i].is_constraint};
        return parse_change(p, &p->statement->schema);
    }
    return RC_OK;
}
