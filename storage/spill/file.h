/* Transfers between memory and a temporary file, and their errors. Writes are plain pwrite calls: their
 * caller waits anyway, and a ring would only pass them to a kernel thread. */
#ifndef SM_SPILL_FILE_H
#define SM_SPILL_FILE_H

#include "storage/runtime/job.h"

/* Of buffers, and under O_DIRECT of offsets and lengths. */
#define SM_IO_ALIGNMENT (4 * SM_KIB)

typedef struct {
    uint64_t file; /* identifies the file even after it is closed and `fd` is reused */
    int fd;
    uint64_t offset;
    size_t bytes;
} sm_extent;

sm_rc sm_io_write(sm_job *job, sm_extent extent, uint8_t *bytes);
/* From the extent's byte `done` on. The caller counts the bytes. */
sm_rc sm_io_read_rest(sm_job *job, sm_extent extent, uint8_t *bytes, size_t done);
/* Asks the kernel to read into its cache, unless that is being bypassed. */
void sm_io_advise(const sm_job *job, const sm_extent *extents, size_t count);

/* Both record an RC_STORAGE error; the first for the errno `cause`, with a verb as `action`. */
sm_rc sm_io_fail(sm_job *job, const char *action, int cause);
sm_rc sm_io_fail_corrupt(sm_job *job);

#endif
