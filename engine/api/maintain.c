/* Checking, optimizing and copying the open database. */
#include "engine/maintain/maintain.h"
#include "engine/api/db.h"
#include "storage/store/transaction.h"

typedef enum { CHECK, OPTIMIZE, BACK_UP } chore;

static sm_rc optimize(sm_db *db, sm_job *job) {
    SM_CHECK(sm_store_rewrite(job, db->store, sm_reorder));
    if (db->children) return RC_OK; /* they may be reading the old store */
    sm_store *old = db->store;
    SM_CHECK(sm_store_snapshot(job, old, &db->store));
    sm_store_close(old);
    return RC_OK;
}

static sm_status maintain(sm_db *db, chore what, const char *path) {
    sm_job *job = NULL;
    sm_status status = sm_db_require_open(db);
    if (status == SM_OK) status = sm_db_begin_job(db, &job);
    if (status != SM_OK) return status;
    if (what == OPTIMIZE) return sm_db_end_job(db, job, optimize(db, job));
    sm_store *latest = NULL;
    sm_rc rc = sm_store_snapshot(job, db->store, &latest);
    if (rc == RC_OK) rc = what == CHECK ? sm_check_store(job, latest) : sm_back_up(job, latest, path);
    sm_store_close(latest);
    return sm_db_end_job(db, job, rc);
}

sm_status sm_check(sm_db *db) {
    return maintain(db, CHECK, NULL);
}

sm_status sm_optimize(sm_db *db) {
    return maintain(db, OPTIMIZE, NULL);
}

sm_status sm_backup(sm_db *db, const char *path) {
    return maintain(db, BACK_UP, path);
}
