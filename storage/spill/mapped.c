#include "storage/spill/mapped.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "storage/runtime/memory.h"
#include "storage/spill/file.h"
#include "storage/spill/space.h"
#include "storage/spill/temp.h"

struct sm_mapped {
    sm_job *job;
    int fd;
    uint64_t bytes;
};

sm_rc sm_mapped_create(sm_job *job, uint64_t bytes, sm_mapped **out) {
    sm_rc rc = RC_OK;
    sm_mapped *file = sm_alloc(job, sizeof *file, "a mapped file");
    if (!file) return RC_LIMIT;
    *file = (sm_mapped){job, -1, 0};
    SM_TRY(sm_require_temporary_space(job, "a mapped file", bytes));
    SM_TRY(sm_temp_claim(job, bytes));
    file->bytes = bytes;
    SM_TRY(sm_temp_open(job, &file->fd));
    int error = EINTR;
    while (error == EINTR) error = posix_fallocate(file->fd, 0, (off_t)bytes);
    if (error) SM_TRY(sm_io_fail(job, "write", error));
    sm_count(job, COUNTER_MATRIX_BYTES_MAPPED, bytes);
    *out = file;
    file = NULL;
done:
    sm_mapped_release(file);
    return rc;
}

void sm_mapped_release(sm_mapped *file) {
    if (!file) return;
    if (file->fd >= 0) close(file->fd);
    file->job->runtime->temp_bytes -= file->bytes;
    sm_free(file);
}

sm_rc sm_view_open(sm_mapped *file, uint64_t offset, size_t bytes, bool is_writable, sm_view *out) {
    size_t page = (size_t)sysconf(_SC_PAGESIZE), skipped = offset % page;
    size_t length = (skipped + bytes + page - 1) / page * page;
    sm_runtime *runtime = file->job->runtime;
    if (!sm_memory_reserve(runtime, length))
        return sm_memory_refused(file->job, length, "a tile of a bit matrix");
    uint8_t *mapping = mmap(NULL, length, PROT_READ | (is_writable ? PROT_WRITE : 0), MAP_SHARED, file->fd,
                            (off_t)(offset - skipped));
    if (mapping == MAP_FAILED) {
        sm_memory_return(runtime, length);
        return sm_io_fail(file->job, "map", errno);
    }
    *out = (sm_view){mapping + skipped, mapping, length, runtime};
    /* Reads the tile in order, and reports as an error what a touch would report as SIGBUS. Before Linux 5.14
     * the advice is unknown, and pages come as they are touched. */
    if (madvise(mapping, length, is_writable ? MADV_POPULATE_WRITE : MADV_POPULATE_READ) == 0 ||
        errno != EFAULT)
        return RC_OK;
    sm_view_close(out);
    return sm_io_fail(file->job, "map", is_writable ? ENOSPC : EIO);
}

void sm_view_close(sm_view *view) {
    if (!view->data) return;
    munmap(view->mapping, view->mapping_bytes);
    sm_memory_return(view->runtime, view->mapping_bytes);
    *view = (sm_view){0};
}
