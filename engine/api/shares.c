/* Statements that run one share of their matches, or all of them through a checkpoint. */
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "engine/api/stmt.h"

static void run_whole(sm_db *db) {
    free(db->checkpoint);
    db->checkpoint = NULL;
    db->plan_options.share = (sm_stripe){0};
    db->plan_options.merges_shares = false;
}

sm_status sm_set_part(sm_db *db, unsigned part, unsigned parts) {
    if (parts > SM_MOST_SHARES || part > parts || (parts && !part))
        return sm_db_fail(db, SM_USAGE, NULL, "there is no part %u of %u: parts count from 1, to at most %d",
                          part, parts, SM_MOST_SHARES);
    run_whole(db);
    if (parts) db->plan_options.share = (sm_stripe){part - 1, parts};
    return SM_OK;
}

sm_status sm_set_checkpoint(sm_db *db, const char *folder, unsigned shares) {
    if (!folder) return sm_set_part(db, 0, 0);
    if (!shares || shares > SM_MOST_SHARES)
        return sm_db_fail(db, SM_USAGE, NULL, "a job has 1 to %d shares, not %u", SM_MOST_SHARES, shares);
    if (!*folder || strlen(folder) >= PATH_MAX)
        return sm_db_fail(db, SM_USAGE, NULL, "the name of the checkpoint is empty or too long");
    char *copy = strdup(folder);
    if (!copy) return sm_db_out_of_memory(db);
    run_whole(db);
    db->checkpoint = copy;
    db->plan_options.share.count = shares;
    db->plan_options.merges_shares = true;
    return SM_OK;
}

static void ask_for_all(sm_share_task *task) {
    task->first = 0;
    task->end = task->count;
    task->merges = true;
}

sm_status sm_stmt_take_checkpoint(sm_stmt *stmt) {
    if (!stmt->prepared || !stmt->db->checkpoint) return SM_OK;
    stmt->shares.count = stmt->db->plan_options.share.count;
    ask_for_all(&stmt->shares);
    return (stmt->shares.folder = strdup(stmt->db->checkpoint)) ? SM_OK : sm_db_out_of_memory(stmt->db);
}

sm_rc sm_stmt_check_shares(const sm_stmt *stmt) {
    if (stmt->shares.folder && stmt->db->temporary)
        return sm_fail(stmt->job, RC_USAGE, "Import it first.",
                       "shares are merged only from a database, not from a graph file");
    if (stmt->shares.folder && stmt->db->transaction)
        return sm_fail(stmt->job, RC_USAGE, "Commit it or roll it back first.",
                       "a checkpoint cannot be used inside a transaction");
    return RC_OK;
}

static sm_status run_without_merging(sm_stmt *stmt, uint32_t first, uint32_t end) {
    sm_share_task *task = &stmt->shares;
    if (!task->folder)
        return sm_db_fail(stmt->db, SM_USAGE, "Call sm_set_checkpoint before preparing it.",
                          "the statement has no checkpoint");
    if (first > end || end > task->count)
        return sm_db_fail(stmt->db, SM_USAGE, NULL, "there is no share %u of %u", end, task->count);
    sm_reset(stmt);
    task->first = first;
    task->end = end;
    task->merges = false;
    sm_status status = sm_step(stmt);
    sm_reset(stmt);
    ask_for_all(task);
    return status == SM_DONE ? SM_OK : status;
}

sm_status sm_open_checkpoint(sm_stmt *stmt, uint64_t *signature) {
    sm_status status = run_without_merging(stmt, 0, 0);
    *signature = stmt->shares.signature;
    return status;
}

sm_status sm_run_share(sm_stmt *stmt, unsigned share) {
    return run_without_merging(stmt, share - 1, share);
}
