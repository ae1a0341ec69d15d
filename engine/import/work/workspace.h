/* sm_workspace: how an import divides its memory and its threads.
 * The memory is cut into shares once: blocks that piles keep, blocks that are being filled or read, and each
 * lane's work area. Every stage sizes its partitions from these shares, so less memory means more spill and
 * never another algorithm. A lane is a thread's private state; a crew is some lanes that work together. */
#ifndef SM_IMPORT_WORKSPACE_H
#define SM_IMPORT_WORKSPACE_H

#include <pthread.h>

#include "storage/runtime/arena.h"
#include "storage/runtime/memory.h"
#include "storage/spill/spill.h"

typedef struct sm_workspace sm_workspace;

typedef struct {
    uint8_t *bytes;
    size_t capacity;
} sm_buffer;

typedef struct {
    _Alignas(SM_CACHE_LINE) sm_workspace *workspace;
    sm_job *job;
    unsigned number;
    sm_spill_io *io, *scan_io; /* the second is for the one reader that reads ahead */
    sm_buffer area;
} sm_lane;

typedef struct {
    sm_lane *lanes;
    unsigned count;
} sm_crew;

struct sm_workspace {
    sm_job *job;
    sm_crew crew;
    size_t block_bytes;
    size_t fan_out;        /* a lane may have this many piles open, and half as many again */
    size_t area_bytes;     /* of each lane */
    size_t row_most_bytes; /* the longest row of a file */
    size_t kept_most;      /* full blocks that may stay in memory */
    _Atomic size_t kept;
    pthread_mutex_t lock;
    pthread_cond_t turn_passed;
    void *free_blocks, *slabs;
    uint8_t *unused; /* the rest of the newest slab */
    size_t unused_bytes, slab_bytes;
};

/* Divides all the memory that is available. Release it even if this fails. */
sm_rc sm_workspace_init(sm_workspace *workspace, sm_job *job);
void sm_workspace_release(sm_workspace *workspace);

/* A block has block_bytes and then SM_SLACK. */
sm_rc sm_block_take(sm_workspace *workspace, uint8_t **out);
void sm_block_return(sm_workspace *workspace, uint8_t *block);

/* Makes room for `bytes`, keeping the contents. */
static inline sm_rc sm_buffer_reserve(sm_job *job, sm_buffer *buffer, size_t bytes) {
    if (SM_LIKELY(bytes <= buffer->capacity)) return RC_OK;
    return sm_grow(job, &buffer->bytes, &buffer->capacity, bytes, 1, "a row of the import");
}
void sm_buffer_release(sm_buffer *buffer);
/* Makes the lane's work area at least `bytes` long. Its contents are lost. */
sm_rc sm_lane_reserve(sm_lane *lane, size_t bytes);

/* Runs the tasks, which start in ascending order, so a task may wait for an earlier one. */
typedef sm_rc (*sm_crew_task)(void *context, sm_lane *lane, size_t index);
sm_rc sm_crew_run(sm_crew crew, size_t count, sm_crew_task task, void *context);

/* A turn lets tasks through one at a time, in order: each waits for its own number and passes on the next. */
typedef _Atomic uint64_t sm_turn;
sm_rc sm_turn_await(sm_lane *lane, sm_turn *turn, uint64_t mine);
void sm_turn_pass(sm_lane *lane, sm_turn *turn, uint64_t next);

#endif
