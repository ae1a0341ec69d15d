/* Anonymous temporary files, and their share of the temp limit. */
#ifndef SM_TEMP_H
#define SM_TEMP_H

#include "storage/runtime/job.h"

sm_rc sm_temp_open(sm_job *job, int *fd);
/* Adds to the runtime's temp_bytes, from which the caller subtracts them again. */
sm_rc sm_temp_claim(sm_job *job, uint64_t bytes);

#endif
