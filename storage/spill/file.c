#include "storage/spill/file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

sm_rc sm_io_fail(sm_job *job, const char *action, int cause) {
    bool full = cause == ENOSPC || cause == EDQUOT || cause == EFBIG;
    return sm_fail(job, RC_STORAGE,
                   full ? "Free some space, or choose another folder with --temp-dir."
                        : "Choose another folder with --temp-dir.",
                   "could not %s a temporary file in \"%s\": %s%s", action, job->runtime->settings.temp_dir,
                   full ? "disk is full: " : "", strerror(cause));
}

sm_rc sm_io_fail_corrupt(sm_job *job) {
    return sm_fail(job, RC_STORAGE, "Check the disk, or choose another folder with --temp-dir.",
                   "a temporary file in \"%s\" is corrupt", job->runtime->settings.temp_dir);
}

/* Some file systems accept O_DIRECT and then reject the transfers. */
static void leave_direct_io(int fd) {
    int flags = fcntl(fd, F_GETFL);
    if (flags >= 0) fcntl(fd, F_SETFL, flags & ~O_DIRECT);
}

/* Transfers the extent from its byte `done` on. Returns 0 or an errno. */
static int transfer(sm_extent extent, uint8_t *buffer, size_t done, bool writing) {
    bool left_direct_io = false;
    while (done < extent.bytes) {
        size_t rest = extent.bytes - done;
        off_t offset = (off_t)(extent.offset + done);
        ssize_t moved = writing ? pwrite(extent.fd, buffer + done, rest, offset)
                                : pread(extent.fd, buffer + done, rest, offset);
        if (moved > 0) {
            done += moved;
        } else if (moved == 0) {
            return writing ? ENOSPC : ENODATA;
        } else if (errno == EINVAL && !left_direct_io) {
            leave_direct_io(extent.fd);
            left_direct_io = true;
        } else if (errno != EINTR) {
            return errno;
        }
    }
    return 0;
}

sm_rc sm_io_write(sm_job *job, sm_extent extent, uint8_t *bytes) {
    int cause = transfer(extent, bytes, 0, true);
    if (cause) return sm_io_fail(job, "write", cause);
    sm_count(job, COUNTER_SPILL_BYTES_WRITTEN, extent.bytes);
    return RC_OK;
}

sm_rc sm_io_read_rest(sm_job *job, sm_extent extent, uint8_t *bytes, size_t done) {
    int cause = transfer(extent, bytes, done, false);
    return cause ? sm_io_fail(job, "read", cause) : RC_OK;
}

void sm_io_advise(const sm_job *job, const sm_extent *extents, size_t count) {
    for (size_t i = 0; i < count && !job->runtime->settings.direct_io; i++)
        posix_fadvise(extents[i].fd, (off_t)extents[i].offset, (off_t)extents[i].bytes, POSIX_FADV_WILLNEED);
}
