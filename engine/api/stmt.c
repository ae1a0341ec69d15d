#include "engine/api/stmt.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "engine/maintain/schema.h"

#define STEPS_BETWEEN_CLOCK_READS 256

sm_status sm_stmt_create(sm_db *db, sm_prepared *prepared, sm_iterator *iterator, sm_stmt **out) {
    size_t count = prepared ? sm_prepared_parameter_count(prepared) : 0;
    sm_stmt *stmt = calloc(1, sizeof *stmt + count * (sizeof(sm_value) + sizeof(sm_arena) + sizeof(bool)));
    if (!stmt) {
        sm_prepared_release(prepared);
        sm_iterator_release(iterator);
        return sm_db_out_of_memory(db);
    }
    stmt->db = db;
    stmt->prepared = prepared;
    stmt->iterator = iterator;
    stmt->is_quick = db->was_quick;
    stmt->column_count = prepared ? sm_prepared_column_count(prepared) : sm_iterator_column_count(iterator);
    stmt->parameter_count = count;
    stmt->parameters = (sm_value *)(stmt + 1);
    stmt->parameter_arenas = (sm_arena *)(stmt->parameters + count);
    stmt->bound = (bool *)(stmt->parameter_arenas + count);
    db->children++;
    sm_status status = sm_stmt_take_checkpoint(stmt);
    if (status == SM_OK)
        *out = stmt;
    else
        sm_finalize(stmt);
    return status;
}

/* Takes back the changes of a run that has not kept them. */
static void stop_work(sm_stmt *stmt) {
    if (stmt->iterator) sm_iterator_stop(stmt->iterator);
    sm_execution_release(stmt->execution);
    sm_store_close(stmt->store);
    if (stmt->transaction && stmt->transaction == stmt->db->transaction)
        sm_transaction_restore(stmt->transaction);
    else
        sm_transaction_release(stmt->transaction);
    stmt->execution = NULL;
    stmt->store = NULL;
    stmt->transaction = NULL;
}

sm_status sm_stmt_end_run(sm_stmt *stmt, sm_rc rc) {
    sm_db *db = stmt->db;
    stop_work(stmt);
    sm_arena_release(&stmt->properties_arena);
    sm_status status = sm_db_end_job(db, stmt->job, rc);
    if (status != SM_OK && stmt->has_written)
        snprintf(db->error.hint, sizeof db->error.hint,
                 "The statement's changes were made; only its result is cut short.");
    stmt->job = NULL;
    stmt->row_width = 0;
    stmt->outcome = status == SM_OK ? SM_DONE : status;
    return stmt->outcome;
}

static sm_rc execute(sm_stmt *stmt, sm_prepared *prepared) {
    sm_execution_request request = {prepared,         stmt->transaction,
                                    stmt->parameters, stmt->bound,
                                    stmt->is_quick,   stmt->shares.folder ? &stmt->shares : NULL};
    return sm_execution_start(stmt->job, &request, &stmt->execution);
}

static sm_rc start_writing(sm_stmt *stmt) {
    sm_db *db = stmt->db;
    stmt->transaction = db->transaction;
    SM_CHECK(db->transaction ? sm_transaction_save(stmt->job, db->transaction)
                             : sm_transaction_begin(stmt->job, db->store, &stmt->transaction));
    stmt->store = sm_store_retain(sm_transaction_view(stmt->transaction));
    return execute(stmt, stmt->prepared);
}

/* Call it when the work is done; the time of a commit does not count. */
static void note_speed(sm_stmt *stmt) {
    stmt->db->was_quick = stmt->is_quick = sm_now() - stmt->job->started < SM_SPRINT_SECONDS;
}

static sm_rc keep_changes(sm_stmt *stmt) {
    note_speed(stmt);
    if (stmt->transaction != stmt->db->transaction) {
        sm_db_watch(stmt->db, stmt->job);
        SM_CHECK(sm_transaction_commit(stmt->job, stmt->transaction));
        sm_transaction_release(stmt->transaction);
        sm_db_watch(stmt->db, NULL);
    }
    stmt->transaction = NULL;
    stmt->has_written = true;
    memcpy(stmt->tallies, sm_execution_tallies(stmt->execution), sizeof stmt->tallies);
    sm_db_refresh(stmt->db);
    return RC_OK;
}

static sm_rc start_reading(sm_stmt *stmt) {
    sm_db_refresh(stmt->db);
    stmt->store = sm_store_retain(stmt->db->store);
    if (stmt->iterator) return sm_iterator_start(stmt->iterator, stmt->job, stmt->store);
    SM_CHECK(sm_stmt_check_shares(stmt));
    if (!sm_prepared_suits(stmt->renewed ? stmt->renewed : stmt->prepared, stmt->store)) {
        sm_prepared *renewed = NULL;
        sm_rc rc = sm_prepared_renew(stmt->job, stmt->prepared, stmt->store, &renewed);
        sm_prepared_release(rc == RC_OK ? stmt->renewed : renewed);
        SM_CHECK(rc);
        stmt->renewed = renewed;
    }
    return execute(stmt, stmt->renewed ? stmt->renewed : stmt->prepared);
}

static sm_status change_schema(sm_db *db, const sm_ast_schema *change) {
    if (db->transaction)
        return sm_db_fail(db, SM_QUERY, "Commit it or roll it back first.",
                          "indexes and constraints cannot change inside a transaction");
    sm_job *job = NULL;
    sm_status status = sm_db_begin_job(db, &job);
    if (status != SM_OK) return status;
    sm_db_refresh(db);
    sm_rc rc = sm_change_schema(job, db->store, change);
    sm_db_refresh(db);
    return sm_db_end_job(db, job, rc);
}

/* In a statement, a command that comes at the wrong time is the query's fault. */
static sm_status run_command(sm_db *db, const sm_prepared *prepared) {
    sm_ast_command command = sm_prepared_command(prepared);
    sm_status status = command == COMMAND_BEGIN      ? sm_begin(db)
                       : command == COMMAND_COMMIT   ? sm_commit(db)
                       : command == COMMAND_ROLLBACK ? sm_rollback(db)
                                                     : change_schema(db, sm_prepared_schema(prepared));
    if (status == SM_USAGE) db->error.code = RC_QUERY;
    return status == SM_OK ? SM_DONE : sm_error_code(db);
}

static sm_status begin_run(sm_stmt *stmt) {
    sm_db *db = stmt->db;
    if (stmt->prepared && sm_prepared_command(stmt->prepared) != COMMAND_QUERY)
        return stmt->outcome = run_command(db, stmt->prepared);
    stmt->interrupts = db->interrupts;
    stmt->has_written = false;
    stmt->outcome = sm_db_begin_job(db, &stmt->job);
    if (stmt->outcome != SM_OK) return stmt->outcome;
    stmt->properties_arena = (sm_arena){.job = stmt->job};
    stmt->next_report = stmt->job->started + PROGRESS_SECONDS;
    sm_rc rc;
    while ((rc = sm_writes(stmt) ? start_writing(stmt) : start_reading(stmt)) == RC_STOP) {
        stop_work(stmt);
        stmt->is_quick = false;
    }
    sm_db_watch(db, NULL);
    return rc == RC_OK ? SM_OK : sm_stmt_end_run(stmt, rc);
}

static bool was_interrupted(const sm_stmt *stmt) {
    return atomic_load_explicit(&stmt->db->interrupts, memory_order_relaxed) != stmt->interrupts;
}

/* Reports progress if that is due, and notices interruption and the deadline. */
static sm_rc look_around(sm_stmt *stmt) {
    double now = sm_now();
    if (now >= stmt->next_report) {
        stmt->next_report = now + PROGRESS_SECONDS;
        if (stmt->shares.is_running)
            sm_db_report_phase(stmt->db, stmt->job, "running shares", stmt->shares.finished,
                               stmt->shares.count);
        else
            sm_db_report_progress(stmt->db, stmt->job);
    }
    if (was_interrupted(stmt)) sm_job_interrupt(stmt->job);
    sm_rc rc = sm_job_check(stmt->job);
    return rc == RC_QUERY ? RC_OK : rc; /* the execution may forgive that, and tells of it otherwise */
}

static sm_rc wait_for_row(sm_stmt *stmt, sm_pull *pulled) {
    while (*pulled == PULL_WAITING) {
        SM_CHECK(look_around(stmt));
        SM_CHECK(sm_execution_pull(stmt->execution, PROGRESS_SECONDS / 2, pulled, &stmt->row));
    }
    if (*pulled != PULL_WRITTEN) return RC_OK;
    SM_CHECK(keep_changes(stmt));
    return sm_execution_pull(stmt->execution, 0, pulled, &stmt->row);
}

static inline sm_rc fetch_row(sm_stmt *stmt, sm_pull *pulled) {
    if (SM_UNLIKELY(++stmt->steps % STEPS_BETWEEN_CLOCK_READS == 0 || was_interrupted(stmt)))
        SM_CHECK(look_around(stmt));
    if (stmt->iterator) return sm_iterator_next(stmt->iterator, pulled, &stmt->row);
    /* Without waiting at first, so that rows which trickle in do not hold up the progress reports. */
    SM_CHECK(sm_execution_pull(stmt->execution, 0, pulled, &stmt->row));
    return SM_LIKELY(*pulled == PULL_ROW) ? RC_OK : wait_for_row(stmt, pulled);
}

sm_status sm_step(sm_stmt *stmt) {
    if (SM_UNLIKELY(!stmt->job) && (stmt->outcome != SM_OK || begin_run(stmt) != SM_OK)) return stmt->outcome;
    sm_pull pulled = PULL_END;
    sm_rc rc = fetch_row(stmt, &pulled);
    if (SM_UNLIKELY(rc != RC_OK || pulled == PULL_END)) {
        if (!stmt->has_written) note_speed(stmt);
        return sm_stmt_end_run(stmt, rc);
    }
    stmt->row_width = stmt->column_count;
    return SM_ROW;
}

void sm_reset(sm_stmt *stmt) {
    if (stmt->job && !stmt->has_written) note_speed(stmt);
    if (stmt->job) sm_stmt_end_run(stmt, RC_OK);
    stmt->outcome = SM_OK;
}

void sm_finalize(sm_stmt *stmt) {
    if (!stmt) return;
    sm_reset(stmt);
    for (size_t i = 0; i < stmt->parameter_count; i++) sm_arena_release(&stmt->parameter_arenas[i]);
    sm_prepared_release(stmt->renewed);
    sm_prepared_release(stmt->prepared);
    sm_iterator_release(stmt->iterator);
    stmt->db->children--;
    free(stmt->shares.folder);
    free(stmt);
}

bool sm_writes(const sm_stmt *stmt) {
    return stmt->prepared && (sm_prepared_writes(stmt->prepared) ||
                              sm_prepared_command(stmt->prepared) == COMMAND_CHANGE_SCHEMA);
}

uint64_t sm_change_count(const sm_stmt *stmt, sm_change_tally tally) {
    static const sm_write_tally tallies[] = {
        [SM_NODES_CREATED] = TALLY_NODES_CREATED,         [SM_NODES_DELETED] = TALLY_NODES_DELETED,
        [SM_RELATIONSHIPS_CREATED] = TALLY_EDGES_CREATED, [SM_RELATIONSHIPS_DELETED] = TALLY_EDGES_DELETED,
        [SM_PROPERTIES_SET] = TALLY_PROPERTIES_SET,       [SM_LABELS_ADDED] = TALLY_LABELS_ADDED,
        [SM_LABELS_REMOVED] = TALLY_LABELS_REMOVED};
    return stmt->has_written && (size_t)tally < SM_COUNT_OF(tallies) ? stmt->tallies[tallies[tally]] : 0;
}

size_t sm_column_count(const sm_stmt *stmt) {
    return stmt->column_count;
}

const char *sm_column_heading(const sm_stmt *stmt, size_t column) {
    if (column >= stmt->column_count) return NULL;
    return stmt->iterator ? sm_iterator_column_name(stmt->iterator, column)
                          : sm_prepared_column_name(stmt->prepared, (uint32_t)column);
}

const sm_value *sm_cell(const sm_stmt *stmt, size_t column) {
    return column < stmt->row_width ? &stmt->row[column] : &sm_absent_value;
}

bool sm_cell_integer(const sm_stmt *stmt, size_t column, int64_t *out) {
    if (column >= stmt->row_width || stmt->row[column].kind != VALUE_INTEGER) return false;
    *out = stmt->row[column].integer;
    return true;
}
