/* sm_run: sorted records in a spill file.
 * 1. A block holds whole records, except that a record larger than a block takes several blocks of its own.
 * 2. The list of blocks is spilled too, in pages, so a run of any size takes next to no memory. */
#ifndef SM_RUN_H
#define SM_RUN_H

#include "storage/spill/record.h"
#include "storage/spill/spill.h"

typedef struct {
    sm_spill *file;
    sm_spill_block *pages;
    size_t page_count, page_capacity;
    size_t buffer_bytes; /* the largest block or record */
} sm_run;

void sm_run_release(sm_run *run);

typedef struct {
    sm_spill_block block;
    size_t last_record; /* where it starts in the block */
} sm_run_entry;

typedef struct {
    size_t count;
    sm_run_entry entries[128];
} sm_run_page;

/* Writes one run after another. */
typedef struct {
    sm_job *job;
    sm_spill_io *io;
    sm_run run; /* the caller sets its `file` before the first record */
    sm_run_page page;
    size_t block_bytes, used, last_record;
    uint8_t block[];
} sm_run_writer;

/* Takes all its memory at once: about `block_bytes` and half of SM_SPILL_IO_BYTES. */
sm_rc sm_run_writer_create(sm_job *job, size_t block_bytes, sm_run_writer **out);
void sm_run_writer_release(sm_run_writer *writer);
sm_rc sm_run_append(sm_run_writer *writer, const uint8_t *record);
/* The caller owns the run. */
sm_rc sm_run_finish(sm_run_writer *writer, sm_run *out);

typedef struct {
    const sm_run *run;
    sm_spill_io *io;
    const uint8_t *last_record; /* of the buffer */
    size_t pages_read, entries_read;
    sm_run_page page;
    uint8_t buffer[];
} sm_run_reader;

/* What a reader takes of the budget. */
size_t sm_run_reader_bytes(const sm_run *run);
/* Free it with sm_free, even if this fails. */
sm_rc sm_run_reader_create(sm_job *job, const sm_run *run, sm_spill_io *io, sm_run_reader **out);
/* The block that sm_run_load reads next; NULL at the end of the run. */
const sm_spill_block *sm_run_next_block(const sm_run_reader *reader);
/* Fills the buffer with the next records. */
sm_rc sm_run_load(sm_run_reader *reader);

#endif
