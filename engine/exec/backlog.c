/* The rows are one stream of bytes, each a header and encoded values. Spill blocks cut it anywhere. */
#include "engine/exec/backlog.h"

#include <pthread.h>

#include "storage/runtime/memory.h"
#include "storage/spill/spill.h"
#include "storage/value/codec.h"

#define SHARE_OF_MEMORY 32

static const char purpose[] = "rows that wait their turn";

typedef struct {
    uint64_t bytes, weight;
} row_header;

struct sm_backlog {
    sm_sink sink;
    sm_source source;
    sm_job *job;
    const uint32_t *slots;
    uint32_t width;
    size_t memory;
    pthread_mutex_t lock;

    uint8_t *data; /* the end of the stream while it is filled, and a window on it while it is read */
    size_t length, capacity, at;
    sm_spill *spill;
    sm_spill_io *io;
    sm_spill_block *blocks;
    size_t block_count, block_capacity, blocks_read;

    bool is_being_read;
    uint64_t repeats;
    sm_arena arena; /* for the current row */
    sm_value row[];
};

static sm_rc spill_data(sm_backlog *backlog) {
    if (!backlog->spill) {
        SM_CHECK(sm_spill_create(backlog->job, &backlog->spill));
        SM_CHECK(sm_spill_io_create(backlog->job, &backlog->io));
    }
    for (size_t at = 0; at < backlog->length; at += SM_SPILL_BLOCK_MOST) {
        SM_CHECK(sm_grow(backlog->job, &backlog->blocks, &backlog->block_capacity, backlog->block_count + 1,
                         sizeof *backlog->blocks, purpose));
        SM_CHECK(sm_spill_append(backlog->spill, backlog->io, backlog->data + at,
                                 SM_MIN(backlog->length - at, SM_SPILL_BLOCK_MOST),
                                 &backlog->blocks[backlog->block_count++]));
    }
    backlog->length = 0;
    return RC_OK;
}

static sm_rc append(sm_backlog *backlog, const sm_value *row, row_header header) {
    size_t bytes = sizeof header + header.bytes;
    if (backlog->length + bytes > backlog->memory) SM_CHECK(spill_data(backlog));
    SM_CHECK(sm_grow(backlog->job, &backlog->data, &backlog->capacity, backlog->length + bytes, 1, purpose));
    uint8_t *at = mempcpy(backlog->data + backlog->length, &header, sizeof header);
    for (uint32_t i = 0; i < backlog->width; i++) at = sm_value_encode(&row[backlog->slots[i]], at);
    backlog->length += bytes;
    return RC_OK;
}

static sm_rc push(sm_sink *self, sm_eval *eval, uint64_t weight) {
    sm_backlog *backlog = (sm_backlog *)self;
    row_header header = {.weight = weight};
    for (uint32_t i = 0; i < backlog->width; i++)
        header.bytes += sm_value_encoded_bytes(&eval->row[backlog->slots[i]]);
    pthread_mutex_lock(&backlog->lock);
    sm_rc rc = append(backlog, eval->row, header);
    pthread_mutex_unlock(&backlog->lock);
    return rc;
}

/* Reads blocks until the window has `bytes` unread ones, or the stream ends. */
static sm_rc fill_window(sm_backlog *backlog, size_t bytes) {
    while (backlog->length - backlog->at < bytes && backlog->blocks_read < backlog->block_count) {
        const sm_spill_block *block = &backlog->blocks[backlog->blocks_read++];
        backlog->length -= backlog->at;
        if (backlog->at) memmove(backlog->data, backlog->data + backlog->at, backlog->length);
        backlog->at = 0;
        SM_CHECK(sm_grow(backlog->job, &backlog->data, &backlog->capacity, backlog->length + block->bytes, 1,
                         purpose));
        SM_CHECK(sm_spill_read(backlog->spill, backlog->io, *block,
                               backlog->blocks_read < backlog->block_count ? block + 1 : NULL,
                               backlog->data + backlog->length));
        backlog->length += block->bytes;
    }
    return RC_OK;
}

static sm_rc begin_reading(sm_backlog *backlog) {
    backlog->is_being_read = true;
    if (!backlog->spill) return RC_OK;
    SM_CHECK(spill_data(backlog));
    sm_free(backlog->data);
    backlog->data = NULL;
    backlog->capacity = 0;
    return sm_grow(backlog->job, &backlog->data, &backlog->capacity, 1, 1, purpose);
}

/* Leaves `repeats` at 0 after the last. */
static sm_rc read_row(sm_backlog *backlog) {
    row_header header;
    if (!backlog->is_being_read) SM_CHECK(begin_reading(backlog));
    SM_CHECK(fill_window(backlog, sizeof header));
    backlog->repeats = 0;
    if (backlog->at == backlog->length) return RC_OK;
    memcpy(&header, backlog->data + backlog->at, sizeof header);
    SM_CHECK(fill_window(backlog, sizeof header + header.bytes));
    const uint8_t *at = backlog->data + backlog->at + sizeof header, *end = at + header.bytes;
    sm_arena_rewind(&backlog->arena, (sm_arena_mark){0});
    for (uint32_t i = 0; i < backlog->width; i++)
        SM_CHECK(sm_value_decode(&at, end, &backlog->arena, &backlog->row[i]));
    backlog->at += sizeof header + header.bytes;
    backlog->repeats = header.weight;
    return RC_OK;
}

static sm_rc feed(sm_source *self, sm_eval *eval, sm_sink *input) {
    sm_backlog *backlog = (sm_backlog *)((char *)self - offsetof(sm_backlog, source));
    for (;;) {
        SM_CHECK(sm_job_check(backlog->job));
        SM_CHECK(read_row(backlog));
        if (!backlog->repeats) return RC_OK;
        for (uint32_t i = 0; i < backlog->width; i++) eval->row[backlog->slots[i]] = backlog->row[i];
        SM_CHECK(input->push(input, eval, backlog->repeats));
    }
}

sm_rc sm_backlog_create(sm_job *job, uint32_t width, sm_backlog **out) {
    *out = sm_alloc(job, sizeof **out + width * sizeof(sm_value), purpose);
    if (!*out) return RC_LIMIT;
    **out = (sm_backlog){{push},
                         {feed},
                         job,
                         .width = width,
                         .memory = SM_MAX(sm_memory_available(job) / SHARE_OF_MEMORY, SM_SPILL_BLOCK_MOST),
                         .lock = PTHREAD_MUTEX_INITIALIZER,
                         .arena.job = job};
    return RC_OK;
}

void sm_backlog_release(sm_backlog *backlog) {
    if (!backlog) return;
    sm_spill_io_release(backlog->io);
    sm_spill_release(backlog->spill);
    sm_free(backlog->blocks);
    sm_free(backlog->data);
    sm_arena_release(&backlog->arena);
    pthread_mutex_destroy(&backlog->lock);
    sm_free(backlog);
}

sm_sink *sm_backlog_sink(sm_backlog *backlog, const uint32_t *slots) {
    backlog->slots = slots;
    return &backlog->sink;
}

sm_source *sm_backlog_source(sm_backlog *backlog, const uint32_t *slots) {
    backlog->slots = slots;
    return &backlog->source;
}

bool sm_backlog_is_empty(const sm_backlog *backlog) {
    return !backlog->length && !backlog->block_count;
}

sm_rc sm_backlog_next(sm_backlog *backlog, const sm_value **row) {
    if (!backlog->repeats) SM_CHECK(read_row(backlog));
    *row = backlog->repeats ? backlog->row : NULL;
    backlog->repeats -= backlog->repeats != 0;
    return RC_OK;
}
