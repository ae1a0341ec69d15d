/* Transactions of several statements. */
#include "engine/api/db.h"

sm_status sm_begin(sm_db *db) {
    if (sm_db_require_open(db) != SM_OK) return SM_USAGE;
    if (db->transaction)
        return sm_db_fail(db, SM_USAGE, "Commit it or roll it back first.", "a transaction is open already");
    sm_job *job = NULL;
    sm_status status = sm_db_begin_job(db, &job);
    if (status != SM_OK) return status;
    return sm_db_end_job(db, job, sm_transaction_begin(job, db->store, &db->transaction));
}

bool sm_in_transaction(const sm_db *db) {
    return db->transaction != NULL;
}

sm_status sm_rollback(sm_db *db) {
    sm_transaction *transaction = db->transaction;
    if (!transaction) return sm_db_fail(db, SM_USAGE, "BEGIN starts one.", "no transaction is open");
    db->transaction = NULL;
    sm_db_refresh(db);
    sm_transaction_release(transaction);
    return SM_OK;
}

sm_status sm_commit(sm_db *db) {
    if (!db->transaction) return sm_rollback(db);
    sm_job *job = NULL;
    sm_status status = sm_db_begin_job(db, &job);
    if (status == SM_OK) status = sm_db_end_job(db, job, sm_transaction_commit(job, db->transaction));
    sm_rollback(db); /* only ends it, if it is committed */
    return status;
}
