#include "engine/api/stmt.h"

#include <stdlib.h>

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
    stmt->column_count = prepared ? sm_prepared_column_count(prepared) : sm_iterator_column_count(iterator);
    stmt->parameter_count = count;
    stmt->parameters = (sm_value *)(stmt + 1);
    stmt->parameter_arenas = (sm_arena *)(stmt->parameters + count);
    stmt->bound = (bool *)(stmt->parameter_arenas + count);
    db->children++;
    *out = stmt;
    return SM_OK;
}

static sm_rc prepare_next(sm_db *db, sm_job *job, const char *text, size_t length, size_t *offset,
                          sm_prepared **out) {
    sm_bookmark *mark = &db->bookmark;
    if (mark->text != text || mark->length != length || mark->offset != *offset)
        *mark = (sm_bookmark){.text = text, .length = length};
    sm_rc rc = sm_prepared_create(job, db->store, &db->plan_options, text, length, &mark->place, offset, out);
    mark->offset = *offset;
    return rc;
}

static sm_rc prepare_only_statement(sm_db *db, sm_job *job, const char *text, size_t length,
                                    sm_prepared **out) {
    size_t offset = 0;
    sm_prepared *next = NULL;
    SM_CHECK(prepare_next(db, job, text, length, &offset, out));
    if (!*out) return sm_fail(job, RC_QUERY, NULL, "the text holds no statement");
    if (offset < length) SM_CHECK(prepare_next(db, job, text, length, &offset, &next));
    if (!next) return RC_OK;
    sm_prepared_release(next);
    return sm_fail(job, RC_USAGE, "Pass an offset to go through a script.",
                   "the text holds several statements");
}

sm_status sm_prepare(sm_db *db, const char *text, size_t length, size_t *offset, sm_stmt **out) {
    *out = NULL;
    if (sm_db_require_open(db) != SM_OK) return SM_USAGE;
    if (offset && *offset > length)
        return sm_db_fail(db, SM_USAGE, NULL, "offset %zu is past the text's %zu bytes", *offset, length);
    sm_job *job = NULL;
    sm_status status = sm_db_begin_job(db, &job);
    if (status != SM_OK) return status;
    sm_prepared *prepared = NULL;
    sm_rc rc = offset ? prepare_next(db, job, text, length, offset, &prepared)
                      : prepare_only_statement(db, job, text, length, &prepared);
    status = sm_db_end_job(db, job, rc);
    if (status == SM_OK && prepared) return sm_stmt_create(db, prepared, NULL, out);
    sm_prepared_release(prepared);
    return status;
}

sm_status sm_stmt_end_run(sm_stmt *stmt, sm_rc rc) {
    if (stmt->iterator) sm_iterator_stop(stmt->iterator);
    sm_execution_release(stmt->execution);
    sm_arena_release(&stmt->properties_arena);
    sm_status status = sm_db_end_job(stmt->db, stmt->job, rc);
    stmt->execution = NULL;
    stmt->job = NULL;
    stmt->row_width = 0;
    stmt->outcome = status == SM_OK ? SM_DONE : status;
    return stmt->outcome;
}

static sm_status begin_run(sm_stmt *stmt) {
    sm_db *db = stmt->db;
    stmt->interrupts = db->interrupts;
    stmt->outcome = sm_db_begin_job(db, &stmt->job);
    if (stmt->outcome != SM_OK) return stmt->outcome;
    stmt->properties_arena = (sm_arena){.job = stmt->job};
    stmt->next_report = stmt->job->started + PROGRESS_SECONDS;
    sm_rc rc = stmt->iterator ? sm_iterator_start(stmt->iterator, stmt->job)
                              : sm_execution_start(stmt->job, stmt->prepared, stmt->parameters, stmt->bound,
                                                   &stmt->execution);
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
    return RC_OK;
}

static inline sm_rc fetch_row(sm_stmt *stmt, sm_pull *pulled) {
    if (SM_UNLIKELY(++stmt->steps % STEPS_BETWEEN_CLOCK_READS == 0 || was_interrupted(stmt)))
        SM_CHECK(look_around(stmt));
    if (stmt->iterator) return sm_iterator_next(stmt->iterator, pulled, &stmt->row);
    /* Without waiting at first, so that rows which trickle in do not hold up the progress reports. */
    SM_CHECK(sm_execution_pull(stmt->execution, 0, pulled, &stmt->row));
    return SM_LIKELY(*pulled != PULL_WAITING) ? RC_OK : wait_for_row(stmt, pulled);
}

sm_status sm_step(sm_stmt *stmt) {
    if (SM_UNLIKELY(!stmt->job) && (stmt->outcome != SM_OK || begin_run(stmt) != SM_OK)) return stmt->outcome;
    sm_pull pulled = PULL_END;
    sm_rc rc = fetch_row(stmt, &pulled);
    if (SM_UNLIKELY(rc != RC_OK || pulled == PULL_END)) return sm_stmt_end_run(stmt, rc);
    stmt->row_width = stmt->column_count;
    return SM_ROW;
}

void sm_reset(sm_stmt *stmt) {
    if (stmt->job) sm_stmt_end_run(stmt, RC_OK);
    stmt->outcome = SM_OK;
}

void sm_finalize(sm_stmt *stmt) {
    if (!stmt) return;
    sm_reset(stmt);
    for (size_t i = 0; i < stmt->parameter_count; i++) sm_arena_release(&stmt->parameter_arenas[i]);
    sm_prepared_release(stmt->prepared);
    sm_iterator_release(stmt->iterator);
    stmt->db->children--;
    free(stmt);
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
