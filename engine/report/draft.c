#include "engine/report/draft.h"

#include "engine/cypher/parser.h"
#include "engine/report/syntax.h"
#include "engine/report/twins.h"
#include "storage/runtime/memory.h"

sm_draft sm_draft_begin_apart(sm_job *job, const sm_outline *outline) {
    sm_draft draft = {outline, .text.job = job};
    sm_text_add(&draft.text, "\n");
    return draft;
}

static bool are_joined(const sm_outline *outline, uint32_t a, uint32_t b) {
    for (const sm_outline_rel *rel = outline->rels; rel < outline->rels + outline->rel_count; rel++)
        if (SM_MIN(rel->ends[0], rel->ends[1]) == a && SM_MAX(rel->ends[0], rel->ends[1]) == b) return true;
    return false;
}

/* The user's pattern takes the place of the empty one. */
sm_draft sm_draft_begin(sm_job *job, const sm_outline *outline) {
    sm_draft draft = sm_draft_begin_apart(job, outline);
    draft.has_pattern = true;
    sm_text_add(&draft.text, "MATCH ()");
    for (uint32_t a = 0; outline->request.is_induced && a < outline->node_count; a++) {
        for (uint32_t b = a + 1; b < outline->node_count; b++) {
            if (are_joined(outline, a, b)) continue;
            sm_draft_begin_condition(&draft);
            sm_draft_node(&draft, "NOT (", a);
            sm_draft_node(&draft, ")--(", b);
            sm_text_add(&draft.text, ")");
        }
    }
    return draft;
}

void sm_draft_begin_condition(sm_draft *draft) {
    sm_text_add(&draft->text, draft->has_conditions ? " AND " : " WHERE ");
    draft->has_conditions = true;
}

void sm_draft_name(sm_draft *draft, const char *before, const sm_ast_name *name) {
    sm_text_add(&draft->text, "%s`", before);
    for (const char *at = name->text; at < name->text + name->length; at++)
        sm_text_add(&draft->text, "%s%c", *at == '`' ? "`" : "", *at);
    sm_text_add(&draft->text, "`");
}

void sm_draft_string(sm_draft *draft, const char *before, const sm_ast_name *name) {
    sm_text_add(&draft->text, "%s'", before);
    for (const char *at = name->text; at < name->text + name->length; at++)
        sm_text_add(&draft->text, "%s%c", *at == '\'' || *at == '\\' ? "\\" : "", *at);
    sm_text_add(&draft->text, "'");
}

static void write_property(sm_draft *draft, const sm_ast_name *variable, uint32_t key) {
    sm_value name = sm_catalog_name(sm_store_catalog(draft->outline->store), NAME_KEY, key);
    sm_draft_name(draft, "", variable);
    sm_draft_name(draft, ".", &(sm_ast_name){.text = name.text, .length = name.length});
}

/* A file may have named its ids otherwise, as with "code:ID". Those are the indexed properties. */
void sm_draft_id(sm_draft *draft, const char *before, const sm_ast_name *variable) {
    const sm_catalog *catalog = sm_store_catalog(draft->outline->store);
    uint32_t key = sm_catalog_find_name(catalog, NAME_KEY, "id", strlen("id"));
    uint32_t plain = sm_catalog_find_column(catalog, (sm_column_name){SM_NODE_COLUMNS, DIRECTION_OUT, key});
    bool is_enough = plain != SM_NONE && catalog->columns[plain].values == catalog->vertex_count;
    sm_text_add(&draft->text, "%s%s", before, is_enough ? "" : "coalesce(");
    if (plain != SM_NONE) write_property(draft, variable, key);
    if (is_enough) return;
    const char *separator = plain == SM_NONE ? "" : ", ";
    for (uint32_t c = 0; c < catalog->column_count; c++) {
        if (c == plain || !catalog->columns[c].indexed) continue;
        sm_text_add(&draft->text, "%s", separator);
        write_property(draft, variable, catalog->columns[c].name.key);
        separator = ", ";
    }
    sm_text_add(&draft->text, "%snull)", separator);
}

void sm_draft_distinct_nodes(sm_draft *draft) {
    for (uint32_t n = 0, written = 0; n < draft->outline->node_count; n++)
        if (!sm_indexes_have(draft->dropped, n))
            sm_draft_node(draft, written++ ? ", " : " WITH DISTINCT ", n);
}

static sm_rc set_text(sm_arena *arena, const sm_draft *draft, sm_ast_statement *statement) {
    const sm_ast_statement *user = &draft->outline->statement;
    char *text = sm_arena_zeroed(arena, user->text_length + draft->text.length + 1, 1);
    if (!text) return RC_LIMIT;
    memcpy(mempcpy(text, user->text, user->text_length), draft->text.data, draft->text.length);
    statement->text = text;
    statement->text_length = user->text_length;
    return RC_OK;
}

static sm_rc parse_generated(sm_arena *arena, const sm_draft *draft, sm_ast_statement *statement) {
    sm_token *tokens = NULL;
    size_t offset = statement->text_length;
    statement->text_length += (uint32_t)draft->text.length;
    sm_rc rc = sm_lex(arena->job, statement, &offset, &tokens);
    if (rc == RC_OK)
        rc = sm_parse_statement(&(sm_parser){.arena = arena, .statement = statement, .at = tokens});
    sm_free(tokens);
    return rc;
}

/* What goes wrong in generated text, such as a count that overflows, is laid at the whole pattern's door. */
static void point_at(sm_ast_expr *expr, sm_span span) {
    if (!expr) return;
    expr->span = span;
    for (uint32_t i = 0; i < expr->arg_count; i++) point_at(expr->args[i], span);
}

static sm_rc graft(sm_arena *arena, sm_ast_clause *user, sm_ast_query *query) {
    sm_ast_expr *added = query->clauses->where, *both;
    user->next = query->clauses->next;
    query->clauses = user;
    point_at(added, user->span);
    if (!user->where) user->where = added;
    if (!added || user->where == added) return RC_OK;
    SM_CHECK(SM_NEW(arena, both, 1));
    *both = (sm_ast_expr){EXPR_AND, user->span, .arg_count = 2};
    SM_CHECK(SM_NEW(arena, both->args, both->arg_count));
    both->args[0] = user->where;
    both->args[1] = added;
    user->where = both;
    return RC_OK;
}

static sm_rc build_tree(sm_arena *arena, const sm_draft *draft, sm_ast_statement *statement) {
    sm_ast_clause *user = NULL;
    SM_CHECK(set_text(arena, draft, statement));
    if (draft->has_pattern) SM_CHECK(sm_parse_report_pattern(arena, statement, &user));
    SM_CHECK(parse_generated(arena, draft, statement));
    if (user) SM_CHECK(graft(arena, user, statement->query));
    SM_CHECK(sm_check_report_statement(arena, statement));
    if (draft->dropped.count) SM_CHECK(sm_drop_twins(arena, draft->outline, draft->dropped, user));
    for (const sm_ast_clause *clause = statement->query->clauses; clause; clause = clause->next)
        for (uint32_t i = 0; i < clause->projection.item_count; i++)
            point_at(clause->projection.items[i].expr, draft->outline->clause->span);
    return RC_OK;
}

sm_rc sm_draft_prepare(sm_draft *draft, sm_prepared **out) {
    sm_rc rc = RC_OK;
    sm_job *job = draft->text.job;
    sm_prepared *prepared = *out = NULL;
    SM_TRY(draft->text.rc);
    SM_TRY((prepared = sm_alloc(job, sizeof *prepared, "a statement")) ? RC_OK : RC_LIMIT);
    *prepared = (sm_prepared){.arena.job = job, .store = draft->outline->store};
    SM_TRY(SM_NEW(&prepared->arena, prepared->statement, 1));
    SM_TRY(build_tree(&prepared->arena, draft, prepared->statement));
    SM_TRY(sm_prepared_compile(prepared, &draft->outline->request.options));
    *out = prepared;
    prepared = NULL;
done:
    sm_prepared_release(prepared);
    sm_free(draft->text.data);
    return rc;
}
