#include "storage/spill/temp.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "storage/spill/file.h"

sm_rc sm_temp_open(sm_job *job, int *fd) {
    const char *folder = job->runtime->settings.temp_dir;
    if ((*fd = open(folder, O_TMPFILE | O_RDWR | O_EXCL | O_CLOEXEC, 0600)) >= 0) return RC_OK;
    char path[PATH_MAX];
    if (snprintf(path, sizeof path, "%s/.starmatch-spill-XXXXXX", folder) >= (int)sizeof path)
        return sm_io_fail(job, "create", ENAMETOOLONG);
    if ((*fd = mkostemp(path, O_CLOEXEC)) < 0) return sm_io_fail(job, "create", errno);
    unlink(path);
    return RC_OK;
}

sm_rc sm_temp_claim(sm_job *job, uint64_t bytes) {
    sm_runtime *runtime = job->runtime;
    uint64_t limit = runtime->settings.temp_limit;
    if (atomic_fetch_add(&runtime->temp_bytes, bytes) + bytes <= limit || !limit) return RC_OK;
    runtime->temp_bytes -= bytes;
    return sm_fail(job, RC_LIMIT, "Allow more with --temp-limit or --memory.",
                   "the temporary files would pass the temp limit of %llu bytes", (unsigned long long)limit);
}
