/* Refuses a long job at its start if the disk would fill before its end. */
#ifndef SM_SPACE_H
#define SM_SPACE_H

#include "storage/runtime/job.h"

/* Estimates of bytes, which lean low. */
typedef struct {
    uint64_t output;
    uint64_t temporary; /* at their peak, if none of it stayed in memory */
} sm_space_needs;

/* `job_name` starts the message: "the import". The job's own temporary files count as free. A disk that does
 * not tell its free space passes. */
sm_rc sm_require_space(sm_job *job, const char *job_name, const char *output_folder, sm_space_needs needs);
/* For one more temporary file, of a known size. */
sm_rc sm_require_temporary_space(sm_job *job, const char *file_name, uint64_t bytes);

#endif
