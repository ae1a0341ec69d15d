#include "engine/cypher/cypher.h"

#include "engine/cypher/checker.h"
#include "engine/cypher/parser.h"
#include "storage/runtime/memory.h"

static sm_rc set_text(sm_job *job, sm_ast_statement *statement, const char *text, size_t length) {
    statement->text = text ? text : "";
    statement->text_length = (uint32_t)length;
    if (length < UINT32_MAX) return RC_OK;
    return sm_fail(job, RC_LIMIT, "Split it into several.", "the script is longer than the limit of 4 GiB");
}

static sm_rc check(sm_arena *arena, sm_ast_statement *statement) {
    sm_rc rc = RC_OK;
    sm_checker checker = {.arena = arena, .statement = statement};
    SM_TRY(sm_check_query(&checker, statement->query, false));
    statement->parameter_count = (uint32_t)checker.parameters.count;
    SM_TRY(SM_NEW(arena, statement->parameters, statement->parameter_count));
    for (uint32_t i = 0; i < statement->parameter_count; i++)
        statement->parameters[i] = checker.parameters.bindings[i].name;
done:
    sm_free(checker.scope.bindings);
    sm_free(checker.parameters.bindings);
    return rc;
}

static sm_rc compile(sm_arena *arena, const char *text, size_t length, sm_place start, size_t *offset,
                     sm_ast_statement **out) {
    sm_rc rc = RC_OK;
    sm_token *tokens = NULL;
    sm_ast_statement *statement;
    *out = NULL;
    SM_TRY(SM_NEW(arena, statement, 1));
    SM_TRY(set_text(arena->job, statement, text, length));
    statement->text_start = start;
    statement->start = (uint32_t)*offset;
    SM_TRY(sm_lex(arena->job, statement, offset, &tokens));
    if (tokens->kind == TOKEN_END) goto done;
    sm_parser parser = {.arena = arena, .statement = statement, .at = tokens};
    SM_TRY(sm_parse_statement(&parser));
    if (statement->query) SM_TRY(check(arena, statement));
    *out = statement;
done:
    sm_free(tokens);
    return rc;
}

sm_rc sm_cypher_compile(sm_arena *arena, const char *text, size_t length, size_t *offset,
                        sm_ast_statement **out) {
    return compile(arena, text, length, (sm_place){0}, offset, out);
}

sm_rc sm_cypher_compile_from(sm_arena *arena, const char *text, size_t length, sm_place *place,
                             size_t *offset, sm_ast_statement **out) {
    size_t at = SM_MIN(*offset, length);
    if (at <= SM_CONTEXT_BYTES || length >= UINT32_MAX)
        return sm_cypher_compile(arena, text, length, offset, out);
    size_t start = at - SM_CONTEXT_BYTES;
    if (place->bytes > start) *place = (sm_place){0};
    sm_place_advance(place, text + place->bytes, start - place->bytes, text + length);
    at -= start;
    sm_rc rc = compile(arena, text + start, length - start, *place, &at, out);
    *offset = start + at;
    return rc;
}

sm_rc sm_cypher_compile_again(sm_arena *arena, const sm_ast_statement *statement, sm_ast_statement **out) {
    size_t offset = statement->start;
    return compile(arena, statement->text, statement->text_length, statement->text_start, &offset, out);
}

sm_rc sm_cypher_literal(sm_arena *arena, const char *text, size_t length, sm_value *out) {
    sm_rc rc = RC_OK;
    sm_token *tokens = NULL;
    sm_ast_statement statement = {0};
    size_t offset = 0;
    SM_TRY(set_text(arena->job, &statement, text, length));
    SM_TRY(sm_lex(arena->job, &statement, &offset, &tokens));
    sm_parser parser = {.arena = arena, .statement = &statement, .at = tokens};
    SM_TRY(sm_parse_literal(&parser, out));
    if (parser.at->kind != TOKEN_END)
        rc = sm_expected(&parser, "the end of the literal");
    else if (offset < length)
        rc = SM_SYNTAX_ERROR(&parser, parser.at->span, NULL,
                             "expected the end of the literal but found \";\"");
done:
    sm_free(tokens);
    return rc;
}
