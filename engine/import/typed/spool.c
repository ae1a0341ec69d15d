/* The blocks, joined, are the rows: each its length in 8 bytes, then as encoded values the two ids, the list
 * of names and the list of keys and values. */
#include "engine/import/typed/spool.h"

#include "engine/import/work/workspace.h"
#include "storage/value/codec.h"

#define BLOCK_BYTES (128 * SM_KIB)
#define PURPOSE "the rows of the import"

enum { PART_NAMES = 2, PART_PROPERTIES, PARTS };

struct sm_spool {
    sm_job *job;
    sm_spill *file;
    sm_spill_io *io;
    sm_spill_block *blocks;
    size_t block_count, block_capacity;
    sm_arena arena;
    sm_buffer row;
    size_t open_bytes;
    uint8_t open[BLOCK_BYTES];
    /* Reading. */
    uint64_t rows;
    size_t next_block, left;
    const uint8_t *at;
    uint8_t entered[BLOCK_BYTES];
};

static void release_job(sm_job *job) {
    sm_runtime *runtime = job->runtime;
    sm_job_release(job);
    sm_runtime_release(runtime);
}

sm_rc sm_spool_create(const sm_settings *settings, sm_error *error, sm_spool **out) {
    sm_runtime *runtime = NULL;
    SM_CHECK(sm_runtime_create(settings, error, &runtime));
    sm_job *job = sm_job_create(runtime, 0);
    *out = job ? sm_try_alloc_zeroed(job, sizeof **out) : NULL;
    if (*out) {
        (*out)->job = (*out)->arena.job = job;
        return RC_OK;
    }
    *error = (sm_error){RC_LIMIT, "the system has no memory left", ""};
    sm_job_release(job);
    sm_runtime_release(runtime);
    return RC_LIMIT;
}

void sm_spool_release(sm_spool *spool) {
    if (!spool) return;
    sm_job *job = spool->job;
    sm_spill_io_release(spool->io);
    sm_spill_release(spool->file);
    sm_free(spool->blocks);
    sm_arena_release(&spool->arena);
    sm_buffer_release(&spool->row);
    sm_free(spool);
    release_job(job);
}

static sm_rc spill_block(sm_spool *spool) {
    if (!spool->file) SM_CHECK(sm_spill_create(spool->job, &spool->file));
    if (!spool->io) SM_CHECK(sm_spill_io_create(spool->job, &spool->io));
    SM_CHECK(sm_grow(spool->job, &spool->blocks, &spool->block_capacity, spool->block_count + 1,
                     sizeof *spool->blocks, PURPOSE));
    spool->open_bytes = 0;
    return sm_spill_append(spool->file, spool->io, spool->open, BLOCK_BYTES,
                           &spool->blocks[spool->block_count++]);
}

static sm_rc write_bytes(sm_spool *spool, const uint8_t *bytes, size_t count) {
    while (count) {
        if (spool->open_bytes == BLOCK_BYTES) SM_CHECK(spill_block(spool));
        size_t piece = SM_MIN(count, BLOCK_BYTES - spool->open_bytes);
        memcpy(spool->open + spool->open_bytes, bytes, piece);
        spool->open_bytes += piece;
        bytes += piece;
        count -= piece;
    }
    return RC_OK;
}

static sm_rc write_row(sm_spool *spool, const sm_typed_row *row) {
    SM_CHECK(sm_job_check(spool->job));
    sm_arena_rewind(&spool->arena, (sm_arena_mark){0});
    sm_value *names = NULL;
    SM_CHECK(SM_NEW(&spool->arena, names, row->name_count));
    for (uint32_t i = 0; i < row->name_count; i++) names[i] = sm_string_of_span(row->names[i]);
    const sm_value parts[PARTS] = {row->ids[0], row->ids[1], sm_list(names, row->name_count),
                                   sm_list(row->properties, 2 * row->property_count)};
    uint64_t bytes = 0;
    for (int i = 0; i < PARTS; i++) bytes += sm_value_encoded_bytes(&parts[i]);
    SM_CHECK(sm_buffer_reserve(spool->job, &spool->row, sizeof bytes + bytes));
    uint8_t *at = mempcpy(spool->row.bytes, &bytes, sizeof bytes);
    for (int i = 0; i < PARTS; i++) at = sm_value_encode(&parts[i], at);
    return write_bytes(spool, spool->row.bytes, sizeof bytes + bytes);
}

sm_rc sm_spool_add(sm_spool *spool, const sm_typed_row *row, sm_error *error) {
    sm_rc rc = write_row(spool, row);
    if (rc != RC_OK) *error = spool->job->error;
    return rc;
}

void sm_spool_rewind(sm_spool *spool) {
    spool->rows = spool->next_block = spool->left = 0;
}

static sm_rc read_bytes(sm_spool *spool, void *into, size_t count) {
    while (count) {
        if (spool->left == 0) {
            bool is_spilled = spool->next_block < spool->block_count;
            if (is_spilled)
                SM_CHECK(sm_spill_read(spool->file, spool->io, spool->blocks[spool->next_block++], NULL,
                                       spool->entered));
            spool->at = is_spilled ? spool->entered : spool->open;
            spool->left = BLOCK_BYTES;
        }
        size_t piece = SM_MIN(count, spool->left);
        into = mempcpy(into, spool->at, piece);
        spool->at += piece;
        spool->left -= piece;
        count -= piece;
    }
    return RC_OK;
}

static sm_rc read_row(sm_spool *spool, sm_typed_row *out) {
    SM_CHECK(sm_job_check(spool->job));
    sm_arena_rewind(&spool->arena, (sm_arena_mark){0});
    uint64_t bytes = 0;
    SM_CHECK(read_bytes(spool, &bytes, sizeof bytes));
    SM_CHECK(read_bytes(spool, spool->row.bytes, bytes));
    sm_value parts[PARTS];
    const uint8_t *at = spool->row.bytes;
    for (int i = 0; i < PARTS; i++)
        SM_CHECK(sm_value_decode(&at, spool->row.bytes + bytes, &spool->arena, &parts[i]));
    sm_span *names = NULL;
    SM_CHECK(SM_NEW(&spool->arena, names, parts[PART_NAMES].length));
    for (uint32_t i = 0; i < parts[PART_NAMES].length; i++)
        names[i] = sm_span_of_string(&parts[PART_NAMES].items[i]);
    *out = (sm_typed_row){.ids = {parts[0], parts[1]},
                          .names = names,
                          .name_count = parts[PART_NAMES].length,
                          .properties = parts[PART_PROPERTIES].items,
                          .property_count = parts[PART_PROPERTIES].length / 2,
                          .line = ++spool->rows};
    return RC_OK;
}

sm_rc sm_spool_next(sm_job *job, sm_spool *spool, sm_typed_row *out) {
    sm_rc rc = read_row(spool, out);
    if (rc == RC_OK) return RC_OK;
    return sm_fail(job, rc, spool->job->error.hint, "%s", spool->job->error.message);
}
