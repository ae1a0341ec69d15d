/* sm_ring: reads that run in the background, on an io_uring where the runtime and the kernel allow one.
 * What it leaves unread, for whatever reason, pread finishes. It may move between threads. */
#ifndef SM_RING_H
#define SM_RING_H

#include <liburing.h>

#include "storage/spill/file.h"

typedef struct {
    sm_extent extent;
    uint8_t *bytes;
    size_t filled;
    bool in_flight;
} sm_piece;

/* Pieces lie one after another in the buffer. */
typedef struct {
    void *block;
    uint8_t *buffer; /* aligned, inside `block` */
    size_t capacity;
    sm_piece *pieces;
    size_t count, most;
} sm_reads;

typedef struct {
    sm_job *job;
    sm_runtime *runtime;
    enum { RING_UNTRIED, RING_OPEN, RING_ABSENT } state;
    unsigned depth;
    int error; /* why the kernel refused it */
    struct io_uring ring;
} sm_ring;

/* `depth` is the most pieces in flight. */
sm_ring sm_ring_of(sm_job *job, unsigned depth);
bool sm_ring_open(sm_ring *ring);
/* Once nothing is in flight. */
void sm_ring_close(sm_ring *ring);

/* Gives it a buffer, unless it has one or the budget refuses. Start with zeros, and sm_free(block). */
bool sm_reads_equip(sm_reads *reads, sm_job *job, size_t capacity, size_t most);
/* In place of those before, which are over. Takes as many of the extents as fit; those that adjoin become
 * one. */
void sm_reads_start(sm_ring *ring, sm_reads *reads, const sm_extent *extents, size_t count);
void sm_reads_await(sm_ring *ring, sm_reads *reads);
/* Waits, and reads what is missing. */
sm_rc sm_reads_finish(sm_ring *ring, sm_reads *reads);
/* Where the extent's bytes are or will be, or NULL. */
const uint8_t *sm_reads_find(const sm_reads *reads, sm_extent extent);

#endif
