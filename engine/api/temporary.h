/* sm_temporary: a private folder for a database that lives no longer than its process.
 * Its owner holds a flock on it, so one that can be locked was left by a killed process. */
#ifndef SM_API_TEMPORARY_H
#define SM_API_TEMPORARY_H

#include "storage/runtime/job.h"

typedef struct sm_temporary sm_temporary;

/* Makes one in the runtime's temporary folder, after removing the user's abandoned ones. */
sm_rc sm_temporary_create(sm_job *job, sm_temporary **out);
/* A path inside it that does not exist at first. */
const char *sm_temporary_database(const sm_temporary *temporary);
void sm_temporary_remove(sm_temporary *temporary);

#endif
