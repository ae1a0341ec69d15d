#include "storage/spill/run.h"

#include "storage/runtime/memory.h"

#define PURPOSE "sorting"

void sm_run_release(sm_run *run) {
    sm_free(run->pages);
    *run = (sm_run){0};
}

sm_rc sm_run_writer_create(sm_job *job, size_t block_bytes, sm_run_writer **out) {
    sm_run_writer *writer = sm_alloc(job, sizeof *writer + block_bytes, PURPOSE);
    if (!writer) return RC_LIMIT;
    *writer = (sm_run_writer){.job = job, .block_bytes = block_bytes};
    sm_rc rc = RC_OK;
    SM_TRY(sm_spill_io_create(job, &writer->io));
    SM_TRY(sm_spill_io_prepare(writer->io));
    *out = writer;
    writer = NULL;
done:
    sm_run_writer_release(writer);
    return rc;
}

void sm_run_writer_release(sm_run_writer *writer) {
    if (!writer) return;
    sm_run_release(&writer->run);
    sm_spill_io_release(writer->io);
    sm_free(writer);
}

static sm_rc write_page(sm_run_writer *writer) {
    sm_run *run = &writer->run;
    if (!writer->page.count) return RC_OK;
    SM_CHECK(sm_grow(writer->job, &run->pages, &run->page_capacity, run->page_count + 1, sizeof *run->pages,
                     PURPOSE));
    size_t bytes = offsetof(sm_run_page, entries) + writer->page.count * sizeof(sm_run_entry);
    SM_CHECK(sm_spill_append(run->file, writer->io, &writer->page, bytes, &run->pages[run->page_count]));
    run->page_count++;
    writer->page.count = 0;
    return RC_OK;
}

static sm_rc write_block(sm_run_writer *writer, const uint8_t *bytes, size_t length, size_t last_record) {
    SM_CHECK(sm_job_check(writer->job));
    sm_run_entry *entry = &writer->page.entries[writer->page.count];
    entry->last_record = last_record;
    SM_CHECK(sm_spill_append(writer->run.file, writer->io, bytes, length, &entry->block));
    return ++writer->page.count == SM_COUNT_OF(writer->page.entries) ? write_page(writer) : RC_OK;
}

static sm_rc flush(sm_run_writer *writer) {
    size_t used = writer->used;
    writer->used = 0;
    writer->run.buffer_bytes = SM_MAX(writer->run.buffer_bytes, used);
    return used ? write_block(writer, writer->block, used, writer->last_record) : RC_OK;
}

static sm_rc write_large_record(sm_run_writer *writer, const uint8_t *record, size_t size) {
    writer->run.buffer_bytes = SM_MAX(writer->run.buffer_bytes, size);
    for (size_t at = 0; at < size; at += writer->block_bytes)
        SM_CHECK(write_block(writer, record + at, SM_MIN(writer->block_bytes, size - at), 0));
    return RC_OK;
}

sm_rc sm_run_append(sm_run_writer *writer, const uint8_t *record) {
    size_t size = sm_record_size(record);
    if (SM_UNLIKELY(size > writer->block_bytes - writer->used)) {
        SM_CHECK(flush(writer));
        if (size > writer->block_bytes) return write_large_record(writer, record, size);
    }
    memcpy(writer->block + writer->used, record, size);
    writer->last_record = writer->used;
    writer->used += size;
    return RC_OK;
}

sm_rc sm_run_finish(sm_run_writer *writer, sm_run *out) {
    SM_CHECK(flush(writer));
    SM_CHECK(write_page(writer));
    *out = writer->run;
    writer->run = (sm_run){0};
    return RC_OK;
}

size_t sm_run_reader_bytes(const sm_run *run) {
    return sizeof(sm_run_reader) + run->buffer_bytes +
           5 * SM_KIB; /* rounding to pages, and the merge's share */
}

/* Keeps the next entry in memory, so that its block can be read ahead. */
static sm_rc turn_page(sm_run_reader *reader) {
    const sm_run *run = reader->run;
    if (reader->entries_read < reader->page.count || reader->pages_read == run->page_count) return RC_OK;
    reader->entries_read = 0;
    return sm_spill_read(run->file, reader->io, run->pages[reader->pages_read++], NULL, &reader->page);
}

sm_rc sm_run_reader_create(sm_job *job, const sm_run *run, sm_spill_io *io, sm_run_reader **out) {
    sm_run_reader *reader = *out = sm_alloc(job, sizeof *reader + run->buffer_bytes, PURPOSE);
    if (!reader) return RC_LIMIT;
    *reader = (sm_run_reader){.run = run, .io = io};
    return turn_page(reader);
}

const sm_spill_block *sm_run_next_block(const sm_run_reader *reader) {
    return reader->entries_read < reader->page.count ? &reader->page.entries[reader->entries_read].block
                                                     : NULL;
}

sm_rc sm_run_load(sm_run_reader *reader) {
    size_t filled = 0;
    do {
        sm_run_entry entry = reader->page.entries[reader->entries_read++];
        SM_CHECK(sm_spill_read(reader->run->file, reader->io, entry.block, NULL, reader->buffer + filled));
        SM_CHECK(turn_page(reader));
        filled += entry.block.bytes;
        reader->last_record = reader->buffer + entry.last_record;
    } while (filled < sm_record_size(reader->buffer));
    return RC_OK;
}
