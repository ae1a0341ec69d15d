/* Checking, optimizing and copying the open database. */
#include "engine/maintain/maintain.h"
#include "engine/api/db.h"

typedef enum { CHECK, OPTIMIZE, BACK_UP } chore;

static sm_status maintain(sm_db *db, chore what, const char *path) {
    sm_job *job = NULL;
    sm_status status = sm_db_require_open(db);
    if (status == SM_OK && what == OPTIMIZE && db->transaction)
        status = sm_db_fail(db, SM_USAGE, "Commit it or roll it back first.",
                            "cannot optimize inside a transaction");
    if (status == SM_OK) status = sm_db_begin_job(db, &job);
    if (status != SM_OK) return status;
    sm_store *latest = sm_store_latest(db->store);
    sm_rc rc = what == OPTIMIZE ? sm_store_rewrite(job, latest, sm_reorder)
               : what == CHECK  ? sm_check_store(job, latest)
                                : sm_back_up(job, latest, path);
    sm_store_close(latest);
    sm_db_refresh(db);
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
