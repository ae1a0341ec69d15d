/* What an execution needs to know of an sm_prepared. */
#ifndef SM_PREPARED_H
#define SM_PREPARED_H

#include "engine/exec/pipeline.h"
#include "engine/exec/statement.h"

struct sm_prepared {
    sm_arena arena; /* holds all the rest */
    sm_store *store;
    sm_ast_statement *statement;
    sm_plan plan;
    sm_pipeline pipeline;
    uint32_t *column_slots; /* of the plan's columns */
    uint32_t subquery_count;
    bool *is_searched; /* as in sm_compiler */
};

/* Plans and compiles `statement`, which is checked, and fills in the fields after it. */
sm_rc sm_prepared_compile(sm_prepared *prepared, const sm_plan_options *options);

#endif
