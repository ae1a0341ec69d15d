/* The leader hands out the shares that its folder lacks, and saves what comes back. It runs shares too, and
 * meanwhile serves the followers from the progress callback. */
#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#include "tools/cli/progress.h"
#include "tools/cli/report.h"
#include "tools/cli/stop.h"
#include "tools/mpi/messages.h"
#include "tools/mpi/ranks.h"

typedef struct {
    const char *folder;
    unsigned shares, finished;
    unsigned last_dealt;
    int followers;    /* that have not left */
    sm_status status; /* the first failure, which has been reported */
} leader;

static int rank_count(void) {
    int size;
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    return size;
}

void dismiss_followers(void) {
    static bool is_done;
    for (int rank = 1; !is_done && rank < rank_count(); rank++) send_number(rank, TAG_END, 0);
    is_done = true;
}

static bool has_share(const leader *self, unsigned share) {
    char path[PATH_BYTES];
    snprintf(path, sizeof path, SM_SHARE_PATH_FORMAT, self->folder, share);
    return access(path, F_OK) == 0;
}

/* 0 if none is left. */
static unsigned deal_share(leader *self) {
    while (self->status == SM_OK && self->last_dealt < self->shares)
        if (!has_share(self, ++self->last_dealt)) return self->last_dealt;
    return 0;
}

/* Takes all pieces, whatever becomes of them. `file` may be NULL. False if the sender broke off. */
static bool receive_pieces(int rank, FILE *file, int *error) {
    static char piece[PIECE_BYTES];
    for (;;) {
        MPI_Status status;
        int length;
        MPI_Recv(piece, sizeof piece, MPI_BYTE, rank, MPI_ANY_TAG, MPI_COMM_WORLD, &status);
        MPI_Get_count(&status, MPI_BYTE, &length);
        if (!length) return status.MPI_TAG == TAG_PIECE;
        if (file && !*error && fwrite(piece, (size_t)length, 1, file) != 1) *error = errno;
    }
}

static void receive_share(leader *self, int rank, unsigned share) {
    char path[PATH_BYTES], arriving[PATH_BYTES];
    snprintf(path, sizeof path, SM_SHARE_PATH_FORMAT, self->folder, share);
    snprintf(arriving, sizeof arriving, "%s/arriving", self->folder);
    FILE *file = fopen(arriving, "wbe");
    int error = file ? 0 : errno;
    bool is_whole = receive_pieces(rank, file, &error);
    if (file && is_whole && !error &&
        (fflush(file) != 0 || fdatasync(fileno(file)) != 0 || rename(arriving, path) != 0))
        error = errno;
    if (file) fclose(file);
    if (is_whole && !error)
        self->finished++;
    else
        unlink(arriving);
    if (error && self->status == SM_OK) self->status = report_system_error(SM_STORAGE, error, "write", path);
}

static void note_leaving(leader *self, int rank, uint64_t exit_code) {
    self->followers--;
    if (exit_code == SM_OK || self->status != SM_OK) return;
    sm_status status = exit_code <= SM_UNSUPPORTED ? (sm_status)exit_code : SM_INTERRUPTED;
    self->status = report(status, NULL, "rank %d has failed", rank);
}

static void serve(leader *self) {
    for (MPI_Status message; has_message(MPI_ANY_SOURCE, MPI_ANY_TAG, &message);) {
        int rank = message.MPI_SOURCE;
        uint64_t number = receive_number(rank, message.MPI_TAG);
        if (message.MPI_TAG == TAG_ASK)
            send_number(rank, TAG_SHARE, deal_share(self));
        else if (message.MPI_TAG == TAG_RESULT)
            receive_share(self, rank, (unsigned)number);
        else
            note_leaving(self, rank, number);
    }
    if (self->status == SM_OK && stop_requested()) self->status = report_stop();
    if (self->status == SM_OK)
        progress_show("running shares", self->finished, self->shares);
    else
        dismiss_followers();
}

static bool serve_meanwhile(void *context, const char *phase, uint64_t done, uint64_t total) {
    (void)phase, (void)done, (void)total;
    leader *self = context;
    serve(self);
    return self->status == SM_OK;
}

sm_status lead_shares(sm_db *db, sm_stmt *stmt, const char *folder, unsigned shares) {
    leader self = {folder, shares, .followers = rank_count() - 1};
    uint64_t signature;
    CHECK(report_db(db, sm_open_checkpoint(stmt, &signature)));
    for (unsigned share = 1; share <= shares; share++) self.finished += has_share(&self, share);
    for (int rank = 1; rank <= self.followers; rank++) send_number(rank, TAG_BEGIN, signature);
    sm_set_progress(db, serve_meanwhile, &self);
    for (unsigned share; (share = deal_share(&self)); serve(&self)) {
        sm_status status = sm_run_share(stmt, share);
        self.finished += status == SM_OK;
        if (self.status == SM_OK) self.status = report_db(db, status);
    }
    sm_set_progress(db, NULL, NULL);
    for (serve(&self); self.followers; serve(&self)) pause_briefly();
    return self.status;
}
