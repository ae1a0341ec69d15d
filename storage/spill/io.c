/* An io has two buffers: `current`, which the caller works on, and `ahead`, into which the ring reads.
 * Between calls, only `ahead` may have reads in flight. */
#include "storage/spill/io.h"

#include "storage/runtime/memory.h"
#include "storage/spill/ring.h"

struct sm_spill_io {
    sm_ring ring;
    sm_reads buffers[2], *current, *ahead;
};

sm_rc sm_spill_io_create(sm_job *job, sm_spill_io **out) {
    sm_spill_io *io = *out = sm_alloc(job, sizeof *io, "spilling");
    if (!io) return RC_LIMIT;
    *io = (sm_spill_io){sm_ring_of(job, 2 * SM_SPILL_BATCH), .current = &io->buffers[0],
                        .ahead = &io->buffers[1]};
    return RC_OK;
}

void sm_spill_io_release(sm_spill_io *io) {
    if (!io) return;
    sm_reads_await(&io->ring, io->ahead);
    sm_ring_close(&io->ring);
    sm_free(io->current->block);
    sm_free(io->ahead->block);
    sm_free(io);
}

static bool equip(const sm_spill_io *io, sm_reads *buffer) {
    return sm_reads_equip(buffer, io->ring.job, SM_IO_BUFFER_BYTES, SM_SPILL_BATCH);
}

sm_rc sm_spill_io_prepare(sm_spill_io *io) {
    return equip(io, io->current) ? RC_OK : sm_memory_refused(io->ring.job, SM_IO_BUFFER_BYTES, "spilling");
}

sm_rc sm_io_buffer(sm_spill_io *io, uint8_t **out) {
    SM_CHECK(sm_spill_io_prepare(io));
    io->current->count = 0;
    *out = io->current->buffer;
    return RC_OK;
}

sm_rc sm_io_read(sm_spill_io *io, sm_extent extent, const uint8_t **out) {
    SM_CHECK(sm_spill_io_prepare(io));
    sm_reads *reads = io->current;
    if (!sm_reads_find(reads, extent) && sm_reads_find(io->ahead, extent)) {
        reads->count = 0;
        io->current = io->ahead;
        io->ahead = reads;
        reads = io->current;
    }
    if (!sm_reads_find(reads, extent)) sm_reads_start(&io->ring, reads, &extent, 1);
    SM_CHECK(sm_reads_finish(&io->ring, reads));
    *out = sm_reads_find(reads, extent);
    /* After its last block a buffer is spent, so that a block which is asked for again is read again. */
    const sm_piece *last = &reads->pieces[reads->count - 1];
    if (*out + extent.bytes == last->bytes + last->filled) reads->count = 0;
    return RC_OK;
}

void sm_io_read_ahead(sm_spill_io *io, const sm_extent *extents, size_t count) {
    if (!count || sm_reads_find(io->ahead, *extents)) return;
    if (sm_ring_open(&io->ring) && equip(io, io->ahead)) {
        sm_reads_await(&io->ring, io->ahead);
        sm_reads_start(&io->ring, io->ahead, extents, count);
    } else {
        sm_io_advise(io->ring.job, extents, count);
    }
}
