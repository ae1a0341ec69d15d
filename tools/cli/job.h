/* Long jobs: --part, --checkpoint, and the place where starmatch-mpi steps in. Each function reports its
 * failure. */
#ifndef CLI_JOB_H
#define CLI_JOB_H

#include "tools/cli/arguments.h"

/* Entries for a table of options. */
#define PART_OPTION                                                                                          \
    { "part", "I/N", "Take only share I of N disjoint shares of the matches, counted from 1." }
#define CHECKPOINT_OPTION                                                                                    \
    { "checkpoint", "DIR", "Save each finished share there, and go on from those that it has." }
#define SHARES_OPTION                                                                                        \
    { "shares", "N", "How many shares a checkpoint has. Default: 16." }

/* Processes that run the same command, and work on its shares together. Only the leader has a result. */
typedef struct {
    bool is_leader;
    unsigned size;
    /* Makes a folder for this process's shares, which lasts until the program has ended. */
    sm_status (*make_folder)(const arguments *given, const char **out);
    /* Once it has returned to the leader, the leader's folder has all shares. */
    sm_status (*run_shares)(sm_db *db, sm_stmt *stmt, const char *folder, unsigned shares);
} team;

/* Before the program is run. */
void job_join(const team *members);
bool job_has_team(void);
/* Whether this process works for a leader, and so writes no result, counters or progress. */
bool job_is_follower(void);

sm_status job_apply_options(const arguments *given, sm_db *db);
/* Whether shares are merged, which takes a single statement. */
bool job_is_merged(void);
/* Between binding a statement and its first step. */
sm_status job_run_with_team(sm_db *db, sm_stmt *stmt);

#endif
