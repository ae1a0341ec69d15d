#include "engine/report/syntax.h"

#include <stdio.h>
#include <string.h>

#include "engine/cypher/checker.h"
#include "engine/cypher/parser.h"
#include "storage/runtime/memory.h"

/* One more than any name in the text starts with. */
static size_t unused_underscores(const char *text, const sm_token *token) {
    size_t most = 0;
    for (; token->kind != TOKEN_END; token++) {
        if (!sm_is_name(token)) continue;
        size_t count = strspn(text + token->span.start + (token->kind == TOKEN_QUOTED_NAME), "_");
        most = SM_MAX(most, count);
    }
    return most + 1;
}

static sm_rc name_element(sm_arena *arena, sm_ast_element *element, size_t underscores, const char *kind,
                          unsigned *count) {
    enum { NUMBER_BYTES = 16 };
    if (element->variable.text) return RC_OK;
    char *name = sm_arena_alloc(arena, underscores + NUMBER_BYTES);
    if (!name) return RC_LIMIT;
    memset(name, '_', underscores);
    int length = snprintf(name + underscores, NUMBER_BYTES, "%s%u", kind, ++*count);
    element->variable = (sm_ast_name){name, (uint32_t)underscores + (uint32_t)length, element->span};
    return RC_OK;
}

static sm_rc name_elements(sm_arena *arena, const sm_ast_pattern *pattern, size_t underscores) {
    unsigned nodes = 0, rels = 0;
    for (const sm_ast_path *path = pattern->paths; path < pattern->paths + pattern->path_count; path++) {
        for (uint32_t i = 0; i <= path->relationship_count; i++)
            SM_CHECK(name_element(arena, &path->nodes[i], underscores, "", &nodes));
        for (uint32_t i = 0; i < path->relationship_count; i++)
            SM_CHECK(name_element(arena, &path->relationships[i].element, underscores, "r", &rels));
    }
    return RC_OK;
}

sm_rc sm_parse_report_pattern(sm_arena *arena, sm_ast_statement *statement, sm_ast_clause **out) {
    sm_rc rc = RC_OK;
    sm_token *tokens = NULL, *rest = NULL;
    size_t offset = 0;
    SM_TRY(SM_NEW(arena, *out, 1));
    SM_TRY(sm_lex(arena->job, statement, &offset, &tokens));
    sm_parser parser = {.arena = arena, .statement = statement, .at = tokens};
    sm_ast_clause *clause = *out;
    *clause = (sm_ast_clause){CLAUSE_MATCH, .pattern.mode = MODE_DIFFERENT_NODES};
    SM_TRY(sm_parse_pattern(&parser, &clause->pattern));
    SM_TRY(sm_parse_where(&parser, &clause->where));
    clause->span = sm_span_from(&parser, tokens);
    SM_TRY(sm_lex(arena->job, statement, &offset, &rest));
    if (parser.at->kind == TOKEN_END) parser.at = rest;
    SM_TRY(parser.at->kind == TOKEN_END ? RC_OK : sm_expected(&parser, "the end of the pattern"));
    SM_TRY(name_elements(arena, &clause->pattern, unused_underscores(statement->text, tokens)));
done:
    sm_free(tokens);
    sm_free(rest);
    return rc;
}

sm_rc sm_check_report_statement(sm_arena *arena, sm_ast_statement *statement) {
    sm_checker checker = {.arena = arena, .statement = statement};
    sm_rc rc = sm_check_query(&checker, statement->query, true);
    if (rc == RC_OK) rc = SM_NEW(arena, statement->parameters, checker.parameters.count);
    for (const sm_binding *binding = checker.parameters.bindings;
         rc == RC_OK && statement->parameter_count < checker.parameters.count; binding++)
        statement->parameters[statement->parameter_count++] = binding->name;
    sm_free(checker.scope.bindings);
    sm_free(checker.parameters.bindings);
    return rc;
}
