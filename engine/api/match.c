#include "engine/api/stmt.h"
#include "engine/import/pattern_file.h"
#include "engine/report/report.h"
#include "storage/runtime/memory.h"

#define SUPERSET_FLAGS (SM_MATCH_LOCAL | SM_MATCH_CYCLES)

static sm_status make_request(sm_db *db, sm_report report, unsigned flags, uint64_t limit,
                              sm_report_request *out) {
    static const sm_report_kind kinds[] = {
        [SM_REPORT_COUNT] = REPORT_COUNT,      [SM_REPORT_EXISTS] = REPORT_EXISTS,
        [SM_REPORT_LIST] = REPORT_LIST,        [SM_REPORT_NODES] = REPORT_NODES,
        [SM_REPORT_EDGES] = REPORT_EDGES,      [SM_REPORT_RANK] = REPORT_RANK,
        [SM_REPORT_SUBGRAPH] = REPORT_SUBGRAPH};
    if (sm_db_require_open(db) != SM_OK) return SM_USAGE;
    if ((unsigned)report >= SM_COUNT_OF(kinds))
        return sm_db_fail(db, SM_USAGE, NULL, "there is no report number %d", (int)report);
    bool is_union = report == SM_REPORT_NODES || report == SM_REPORT_EDGES || report == SM_REPORT_SUBGRAPH;
    unsigned allowed = SM_MATCH_UNIQUE | SM_MATCH_INDUCED | (is_union ? SUPERSET_FLAGS : 0);
    if (flags & ~allowed || (flags & SUPERSET_FLAGS) == SUPERSET_FLAGS)
        return sm_db_fail(db, SM_USAGE, NULL, "the flags %#x do not suit this report", flags);
    if (limit != SM_NO_LIMIT && (report <= SM_REPORT_EXISTS || report == SM_REPORT_SUBGRAPH))
        return sm_db_fail(db, SM_USAGE, "Pass SM_NO_LIMIT.", "this report takes no limit");
    *out = (sm_report_request){.kind = kinds[report],
                               .is_unique = flags & SM_MATCH_UNIQUE,
                               .is_induced = flags & SM_MATCH_INDUCED,
                               .precision = flags & SM_MATCH_CYCLES ? PRECISION_CYCLES : PRECISION_EXACT,
                               .limit = limit,
                               .options = db->plan_options};
    if (flags & SM_MATCH_LOCAL) out->precision = PRECISION_LOCAL;
    return SM_OK;
}

static sm_rc prepare_file(sm_job *job, sm_store *store, const sm_report_request *request, const char *path,
                          sm_prepared **out) {
    char *text = NULL;
    size_t length = 0;
    sm_rc rc = sm_read_pattern_file(job, path, &text, &length);
    if (rc == RC_OK) rc = sm_report_prepare(job, store, request, text, length, out);
    sm_free(text);
    return rc;
}

typedef struct {
    const char *path; /* NULL if the pattern is the text */
    const char *text;
    size_t length;
} pattern_source;

static sm_status prepare(sm_db *db, pattern_source pattern, sm_report report, unsigned flags, uint64_t limit,
                         sm_stmt **out) {
    sm_report_request request;
    sm_job *job = NULL;
    sm_prepared *prepared = NULL;
    *out = NULL;
    sm_status status = make_request(db, report, flags, limit, &request);
    if (status == SM_OK) status = sm_db_begin_job(db, &job);
    if (status != SM_OK) return status;
    sm_db_refresh(db);
    sm_rc rc = pattern.path
                   ? prepare_file(job, db->store, &request, pattern.path, &prepared)
                   : sm_report_prepare(job, db->store, &request, pattern.text, pattern.length, &prepared);
    status = sm_db_end_job(db, job, rc);
    if (status == SM_OK) return sm_stmt_create(db, prepared, NULL, out);
    sm_prepared_release(prepared);
    return status;
}

sm_status sm_prepare_match(sm_db *db, const char *pattern, size_t length, sm_report report, unsigned flags,
                           uint64_t limit, sm_stmt **out) {
    return prepare(db, (pattern_source){.text = pattern, .length = length}, report, flags, limit, out);
}

sm_status sm_prepare_match_file(sm_db *db, const char *path, sm_report report, unsigned flags, uint64_t limit,
                                sm_stmt **out) {
    return prepare(db, (pattern_source){.path = path}, report, flags, limit, out);
}
