/* Moves bytes between an sm_spill_io's buffers and a file. Reads go through io_uring or pread. Writes are
 * plain pwrite calls: their caller waits anyway, and a ring would only pass them to a kernel thread. */
#ifndef SM_SPILL_IO_H
#define SM_SPILL_IO_H

#include "storage/spill/spill.h"

/* Of buffers, and under O_DIRECT of offsets and lengths. */
#define SM_IO_ALIGNMENT (4 * SM_KIB)
#define SM_IO_BUFFER_BYTES (SM_SPILL_BLOCK_MOST + SM_IO_ALIGNMENT)

typedef struct {
    uint64_t file; /* identifies the file even after it is closed and `fd` is reused */
    int fd;
    uint64_t offset;
    size_t bytes;
} sm_extent;

/* The buffer lasts until the io's next call. */
sm_rc sm_io_buffer(sm_spill_io *io, uint8_t **out);
/* Writes from the start of that buffer. */
sm_rc sm_io_write(sm_spill_io *io, sm_extent extent);
/* The bytes last until the io's next call other than sm_io_read_ahead. */
sm_rc sm_io_read(sm_spill_io *io, sm_extent extent, const uint8_t **out);
/* Up to SM_SPILL_BATCH extents of one file. Only a hint: whatever goes wrong is met again by the read itself.
 */
void sm_io_read_ahead(sm_spill_io *io, const sm_extent *extents, size_t count);

/* Without an io, for a file that is not O_DIRECT. */
sm_rc sm_io_write_from(sm_job *job, sm_extent extent, uint8_t *bytes);
sm_rc sm_io_read_into(sm_job *job, sm_extent extent, uint8_t *bytes);

sm_rc sm_io_fail_corrupt(sm_job *job);
/* Records an RC_STORAGE error for the errno `cause`; `action` is a verb. */
sm_rc sm_io_fail(sm_job *job, const char *action, int cause);

#endif
