#include "storage/spill/ring.h"

#include <errno.h>
#include <string.h>

#include "storage/runtime/memory.h"

/* Of the queues that the kernel maps for us. */
static size_t ring_bytes(const sm_ring *ring) {
    return 16 * SM_KIB + 256 * (size_t)ring->depth;
}

sm_ring sm_ring_of(sm_job *job, unsigned depth) {
    return (sm_ring){job, job->runtime, job->runtime->io_backend == IO_URING ? RING_UNTRIED : RING_ABSENT,
                     .depth = depth};
}

bool sm_ring_open(sm_ring *ring) {
    if (ring->state == RING_UNTRIED && sm_memory_reserve(ring->runtime, ring_bytes(ring))) {
        ring->error = -io_uring_queue_init(ring->depth, &ring->ring, 0);
        ring->state = ring->error ? RING_ABSENT : RING_OPEN;
        if (ring->error) sm_memory_return(ring->runtime, ring_bytes(ring));
    }
    return ring->state == RING_OPEN && !ring->error;
}

void sm_ring_close(sm_ring *ring) {
    if (ring->state != RING_OPEN) return;
    io_uring_queue_exit(&ring->ring);
    sm_memory_return(ring->runtime, ring_bytes(ring));
    ring->state = RING_ABSENT;
}

bool sm_reads_equip(sm_reads *reads, sm_job *job, size_t capacity, size_t most) {
    if (reads->block) return true;
    sm_piece *pieces = sm_try_alloc(job, most * sizeof *pieces + SM_IO_ALIGNMENT + capacity);
    if (!pieces) return false;
    uint8_t *rest = (uint8_t *)(pieces + most);
    *reads = (sm_reads){pieces, rest + -(uintptr_t)rest % SM_IO_ALIGNMENT, capacity, pieces, 0, most};
    return true;
}

static void lay_out(sm_reads *reads, const sm_extent *extents, size_t count) {
    reads->count = 0;
    for (size_t i = 0, used = 0; i < SM_MIN(count, reads->most) && used + extents[i].bytes <= reads->capacity;
         used += extents[i++].bytes) {
        if (i && extents[i - 1].offset + extents[i - 1].bytes == extents[i].offset)
            reads->pieces[reads->count - 1].extent.bytes += extents[i].bytes;
        else
            reads->pieces[reads->count++] = (sm_piece){extents[i], reads->buffer + used, 0, false};
    }
}

/* A ring that has refused a request is given no more, so what is left in its queue never runs. */
void sm_reads_start(sm_ring *ring, sm_reads *reads, const sm_extent *extents, size_t count) {
    lay_out(reads, extents, count);
    bool has_ring = sm_ring_open(ring);
    for (sm_piece *next = reads->pieces; next < reads->pieces + reads->count; next++) {
        sm_count(ring->job, COUNTER_SPILL_BYTES_READ, next->extent.bytes);
        if (!has_ring) continue;
        struct io_uring_sqe *request = io_uring_get_sqe(&ring->ring);
        io_uring_prep_read(request, next->extent.fd, next->bytes, (unsigned)next->extent.bytes,
                           next->extent.offset);
        io_uring_sqe_set_data(request, next);
    }
    if (!has_ring) return;
    int submitted = io_uring_submit(&ring->ring);
    for (int i = 0; i < submitted; i++) reads->pieces[i].in_flight = true;
    if (submitted != (int)reads->count) ring->error = submitted < 0 ? -submitted : EAGAIN;
}

void sm_reads_await(sm_ring *ring, sm_reads *reads) {
    for (size_t i = 0; i < reads->count; i++) {
        while (reads->pieces[i].in_flight) {
            struct io_uring_cqe *completion;
            int result = io_uring_wait_cqe(&ring->ring, &completion);
            if (result == -EINTR || result == -EAGAIN) continue;
            if (result < 0) {
                ring->error = -result;
                reads->pieces[i].in_flight = false;
                break;
            }
            sm_piece *finished = io_uring_cqe_get_data(completion);
            finished->filled = SM_MAX(completion->res, 0);
            finished->in_flight = false;
            io_uring_cqe_seen(&ring->ring, completion);
        }
    }
}

sm_rc sm_reads_finish(sm_ring *ring, sm_reads *reads) {
    sm_reads_await(ring, reads);
    if (ring->error && ring->runtime->io_backend_forced)
        return sm_fail(ring->job, RC_STORAGE, "Unset STARMATCH_IO, or set it to pread.",
                       "STARMATCH_IO asks for io_uring, which failed: %s", strerror(ring->error));
    for (size_t i = 0; i < reads->count; i++) {
        sm_piece *piece = &reads->pieces[i];
        SM_CHECK(sm_io_read_rest(ring->job, piece->extent, piece->bytes, piece->filled));
        piece->filled = piece->extent.bytes;
    }
    return RC_OK;
}

const uint8_t *sm_reads_find(const sm_reads *reads, sm_extent extent) {
    for (size_t i = 0; i < reads->count; i++) {
        sm_extent held = reads->pieces[i].extent;
        if (held.file == extent.file && held.offset <= extent.offset &&
            extent.offset + extent.bytes <= held.offset + held.bytes)
            return reads->pieces[i].bytes + (extent.offset - held.offset);
    }
    return NULL;
}
