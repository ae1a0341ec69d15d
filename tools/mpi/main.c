/* starmatch-mpi: every rank runs the same `query` or `match`, on its own copy of the database. The followers
 * start only once the leader has a statement that can be split, so a mistake is reported once. */
#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/cli/command.h"
#include "tools/cli/job.h"
#include "tools/cli/report.h"
#include "tools/mpi/messages.h"
#include "tools/mpi/ranks.h"

static char own_folder[PATH_MAX]; /* empty if there is none */

static sm_status make_folder(const arguments *given, const char **out) {
    const char *parent = option_value(given, "temp-dir");
    if (!parent) parent = getenv("TMPDIR");
    if (!parent || !*parent) parent = "/tmp";
    snprintf(own_folder, sizeof own_folder, "%s/starmatch-shares-XXXXXX", parent);
    if ((*out = mkdtemp(own_folder))) return SM_OK;
    *own_folder = '\0';
    return report_system_error(SM_STORAGE, errno, "make a folder in", parent);
}

static void remove_folder(void) {
    DIR *listing = *own_folder ? opendir(own_folder) : NULL;
    if (!listing) return;
    for (const struct dirent *entry; (entry = readdir(listing));) unlinkat(dirfd(listing), entry->d_name, 0);
    closedir(listing);
    rmdir(own_folder);
}

static int lead(int count, char **words) {
    int code = count && find_choice("query|match|help|--help|-h|--version", words[0]) >= 0
                   ? run_program(count, words)
                   : (int)report(SM_USAGE, "For example: mpirun -n 4 starmatch-mpi query DB CYPHER",
                                 "starmatch-mpi runs the commands query and match");
    remove_folder();
    dismiss_followers();
    return code;
}

/* The leader's exit code stands for all. */
static int follow(int count, char **words) {
    if (!await_job()) return SM_OK;
    int code = run_program(count, words);
    remove_folder();
    leave_job(code);
    return SM_OK;
}

int main(int argc, char **argv) {
    int rank, size, threading;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threading);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    static team ranks;
    ranks = (team){rank == LEADER, (unsigned)size, make_folder, rank == LEADER ? lead_shares : follow_shares};
    job_join(&ranks);
    int code = (ranks.is_leader ? lead : follow)(argc - 1, argv + 1);
    MPI_Finalize();
    return code;
}
