#include "engine/plan/survey.h"

/* Notes whether `expr` looks into a node or a relationship, and tells whether its value may hold one. */
static bool survey_expr(sm_survey *survey, const sm_ast_expr *expr) {
    if (!expr) return false;
    if (expr->kind == EXPR_VARIABLE) return survey->has_elements[expr->slot];
    bool has_elements = expr->pattern || expr->query;
    for (uint32_t i = 0; i < expr->arg_count; i++) has_elements |= survey_expr(survey, expr->args[i]);
    if (expr->kind == EXPR_AGGREGATE) return has_elements && expr->aggregate != AGGREGATE_COUNT;
    if (expr->kind != EXPR_COMPARE && expr->kind != EXPR_AND && expr->kind != EXPR_OR &&
        expr->kind != EXPR_NOT)
        survey->reads_properties |= has_elements;
    return has_elements;
}

static void note_match_variable(sm_survey *survey, uint32_t slot, bool is_optional) {
    survey->never_null[slot] = !is_optional;
    survey->has_elements[slot] = true;
}

static void survey_path(sm_survey *survey, const sm_ast_path *path, bool is_optional) {
    if (path->slot != SM_NONE) note_match_variable(survey, path->slot, is_optional);
    for (uint32_t i = 0; i < sm_path_element_count(path); i++) {
        const sm_ast_element *element = sm_path_element(path, i);
        if (!element->is_bound) note_match_variable(survey, element->slot, is_optional);
        if (element->properties) survey->reads_properties = true;
    }
}

static void survey_projection(sm_survey *survey, const sm_ast_projection *projection, bool is_result) {
    for (uint32_t i = 0; i < projection->item_count; i++) {
        const sm_ast_item *item = &projection->items[i];
        survey->has_elements[item->slot] = survey_expr(survey, item->expr);
        /* Whoever receives a node will want its labels and properties. */
        if (is_result) survey->reads_properties |= survey->has_elements[item->slot];
    }
    for (uint32_t i = 0; i < projection->order_count; i++) survey_expr(survey, projection->order[i].expr);
}

static void survey_clause(sm_survey *survey, const sm_ast_clause *clause) {
    survey->reads_properties |= sm_ast_is_write(clause);
    if (clause->pattern.path_count) {
        for (uint32_t i = 0; i < clause->pattern.path_count; i++)
            survey_path(survey, &clause->pattern.paths[i], clause->is_optional);
    } else if (clause->kind == CLAUSE_UNWIND) {
        survey->has_elements[clause->unwind.slot] = survey_expr(survey, clause->unwind.expr);
    } else {
        survey_projection(survey, &clause->projection, clause->kind == CLAUSE_RETURN);
    }
    survey_expr(survey, clause->where);
}

sm_rc sm_survey_query(sm_arena *arena, const sm_ast_statement *statement, const sm_ast_query *query,
                      sm_survey *out) {
    *out = (sm_survey){0};
    for (const sm_ast_clause *clause = query->clauses; clause; clause = clause->next)
        if (clause->kind == CLAUSE_CALL)
            return sm_unsupported_at(arena->job, statement, clause->span, "CALL of a procedure");

    SM_CHECK(SM_NEW(arena, out->never_null, statement->slot_count));
    SM_CHECK(SM_NEW(arena, out->has_elements, statement->slot_count));
    for (const sm_ast_clause *clause = query->clauses; clause; clause = clause->next)
        survey_clause(out, clause);
    return RC_OK;
}
