/* The rows are one stream of bytes, each a header and encoded values. Spill blocks cut it anywhere. */
#include "engine/exec/write/spool.h"

#include <pthread.h>

#include "storage/runtime/memory.h"
#include "storage/spill/spill.h"
#include "storage/value/codec.h"

static const char purpose[] = "the rows of a statement that writes";

typedef struct {
    uint64_t bytes, weight;
} row_header;

struct sm_spool {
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

static sm_rc spill_data(sm_spool *spool) {
    if (!spool->spill) {
        SM_CHECK(sm_spill_create(spool->job, &spool->spill));
        SM_CHECK(sm_spill_io_create(spool->job, &spool->io));
    }
    for (size_t at = 0; at < spool->length; at += SM_SPILL_BLOCK_MOST) {
        SM_CHECK(sm_grow(spool->job, &spool->blocks, &spool->block_capacity, spool->block_count + 1,
                         sizeof *spool->blocks, purpose));
        SM_CHECK(sm_spill_append(spool->spill, spool->io, spool->data + at,
                                 SM_MIN(spool->length - at, SM_SPILL_BLOCK_MOST),
                                 &spool->blocks[spool->block_count++]));
    }
    spool->length = 0;
    return RC_OK;
}

static sm_rc append(sm_spool *spool, const sm_value *row, row_header header) {
    size_t bytes = sizeof header + header.bytes;
    if (spool->length + bytes > spool->memory) SM_CHECK(spill_data(spool));
    SM_CHECK(sm_grow(spool->job, &spool->data, &spool->capacity, spool->length + bytes, 1, purpose));
    uint8_t *at = mempcpy(spool->data + spool->length, &header, sizeof header);
    for (uint32_t i = 0; i < spool->width; i++) at = sm_value_encode(&row[spool->slots[i]], at);
    spool->length += bytes;
    return RC_OK;
}

static sm_rc push(sm_sink *self, sm_eval *eval, uint64_t weight) {
    sm_spool *spool = (sm_spool *)self;
    row_header header = {.weight = weight};
    for (uint32_t i = 0; i < spool->width; i++)
        header.bytes += sm_value_encoded_bytes(&eval->row[spool->slots[i]]);
    pthread_mutex_lock(&spool->lock);
    sm_rc rc = append(spool, eval->row, header);
    pthread_mutex_unlock(&spool->lock);
    return rc;
}

/* Reads blocks until the window has `bytes` unread ones, or the stream ends. */
static sm_rc fill_window(sm_spool *spool, size_t bytes) {
    while (spool->length - spool->at < bytes && spool->blocks_read < spool->block_count) {
        const sm_spill_block *block = &spool->blocks[spool->blocks_read++];
        spool->length -= spool->at;
        if (spool->at) memmove(spool->data, spool->data + spool->at, spool->length);
        spool->at = 0;
        SM_CHECK(
            sm_grow(spool->job, &spool->data, &spool->capacity, spool->length + block->bytes, 1, purpose));
        SM_CHECK(sm_spill_read(spool->spill, spool->io, *block,
                               spool->blocks_read < spool->block_count ? block + 1 : NULL,
                               spool->data + spool->length));
        spool->length += block->bytes;
    }
    return RC_OK;
}

static sm_rc begin_reading(sm_spool *spool) {
    spool->is_being_read = true;
    if (!spool->spill) return RC_OK;
    SM_CHECK(spill_data(spool));
    sm_free(spool->data);
    spool->data = NULL;
    spool->capacity = 0;
    return RC_OK;
}

/* Leaves `repeats` at 0 after the last. */
static sm_rc read_row(sm_spool *spool) {
    row_header header;
    if (!spool->is_being_read) SM_CHECK(begin_reading(spool));
    SM_CHECK(fill_window(spool, sizeof header));
    spool->repeats = 0;
    if (spool->at == spool->length) return RC_OK;
    memcpy(&header, spool->data + spool->at, sizeof header);
    SM_CHECK(fill_window(spool, sizeof header + header.bytes));
    const uint8_t *at = spool->data + spool->at + sizeof header, *end = at + header.bytes;
    sm_arena_rewind(&spool->arena, (sm_arena_mark){0});
    for (uint32_t i = 0; i < spool->width; i++)
        SM_CHECK(sm_value_decode(&at, end, &spool->arena, &spool->row[i]));
    spool->at += sizeof header + header.bytes;
    spool->repeats = header.weight;
    return RC_OK;
}

static sm_rc feed(sm_source *self, sm_eval *eval, sm_sink *input) {
    sm_spool *spool = (sm_spool *)((char *)self - offsetof(sm_spool, source));
    for (;;) {
        SM_CHECK(sm_job_check(spool->job));
        SM_CHECK(read_row(spool));
        if (!spool->repeats) return RC_OK;
        for (uint32_t i = 0; i < spool->width; i++) eval->row[spool->slots[i]] = spool->row[i];
        SM_CHECK(input->push(input, eval, spool->repeats));
    }
}

sm_rc sm_spool_create(sm_job *job, uint32_t width, size_t memory, sm_spool **out) {
    *out = sm_alloc(job, sizeof **out + width * sizeof(sm_value), purpose);
    if (!*out) return RC_LIMIT;
    **out = (sm_spool){{push},
                       {feed},
                       job,
                       .width = width,
                       .memory = SM_MAX(memory, SM_SPILL_BLOCK_MOST),
                       .lock = PTHREAD_MUTEX_INITIALIZER,
                       .arena.job = job};
    return RC_OK;
}

void sm_spool_release(sm_spool *spool) {
    if (!spool) return;
    sm_spill_io_release(spool->io);
    sm_spill_release(spool->spill);
    sm_free(spool->blocks);
    sm_free(spool->data);
    sm_arena_release(&spool->arena);
    pthread_mutex_destroy(&spool->lock);
    sm_free(spool);
}

sm_sink *sm_spool_sink(sm_spool *spool, const uint32_t *slots) {
    spool->slots = slots;
    return &spool->sink;
}

sm_source *sm_spool_source(sm_spool *spool, const uint32_t *slots) {
    spool->slots = slots;
    return &spool->source;
}

bool sm_spool_is_empty(const sm_spool *spool) {
    return !spool->length && !spool->block_count;
}

sm_rc sm_spool_next(sm_spool *spool, const sm_value **row) {
    if (!spool->repeats) SM_CHECK(read_row(spool));
    *row = spool->repeats ? spool->row : NULL;
    spool->repeats -= spool->repeats != 0;
    return RC_OK;
}
