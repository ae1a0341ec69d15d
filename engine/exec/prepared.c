#include "engine/exec/prepared.h"

#include "engine/cypher/cypher.h"
#include "engine/exec/subquery/subquery.h"
#include "storage/runtime/memory.h"

/* Errors at run time quote the statement. */
static sm_rc keep_text(sm_prepared *prepared, size_t end) {
    sm_ast_statement *statement = prepared->statement;
    statement->text = sm_arena_copy(&prepared->arena, statement->text, end);
    statement->text_length = (uint32_t)end;
    return statement->text ? RC_OK : RC_LIMIT;
}

sm_rc sm_prepared_compile(sm_prepared *prepared, const sm_plan_options *options) {
    sm_arena *arena = &prepared->arena;
    sm_plan *plan = &prepared->plan;
    SM_CHECK(sm_plan_create(arena, sm_store_catalog(prepared->store), prepared->statement,
                            prepared->statement->query, options, plan));
    SM_CHECK(SM_NEW(arena, prepared->column_slots, plan->column_count));
    for (uint32_t i = 0; i < plan->column_count; i++) prepared->column_slots[i] = plan->columns[i].slot;
    sm_compiler compiler = {
        .arena = arena, .catalog = sm_store_catalog(prepared->store), .statement = prepared->statement};
    SM_CHECK(SM_NEW(arena, prepared->is_searched, prepared->statement->parameter_count));
    compiler.is_searched = prepared->is_searched;
    SM_CHECK(sm_subqueries_attach(&compiler, options));
    SM_CHECK(sm_pipeline_compile(&compiler, plan->steps, &prepared->pipeline));
    prepared->subquery_count = sm_subqueries_of(&compiler)->count;
    return RC_OK;
}

sm_rc sm_prepared_create(sm_job *job, sm_store *store, const sm_plan_options *options, const char *text,
                         size_t length, sm_place *place, size_t *offset, sm_prepared **out) {
    sm_rc rc = RC_OK;
    *out = NULL;
    sm_prepared *prepared = sm_alloc(job, sizeof *prepared, "a statement");
    if (!prepared) return RC_LIMIT;
    *prepared = (sm_prepared){.arena.job = job, .store = store};
    SM_TRY(sm_cypher_compile_from(&prepared->arena, text, length, place, offset, &prepared->statement));
    if (!prepared->statement) goto done;
    SM_TRY(keep_text(prepared, *offset - prepared->statement->text_start.bytes));
    SM_TRY(sm_prepared_compile(prepared, options));
    prepared->arena.job = NULL;
    *out = prepared;
    prepared = NULL;
done:
    sm_prepared_release(prepared);
    return rc;
}

void sm_prepared_release(sm_prepared *prepared) {
    if (!prepared) return;
    sm_arena_release(&prepared->arena);
    sm_free(prepared);
}

uint32_t sm_prepared_column_count(const sm_prepared *prepared) {
    return prepared->statement->prefix == PREFIX_NONE ? prepared->plan.column_count : 1;
}

const char *sm_prepared_column_name(const sm_prepared *prepared, uint32_t column) {
    return prepared->statement->prefix == PREFIX_NONE ? prepared->plan.columns[column].name.text : "plan";
}

uint32_t sm_prepared_parameter_count(const sm_prepared *prepared) {
    return prepared->statement->parameter_count;
}

const char *sm_prepared_parameter_name(const sm_prepared *prepared, uint32_t parameter) {
    return prepared->statement->parameters[parameter].text;
}
