/* From the checked tree to terms, bottom up. A term whose arguments are all constants is evaluated at once.
 */
#include "engine/exec/expr/term.h"

/* What the folded constants of one expression may take. Larger ones are made row by row instead. */
#define FOLD_ALLOWANCE (4 * SM_MIB)

typedef struct {
    sm_arena *arena;
    const sm_compiler *compiler, *origin;
    size_t fold_allowance;
} compilation;

static sm_rc evaluate_constant(const sm_expr *self, sm_eval *eval, sm_value *out) {
    (void)eval;
    return sm_give(out, sm_term_of(self)->value);
}

static sm_rc evaluate_slot(const sm_expr *self, sm_eval *eval, sm_value *out) {
    return sm_give(out, eval->row[sm_term_of(self)->slot]);
}

static sm_rc evaluate_parameter(const sm_expr *self, sm_eval *eval, sm_value *out) {
    return sm_give(out, eval->parameters[sm_term_of(self)->slot]);
}

static void make_constant(sm_term *term, sm_value value) {
    term->base.evaluate = evaluate_constant;
    term->shape = SHAPE_CONSTANT;
    term->value = value;
}

static void choose_function(sm_term *term, const sm_ast_expr *ast) {
    sm_function function = ast->function;
    sm_apply apply;
    if (function == FUNCTION_COALESCE || function == FUNCTION_NULL_IF) {
        sm_choose_logic(term, ast);
        return;
    }
    if (function <= FUNCTION_RELATIONSHIPS)
        apply = sm_graph_function(function);
    else if (function <= FUNCTION_REVERSE)
        apply = sm_list_function(function);
    else if (function <= FUNCTION_TO_STRING_LIST)
        apply = sm_conversion(function);
    else if (function <= FUNCTION_SPLIT)
        apply = sm_string_function(function);
    else
        apply = sm_maths_function(function);
    term->function = function;
    sm_make_strict(term, apply, sm_function_signature(function)->arguments);
}

static sm_rc choose(compilation *work, sm_term *term, const sm_ast_expr *ast) {
    switch (ast->kind) {
    case EXPR_PROPERTY:
        sm_choose_property(term, &ast->name);
        return RC_OK;
    case EXPR_HAS_LABELS:
        return sm_choose_label_test(term, ast, work->arena);
    case EXPR_NOT ... EXPR_IS_NOT_NULL:
    case EXPR_CASE:
        sm_choose_logic(term, ast);
        return RC_OK;
    case EXPR_IN:
        return sm_choose_membership(term, ast, work->compiler);
    case EXPR_STARTS_WITH ... EXPR_CONTAINS:
        sm_choose_string_test(term);
        return RC_OK;
    case EXPR_REGEX:
        return sm_choose_regex(term, work->arena);
    case EXPR_ADD ... EXPR_UNARY_PLUS:
        sm_choose_arithmetic(term);
        return RC_OK;
    case EXPR_CALL:
        choose_function(term, ast);
        return RC_OK;
    case EXPR_ALL ... EXPR_REDUCE:
        sm_choose_loop(term);
        return RC_OK;
    default:
        return sm_choose_collection(term, ast, work->arena);
    }
}

static bool is_foldable(const sm_term *term, const sm_ast_expr *ast) {
    for (uint32_t i = 0; i < term->arg_count; i++)
        if (term->args[i] && term->args[i]->shape != SHAPE_CONSTANT) return false;
    return !sm_ast_is_loop(ast->kind) && (ast->kind != EXPR_CALL || !sm_function_is_random(ast->function));
}

static sm_rc fold(compilation *work, sm_term *term) {
    sm_eval eval = {
        .job = work->arena->job, .scratch = *work->arena, .fold_allowance = &work->fold_allowance};
    sm_value value;
    sm_rc rc = sm_expr_evaluate(&term->base, &eval, &value);
    *work->arena = eval.scratch;
    if (rc == RC_OK) make_constant(term, value);
    return rc == RC_QUERY ? RC_OK : rc;
}

static bool is_list_of_literals(const sm_ast_expr *ast) {
    if (ast->kind != EXPR_LIST) return false;
    for (uint32_t i = 0; i < ast->arg_count; i++)
        if (ast->args[i]->kind != EXPR_LITERAL) return false;
    return true;
}

/* Such lists can be very long, so their items get no terms. */
static sm_rc make_constant_list(compilation *work, sm_term *term, const sm_ast_expr *ast) {
    sm_value *items;
    SM_CHECK(SM_NEW(work->arena, items, ast->arg_count));
    for (uint32_t i = 0; i < ast->arg_count; i++) items[i] = ast->args[i]->literal;
    make_constant(term, sm_list(items, ast->arg_count));
    return RC_OK;
}

static sm_rc refuse(const compilation *work, const sm_ast_expr *ast, const char *feature) {
    return sm_unsupported_at(work->arena->job, work->origin->statement, ast->span, feature);
}

static sm_rc evaluate_subquery(const sm_expr *self, sm_eval *eval, sm_value *out) {
    const sm_term *term = sm_term_of(self);
    SM_CHECK(sm_expr_evaluate(term->subquery, eval, out));
    return out->kind == VALUE_LIST ? sm_give_nested(term, eval, *out, out) : RC_OK;
}

static sm_rc compile_subquery(const compilation *work, sm_term *term, const sm_ast_expr *ast) {
    if (!work->compiler->subqueries) return refuse(work, ast, "a pattern or a subquery in this place");
    term->base.evaluate = evaluate_subquery;
    return work->compiler->subqueries->compile(work->compiler, ast, &term->subquery);
}

static sm_rc compile(compilation *work, const sm_ast_expr *ast, const sm_term **out) {
    sm_term *term;
    SM_CHECK(sm_job_check(work->arena->job));
    SM_CHECK(SM_NEW(work->arena, term, 1));
    *term = (sm_term){.slot = ast->slot, .kind = ast->kind, .span = ast->span, .origin = work->origin};
    *out = term;
    if (ast->kind == EXPR_LITERAL) {
        make_constant(term, ast->literal);
    } else if (ast->kind == EXPR_PARAMETER) {
        term->base.evaluate = evaluate_parameter;
    } else if (ast->kind == EXPR_VARIABLE || ast->kind == EXPR_AGGREGATE) {
        term->base.evaluate = evaluate_slot;
        term->shape = SHAPE_SLOT;
    } else if (ast->pattern || ast->query) {
        return compile_subquery(work, term, ast);
    } else if (is_list_of_literals(ast)) {
        return make_constant_list(work, term, ast);
    } else {
        term->arg_count = ast->arg_count;
        SM_CHECK(SM_NEW(work->arena, term->args, ast->arg_count));
        for (uint32_t i = 0; i < ast->arg_count; i++)
            if (ast->args[i]) SM_CHECK(compile(work, ast->args[i], &term->args[i]));
        SM_CHECK(choose(work, term, ast));
        if (is_foldable(term, ast)) return fold(work, term);
    }
    return RC_OK;
}

sm_rc sm_expr_compile(const sm_compiler *compiler, const sm_ast_expr *ast, const sm_expr **out) {
    sm_compiler *origin;
    SM_CHECK(SM_NEW(compiler->arena, origin, 1));
    *origin = (sm_compiler){
        .catalog = compiler->catalog, .statement = compiler->statement, .changing = compiler->changing};
    compilation work = {compiler->arena, compiler, origin, FOLD_ALLOWANCE};
    const sm_term *term = NULL;
    SM_CHECK(compile(&work, ast, &term));
    *out = &term->base;
    return RC_OK;
}
