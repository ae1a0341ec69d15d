#include "engine/report/outline.h"

#include "engine/cypher/cypher.h"
#include "engine/report/syntax.h"

/* Each unjoined pair takes one of the statement's subqueries. */
#define MOST_INDUCED_NODES 64

static sm_rc too_large(sm_job *job, const sm_outline *outline, sm_span span) {
    return sm_fail_at(job, RC_LIMIT, &outline->statement, span, NULL,
                      "a pattern may have at most %d nodes, or %d if it is induced, and %d relationships",
                      SM_MOST_PATTERN_NODES, MOST_INDUCED_NODES, SM_MOST_PATTERN_RELS);
}

static sm_rc add_node(sm_job *job, sm_outline *outline, const sm_ast_element *element, uint32_t *out) {
    for (*out = 0; *out < outline->node_count; ++*out)
        if (outline->nodes[*out]->slot == element->slot) return RC_OK;
    if (outline->node_count == (outline->request.is_induced ? MOST_INDUCED_NODES : SM_MOST_PATTERN_NODES))
        return too_large(job, outline, element->span);
    outline->nodes[outline->node_count++] = element;
    return RC_OK;
}

static sm_rc add_path(sm_job *job, sm_outline *outline, const sm_ast_path *path) {
    uint32_t left = 0, right = 0;
    SM_CHECK(add_node(job, outline, &path->nodes[0], &left));
    for (uint32_t i = 0; i < path->relationship_count; i++, left = right) {
        SM_CHECK(add_node(job, outline, &path->nodes[i + 1], &right));
        if (outline->rel_count == SM_MOST_PATTERN_RELS)
            return too_large(job, outline, path->relationships[i].element.span);
        outline->has_paths |= path->kind != PATH_PLAIN || path->relationships[i].is_variable_length;
        outline->rels[outline->rel_count++] = (sm_outline_rel){&path->relationships[i], {left, right}};
    }
    return RC_OK;
}

sm_rc sm_outline_create(sm_arena *arena, sm_store *store, const sm_report_request *request, const char *text,
                        size_t length, sm_outline **out) {
    if (length > SM_MOST_STATEMENT_BYTES)
        return sm_fail(arena->job, RC_LIMIT, NULL, "the pattern is longer than the limit of %zu MiB",
                       SM_MOST_STATEMENT_BYTES / SM_MIB);
    SM_CHECK(SM_NEW(arena, *out, 1));
    sm_outline *outline = *out;
    sm_ast_statement *statement = &outline->statement;
    outline->request = *request;
    outline->store = store;
    statement->text_length = (uint32_t)length;
    if (!(statement->text = sm_arena_copy(arena, text, length))) return RC_LIMIT;
    SM_CHECK(SM_NEW(arena, statement->query, 1));
    SM_CHECK(sm_parse_report_pattern(arena, statement, &statement->query->clauses));
    SM_CHECK(sm_check_report_statement(arena, statement));
    outline->clause = statement->query->clauses;
    for (uint32_t i = 0; i < outline->clause->pattern.path_count; i++)
        SM_CHECK(add_path(arena->job, outline, &outline->clause->pattern.paths[i]));
    return RC_OK;
}
