/* A follower asks for a share, runs it into a folder of its own, and sends the file. */
#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#include "tools/cli/report.h"
#include "tools/mpi/messages.h"
#include "tools/mpi/ranks.h"

static uint64_t leaders_signature;
static bool has_statement;

bool await_job(void) {
    int tag = await_message(LEADER, MPI_ANY_TAG).MPI_TAG;
    leaders_signature = receive_number(LEADER, tag);
    return tag == TAG_BEGIN;
}

void leave_job(int exit_code) {
    if (exit_code == SM_OK && !has_statement)
        exit_code = report(SM_USAGE, "Only rank 0 gets standard input.", "this rank has no statement to run");
    send_number(LEADER, TAG_LEFT, (uint64_t)exit_code);
    receive_number(LEADER, TAG_END);
}

static bool is_dismissed(void) {
    MPI_Status status;
    return has_message(LEADER, TAG_END, &status);
}

static bool is_still_wanted(void *context, const char *phase, uint64_t done, uint64_t total) {
    (void)context, (void)phase, (void)done, (void)total;
    return !is_dismissed();
}

static sm_status send_share(const char *folder, unsigned share) {
    static char piece[PIECE_BYTES];
    char path[PATH_BYTES];
    snprintf(path, sizeof path, SM_SHARE_PATH_FORMAT, folder, share);
    FILE *file = fopen(path, "rbe");
    if (!file) return report_system_error(SM_STORAGE, errno, "read", path);
    unlink(path);
    send_number(LEADER, TAG_RESULT, share);
    while (!feof(file) && !ferror(file)) {
        size_t length = fread(piece, 1, sizeof piece, file);
        if (length) MPI_Send(piece, (int)length, MPI_BYTE, LEADER, TAG_PIECE, MPI_COMM_WORLD);
    }
    sm_status status = ferror(file) ? report_system_error(SM_STORAGE, errno, "read", path) : SM_OK;
    MPI_Send(piece, 0, MPI_BYTE, LEADER, status == SM_OK ? TAG_PIECE : TAG_BROKEN, MPI_COMM_WORLD);
    fclose(file);
    return status;
}

sm_status follow_shares(sm_db *db, sm_stmt *stmt, const char *folder, unsigned shares) {
    (void)shares;
    has_statement = true;
    uint64_t signature;
    CHECK(report_db(db, sm_open_checkpoint(stmt, &signature)));
    if (signature != leaders_signature)
        return report(SM_USAGE,
                      "Give each rank the same command and release, and a copy of one database folder.",
                      "this rank has another database or another query than rank 0");
    sm_set_progress(db, is_still_wanted, NULL);
    for (;;) {
        send_number(LEADER, TAG_ASK, 0);
        unsigned share = (unsigned)receive_number(LEADER, TAG_SHARE);
        if (!share) return SM_OK;
        sm_status status = sm_run_share(stmt, share);
        if (status != SM_OK) return is_dismissed() ? SM_OK : report_db(db, status);
        CHECK(send_share(folder, share));
    }
}
