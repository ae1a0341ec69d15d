/* What an execution needs to know of an sm_prepared. */
#ifndef SM_PREPARED_H
#define SM_PREPARED_H

#include "engine/exec/pipeline.h"
#include "engine/exec/share/split.h"
#include "engine/exec/statement.h"
#include "engine/exec/subquery/subquery.h"

struct sm_prepared {
    sm_arena arena;  /* holds all the rest */
    sm_store *store; /* may be gone, unless a store at hand has `stamp` */
    sm_ast_statement *statement;
    sm_rc (*renew)(sm_job *job, const sm_prepared *self, sm_store *store, sm_prepared **out);
    const void *recipe; /* what `renew` needs, if the statement is not enough */
    uint64_t stamp;
    sm_plan_options options;
    sm_plan plan;
    sm_pipeline pipeline;             /* unless it writes */
    sm_subquery_plans subquery_plans; /* if it writes */
    sm_split *split;                  /* NULL unless it runs in shares */
    uint32_t *column_slots;           /* of the plan's columns */
    uint32_t subquery_count;
    bool *is_searched; /* as in sm_compiler */
};

/* Plans and compiles `statement`, which is checked, and fills in the fields from `stamp` on. */
sm_rc sm_prepared_compile(sm_prepared *prepared, const sm_plan_options *options);

#endif
