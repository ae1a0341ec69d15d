/* From Cypher text to statements. */
#include "engine/api/stmt.h"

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
    sm_db_refresh(db);
    sm_prepared *prepared = NULL;
    sm_rc rc = offset ? prepare_next(db, job, text, length, offset, &prepared)
                      : prepare_only_statement(db, job, text, length, &prepared);
    status = sm_db_end_job(db, job, rc);
    if (status == SM_OK && prepared) return sm_stmt_create(db, prepared, NULL, out);
    sm_prepared_release(prepared);
    return status;
}
