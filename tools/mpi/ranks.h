/* The two roles. The functions that take a statement are a team's `run_shares`. */
#ifndef MPI_RANKS_H
#define MPI_RANKS_H

#include <starmatch.h>

sm_status lead_shares(sm_db *db, sm_stmt *stmt, const char *folder, unsigned shares);
/* Lets the followers end, unless that has been done. */
void dismiss_followers(void);

/* False if the leader has found nothing to work on. */
bool await_job(void);
sm_status follow_shares(sm_db *db, sm_stmt *stmt, const char *folder, unsigned shares);
/* After await_job was true. */
void leave_job(int exit_code);

#endif
