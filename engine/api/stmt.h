/* sm_stmt: rows from a query or from an iterator over the store.
 * 1. Exactly one of `prepared` and `iterator` is set.
 * 2. `job` is set from the first step to the end of the run, and `outcome` is SM_OK until that end. */
#ifndef SM_API_STMT_H
#define SM_API_STMT_H

#include "engine/api/db.h"
#include "engine/api/iterator.h"
#include "engine/exec/statement.h"

struct sm_stmt {
    sm_db *db;
    const sm_value *row;
    size_t row_width; /* 0 while there is no row */
    size_t column_count;

    sm_prepared *prepared;
    sm_prepared *renewed; /* runs in its place, once the graph has changed */
    sm_iterator *iterator;
    size_t parameter_count;
    sm_value *parameters;
    bool *bound;
    sm_arena *parameter_arenas;
    sm_share_task shares; /* its folder is NULL without a checkpoint */

    sm_job *job;
    sm_store *store;             /* the state of the graph that the run sees */
    sm_transaction *transaction; /* the handle's or its own, until its changes are kept */
    bool has_written, is_quick;
    uint64_t tallies[TALLY_KINDS];
    sm_execution *execution;
    sm_status outcome;
    unsigned interrupts; /* the handle's count as the run began */
    unsigned steps;
    double next_report;
    sm_arena properties_arena;
    sm_value properties;
};

/* Takes over `prepared` or `iterator`, also on failure. */
sm_status sm_stmt_create(sm_db *db, sm_prepared *prepared, sm_iterator *iterator, sm_stmt **out);
/* Ends the run with SM_DONE, or with the failure `rc`. */
sm_status sm_stmt_end_run(sm_stmt *stmt, sm_rc rc);

sm_status sm_stmt_take_checkpoint(sm_stmt *stmt);
/* Refuses a state of the graph that no other process could have. */
sm_rc sm_stmt_check_shares(const sm_stmt *stmt);

extern const sm_value sm_absent_value;

#endif
