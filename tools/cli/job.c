#include "tools/cli/job.h"

#include <stdio.h>
#include <string.h>

#include "tools/cli/report.h"

#define USUAL_SHARES 16
#define SHARES_PER_PROCESS 4

static struct {
    const team *team;
    const char *folder;
    unsigned shares;
} job;

void job_join(const team *members) {
    job.team = members;
}

bool job_has_team(void) {
    return job.team != NULL;
}

bool job_is_follower(void) {
    return job.team && !job.team->is_leader;
}

static sm_status apply_part(const arguments *given, sm_db *db, const char *text) {
    const char *slash = strchr(text, '/');
    char first[32] = "";
    uint64_t part, parts;
    if (slash && (size_t)(slash - text) < sizeof first) memcpy(first, text, (size_t)(slash - text));
    if (!slash || !parse_number(slash + 1, 1, SM_MOST_SHARES, &parts) ||
        !parse_number(first, 1, parts, &part))
        return usage_error(given, "--part needs I/N, with I from 1 to N and N at most %d, not \"%s\"",
                           SM_MOST_SHARES, text);
    return report_db(db, sm_set_part(db, (unsigned)part, (unsigned)parts));
}

sm_status job_apply_options(const arguments *given, sm_db *db) {
    const char *part = option_value(given, "part"), *folder = option_value(given, "checkpoint");
    if (part && (folder || job.team))
        return usage_error(given, "--part does not go with %s, which runs all shares",
                           job.team ? "starmatch-mpi" : "--checkpoint");
    if (!folder && !job.team) {
        if (option_value(given, "shares")) return usage_error(given, "--shares needs --checkpoint");
        return part ? apply_part(given, db, part) : SM_OK;
    }
    /* A checkpoint may be taken up by another number of processes. */
    uint64_t shares = folder ? USUAL_SHARES : (uint64_t)SHARES_PER_PROCESS * job.team->size;
    CHECK(number_option(given, "shares", 1, SM_MOST_SHARES, &shares));
    if (!folder || job_is_follower()) CHECK(job.team->make_folder(given, &folder));
    job.folder = folder;
    job.shares = (unsigned)shares;
    return report_db(db, sm_set_checkpoint(db, job.folder, job.shares));
}

bool job_is_merged(void) {
    return job.folder != NULL;
}

sm_status job_run_with_team(sm_db *db, sm_stmt *stmt) {
    return job.team ? job.team->run_shares(db, stmt, job.folder, job.shares) : SM_OK;
}
