#include "engine/exec/write/compilation.h"

#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

sm_rc sm_compilation_begin(sm_writer *writer, sm_compilation *out) {
    sm_prepared *prepared = writer->prepared;
    sm_store *store = writer->run->store;
    *out = (sm_compilation){{.job = writer->job},
                            {&out->arena, sm_store_catalog(store), prepared->statement, .changing = store}};
    SM_CHECK(SM_NEW(&out->arena, out->compiler.is_searched, prepared->statement->parameter_count));
    return sm_subqueries_attach(&out->compiler, &prepared->options, &prepared->subquery_plans);
}

sm_rc sm_compilation_finish(sm_writer *writer, sm_compilation *compilation) {
    const sm_constant_set *sets;
    SM_CHECK(sm_hash_parameters(&compilation->arena, writer->eval->parameters,
                                compilation->compiler.is_searched,
                                writer->prepared->statement->parameter_count, &sets));
    for (unsigned i = 0; i < sm_workers(writer->job); i++) writer->run->evals[i].parameter_sets = sets;
    return RC_OK;
}

sm_rc sm_find_names(const sm_compiler *compiler, sm_name_kind kind, const sm_ast_name *names, uint32_t count,
                    uint32_t **out) {
    SM_CHECK(SM_NEW(compiler->arena, *out, count));
    for (uint32_t i = 0; i < count; i++)
        (*out)[i] = sm_catalog_find_name(compiler->catalog, kind, names[i].text, names[i].length);
    return RC_OK;
}

sm_rc sm_written_compile(const sm_compiler *compiler, const sm_ast_expr *ast, sm_written_expr *out) {
    *out = (sm_written_expr){.ast = ast};
    return ast && !sm_ast_has_subquery(ast) ? sm_expr_compile(compiler, ast, &out->expr) : RC_OK;
}

static sm_rc evaluate_with_subqueries(sm_writer *writer, const sm_compiler *compiler, const sm_expr *expr,
                                      sm_value *out) {
    sm_rc rc = RC_OK;
    const sm_subqueries *all = sm_subqueries_of(compiler);
    size_t memory = sm_memory_available(writer->job) / 2 / all->count;
    sm_value value;
    for (uint32_t i = 0; i < all->count; i++) SM_TRY(sm_subquery_open(all->items[i], writer->run, memory));
    SM_TRY(sm_expr_evaluate(expr, writer->eval, &value));
    rc = sm_value_copy(&writer->eval->scratch, &value, out);
done:
    for (uint32_t i = 0; i < all->count; i++) sm_subquery_close(all->items[i], writer->run);
    return rc;
}

static sm_rc compile_and_evaluate(sm_writer *writer, const sm_ast_expr *ast, sm_value *out) {
    sm_rc rc = RC_OK;
    sm_compilation compilation;
    const sm_expr *expr;
    SM_TRY(sm_compilation_begin(writer, &compilation));
    compilation.compiler.is_searched = NULL; /* the workers' sets are those of the clause */
    SM_TRY(sm_expr_compile(&compilation.compiler, ast, &expr));
    rc = evaluate_with_subqueries(writer, &compilation.compiler, expr, out);
done:
    sm_arena_release(&compilation.arena);
    return rc;
}

sm_rc sm_written_evaluate(sm_writer *writer, const sm_written_expr *expr, sm_value *out) {
    if (expr->expr) return sm_expr_evaluate(expr->expr, writer->eval, out);
    *out = sm_null();
    return expr->ast ? compile_and_evaluate(writer, expr->ast, out) : RC_OK;
}
