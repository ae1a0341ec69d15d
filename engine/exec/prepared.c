#include "engine/exec/prepared.h"

#include "engine/cypher/cypher.h"
#include "storage/runtime/memory.h"

#define SHOWN_SUBJECT "'NODE' AS entityType, [i.label] AS labelsOrTypes, i.properties AS properties"

/* The queries that the SHOW commands stand for. */
static const char *query_for(sm_ast_command command) {
    if (command == COMMAND_SHOW_INDEXES)
        return "UNWIND indexes() AS i RETURN i.name AS name, 'RANGE' AS type, " SHOWN_SUBJECT
               ", CASE WHEN i.isUnique THEN i.name END AS owningConstraint ORDER BY name";
    return command != COMMAND_SHOW_CONSTRAINTS ? NULL
                                               : "UNWIND indexes() AS i WITH i WHERE i.isUnique RETURN "
                                                 "i.name AS name, 'UNIQUENESS' AS type, " SHOWN_SUBJECT
                                                 ", i.name AS ownedIndex ORDER BY name";
}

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
    prepared->stamp = sm_store_stamp(prepared->store);
    prepared->options = *options;
    if (prepared->statement->command != COMMAND_QUERY)
        return options->share.count ? sm_refuse_split(arena->job, "a command") : RC_OK;
    SM_CHECK(sm_plan_create(arena, sm_store_catalog(prepared->store), prepared->statement,
                            prepared->statement->query, options, plan));
    if (options->share.count)
        SM_CHECK(sm_split_plan(arena, sm_store_catalog(prepared->store), prepared->statement, options, plan,
                               &prepared->split));
    SM_CHECK(SM_NEW(arena, prepared->column_slots, plan->column_count));
    for (uint32_t i = 0; i < plan->column_count; i++) prepared->column_slots[i] = plan->columns[i].slot;
    sm_compiler compiler = {
        .arena = arena, .catalog = sm_store_catalog(prepared->store), .statement = prepared->statement};
    SM_CHECK(SM_NEW(arena, prepared->is_searched, prepared->statement->parameter_count));
    compiler.is_searched = prepared->is_searched;
    if (prepared->statement->writes) {
        prepared->subquery_count = SM_MOST_SUBQUERIES;
        return RC_OK;
    }
    SM_CHECK(sm_subqueries_attach(&compiler, options, NULL));
    SM_CHECK(sm_pipeline_compile(&compiler, plan->steps, &prepared->pipeline));
    if (options->merges_shares)
        SM_CHECK(sm_pipeline_compile(&compiler, prepared->split->cut.steps, &prepared->split->cut.pipeline));
    prepared->subquery_count = sm_subqueries_of(&compiler)->count;
    return RC_OK;
}

static sm_rc prepare_again(sm_job *job, const sm_prepared *old, sm_store *store, sm_prepared **out);

static sm_rc allocate(sm_job *job, sm_store *store, sm_prepared **out) {
    if (!(*out = sm_alloc(job, sizeof **out, "a statement"))) return RC_LIMIT;
    **out = (sm_prepared){.arena.job = job, .store = store, .renew = prepare_again};
    return RC_OK;
}

/* Compiles `*prepared` if parsing, which gave `rc`, has found a statement; else releases it. */
static sm_rc finish(sm_rc rc, const sm_plan_options *options, sm_prepared **prepared) {
    if (rc == RC_OK && (*prepared)->statement) rc = sm_prepared_compile(*prepared, options);
    (*prepared)->arena.job = NULL;
    if (rc == RC_OK && (*prepared)->statement) return RC_OK;
    sm_prepared_release(*prepared);
    *prepared = NULL;
    return rc;
}

static sm_rc prepare_again(sm_job *job, const sm_prepared *old, sm_store *store, sm_prepared **out) {
    SM_CHECK(allocate(job, store, out));
    return finish(sm_cypher_compile_again(&(*out)->arena, old->statement, &(*out)->statement), &old->options,
                  out);
}

sm_rc sm_prepared_create(sm_job *job, sm_store *store, const sm_plan_options *options, const char *text,
                         size_t length, sm_place *place, size_t *offset, sm_prepared **out) {
    SM_CHECK(allocate(job, store, out));
    sm_prepared *prepared = *out;
    sm_rc rc = sm_cypher_compile_from(&prepared->arena, text, length, place, offset, &prepared->statement);
    if (rc == RC_OK && prepared->statement)
        rc = keep_text(prepared, *offset - prepared->statement->text_start.bytes);
    const char *query = rc == RC_OK && prepared->statement ? query_for(prepared->statement->command) : NULL;
    if (query)
        rc = sm_cypher_compile(&prepared->arena, query, strlen(query), &(size_t){0}, &prepared->statement);
    return finish(rc, options, out);
}

bool sm_prepared_suits(const sm_prepared *prepared, const sm_store *store) {
    return sm_prepared_writes(prepared) || prepared->stamp == sm_store_stamp(store);
}

sm_rc sm_prepared_renew(sm_job *job, const sm_prepared *prepared, sm_store *store, sm_prepared **out) {
    return prepared->renew(job, prepared, store, out);
}

sm_ast_command sm_prepared_command(const sm_prepared *prepared) {
    return prepared->statement->command;
}

const sm_ast_schema *sm_prepared_schema(const sm_prepared *prepared) {
    return &prepared->statement->schema;
}

bool sm_prepared_writes(const sm_prepared *prepared) {
    return prepared->statement->writes && prepared->statement->prefix != PREFIX_EXPLAIN;
}

void sm_prepared_release(sm_prepared *prepared) {
    if (!prepared) return;
    sm_arena_release(&prepared->subquery_plans.arena);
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

const sm_sought_name *sm_prepared_sought(const sm_prepared *prepared, size_t index) {
    return index < prepared->statement->sought_count ? &prepared->statement->sought[index] : NULL;
}
