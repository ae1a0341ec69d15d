/* An io has two slots: `current`, which the caller works on, and `ahead`, into which the ring reads.
 * 1. Between calls, only `ahead` may have a read in flight.
 * 2. What the ring leaves unread, for whatever reason, pread finishes.
 * 3. A slot's pieces lie one after another in its buffer. */
#include "storage/spill/io.h"

#include <errno.h>
#include <fcntl.h>
#include <liburing.h>
#include <string.h>
#include <unistd.h>

#include "storage/runtime/memory.h"

#define RING_BYTES (16 * SM_KIB) /* the queues that the kernel maps for us */
#define SLOT_BYTES (SM_IO_BUFFER_BYTES + SM_IO_ALIGNMENT)

typedef struct {
    sm_extent extent;
    uint8_t *bytes;
    size_t filled;
    bool in_flight;
} piece;

typedef struct {
    void *block;
    uint8_t *buffer; /* aligned, inside `block` */
    piece pieces[SM_SPILL_BATCH];
    size_t piece_count;
} slot;

typedef enum { RING_UNTRIED, RING_OPEN, RING_ABSENT } ring_state;

struct sm_spill_io {
    sm_job *job;
    sm_runtime *runtime;
    slot slots[2], *current, *ahead;
    ring_state state;
    int ring_error; /* why the kernel refused the ring */
    struct io_uring ring;
};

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

sm_rc sm_spill_io_create(sm_job *job, sm_spill_io **out) {
    sm_spill_io *io = *out = sm_alloc_zeroed(job, sizeof *io, "spilling");
    if (!io) return RC_LIMIT;
    io->job = job;
    io->runtime = job->runtime;
    io->current = &io->slots[0];
    io->ahead = &io->slots[1];
    io->state = job->runtime->io_backend == IO_URING ? RING_UNTRIED : RING_ABSENT;
    return RC_OK;
}

static bool open_ring(sm_spill_io *io) {
    if (io->state == RING_UNTRIED && sm_memory_reserve(io->runtime, RING_BYTES)) {
        io->ring_error = -io_uring_queue_init(2 * SM_SPILL_BATCH, &io->ring, 0);
        io->state = io->ring_error ? RING_ABSENT : RING_OPEN;
        if (io->ring_error) sm_memory_return(io->runtime, RING_BYTES);
    }
    return io->state == RING_OPEN;
}

static void await_reads(sm_spill_io *io, slot *wanted) {
    for (piece *next = wanted->pieces; next < wanted->pieces + wanted->piece_count; next++) {
        while (next->in_flight) {
            struct io_uring_cqe *completion;
            int result = io_uring_wait_cqe(&io->ring, &completion);
            if (result == -EINTR || result == -EAGAIN) continue;
            if (result < 0) {
                io->ring_error = -result;
                next->in_flight = false;
                break;
            }
            piece *finished = io_uring_cqe_get_data(completion);
            finished->filled = SM_MAX(completion->res, 0);
            finished->in_flight = false;
            io_uring_cqe_seen(&io->ring, completion);
        }
    }
}

static void close_ring(sm_spill_io *io) {
    if (io->state != RING_OPEN) return;
    await_reads(io, io->ahead);
    await_reads(io, io->current);
    io_uring_queue_exit(&io->ring);
    sm_memory_return(io->runtime, RING_BYTES);
    io->state = RING_ABSENT;
}

void sm_spill_io_release(sm_spill_io *io) {
    if (!io) return;
    close_ring(io);
    sm_free(io->slots[0].block);
    sm_free(io->slots[1].block);
    sm_free(io);
}

static bool equip(sm_spill_io *io, slot *target) {
    if (target->block) return true;
    target->block = sm_try_alloc(io->job, SLOT_BYTES);
    if (!target->block) return false;
    target->buffer = (uint8_t *)target->block + -(uintptr_t)target->block % SM_IO_ALIGNMENT;
    return true;
}

sm_rc sm_spill_io_prepare(sm_spill_io *io) {
    return equip(io, io->current) ? RC_OK : sm_memory_refused(io->job, SLOT_BYTES, "spilling");
}

sm_rc sm_io_buffer(sm_spill_io *io, uint8_t **out) {
    SM_CHECK(sm_spill_io_prepare(io));
    io->current->piece_count = 0;
    *out = io->current->buffer;
    return RC_OK;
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

sm_rc sm_io_write_from(sm_job *job, sm_extent extent, uint8_t *bytes) {
    int cause = transfer(extent, bytes, 0, true);
    if (cause) return sm_io_fail(job, "write", cause);
    sm_count(job, COUNTER_SPILL_BYTES_WRITTEN, extent.bytes);
    return RC_OK;
}

sm_rc sm_io_read_into(sm_job *job, sm_extent extent, uint8_t *bytes) {
    sm_count(job, COUNTER_SPILL_BYTES_READ, extent.bytes);
    int cause = transfer(extent, bytes, 0, false);
    return cause ? sm_io_fail(job, "read", cause) : RC_OK;
}

sm_rc sm_io_write(sm_spill_io *io, sm_extent extent) {
    return sm_io_write_from(io->job, extent, io->current->buffer);
}

/* Takes as many of the extents as fit in the buffer. Those that adjoin become one piece. */
static void lay_out_pieces(slot *target, const sm_extent *extents, size_t count) {
    target->piece_count = 0;
    for (size_t i = 0, used = 0; i < count && used + extents[i].bytes <= SM_IO_BUFFER_BYTES;
         used += extents[i++].bytes) {
        if (i && extents[i - 1].offset + extents[i - 1].bytes == extents[i].offset)
            target->pieces[target->piece_count - 1].extent.bytes += extents[i].bytes;
        else
            target->pieces[target->piece_count++] = (piece){extents[i], target->buffer + used, 0, false};
    }
}

static void start_reads(sm_spill_io *io, slot *target, const sm_extent *extents, size_t count) {
    lay_out_pieces(target, extents, count);
    bool has_ring = open_ring(io);
    for (piece *next = target->pieces; next < target->pieces + target->piece_count; next++) {
        sm_count(io->job, COUNTER_SPILL_BYTES_READ, next->extent.bytes);
        if (!has_ring) continue;
        struct io_uring_sqe *request = io_uring_get_sqe(&io->ring);
        io_uring_prep_read(request, next->extent.fd, next->bytes, (unsigned)next->extent.bytes,
                           next->extent.offset);
        io_uring_sqe_set_data(request, next);
    }
    if (!has_ring) return;
    int submitted = io_uring_submit(&io->ring);
    for (int i = 0; i < submitted; i++) target->pieces[i].in_flight = true;
    if (submitted != (int)target->piece_count) io->ring_error = submitted < 0 ? -submitted : EAGAIN;
    if (io->ring_error) close_ring(io);
}

static piece *piece_with(slot *candidate, sm_extent extent) {
    for (piece *next = candidate->pieces; next < candidate->pieces + candidate->piece_count; next++)
        if (next->extent.file == extent.file && next->extent.offset <= extent.offset &&
            extent.offset + extent.bytes <= next->extent.offset + next->extent.bytes)
            return next;
    return NULL;
}

sm_rc sm_io_read(sm_spill_io *io, sm_extent extent, const uint8_t **out) {
    SM_CHECK(sm_spill_io_prepare(io));
    piece *found = piece_with(io->current, extent);
    if (!found && (found = piece_with(io->ahead, extent))) {
        slot *spent = io->current;
        spent->piece_count = 0;
        io->current = io->ahead;
        io->ahead = spent;
    } else if (!found) {
        start_reads(io, io->current, &extent, 1);
        found = io->current->pieces;
    }
    await_reads(io, io->current);
    if (io->ring_error && io->runtime->io_backend_forced)
        return sm_fail(io->job, RC_STORAGE, "Unset STARMATCH_IO, or set it to pread.",
                       "STARMATCH_IO asks for io_uring, which failed: %s", strerror(io->ring_error));
    int cause = transfer(found->extent, found->bytes, found->filled, false);
    if (cause) return sm_io_fail(io->job, "read", cause);
    found->filled = found->extent.bytes;
    *out = found->bytes + (extent.offset - found->extent.offset);
    /* After its last block a slot is spent, so that a block which is asked for again is read again. */
    if (found == io->current->pieces + io->current->piece_count - 1 &&
        *out + extent.bytes == found->bytes + found->filled)
        io->current->piece_count = 0;
    return RC_OK;
}

void sm_io_read_ahead(sm_spill_io *io, const sm_extent *extents, size_t count) {
    if (!count || piece_with(io->ahead, *extents)) return;
    if (open_ring(io) && equip(io, io->ahead)) {
        await_reads(io, io->ahead);
        start_reads(io, io->ahead, extents, count);
        return;
    }
    for (size_t i = 0; i < count && !io->runtime->settings.direct_io; i++)
        posix_fadvise(extents[i].fd, (off_t)extents[i].offset, (off_t)extents[i].bytes, POSIX_FADV_WILLNEED);
}
