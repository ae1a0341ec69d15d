#include "engine/exec/share/share_file.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "engine/exec/rows/operator.h"
#include "engine/exec/rows/row_record.h"
#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

enum { BLOCK_BYTES = 64 * 1024, RECENT_ROWS = 8192, RECENT_ROW_BYTES = 23, MOST_WEIGHT_BYTES = 16 };

typedef struct {
    uint64_t checksum, bytes;
} block_head;

/* A short row waits here until another takes its place, and meanwhile adds up the weights of its repeats. */
typedef struct {
    uint64_t weight;
    uint8_t length, bytes[RECENT_ROW_BYTES];
} recent_row;

typedef struct {
    _Alignas(SM_CACHE_LINE) size_t used;
    uint8_t block[BLOCK_BYTES];
    recent_row recent[RECENT_ROWS];
} lane;

struct sm_share_writer {
    sm_sink sink;
    sm_job *job;
    const sm_share_file *file;
    _Atomic uint64_t end;
    lane lanes[]; /* by worker */
};

sm_rc sm_share_file_failed(sm_job *job, const char *action, const char *path) {
    return sm_fail(job, RC_STORAGE, NULL, "could not %s \"%s\": %s", action, path, strerror(errno));
}

sm_rc sm_write_fully(sm_job *job, int descriptor, const char *path, const void *bytes, size_t length,
                     uint64_t offset) {
    for (size_t written = 0; written < length;) {
        ssize_t put =
            pwrite(descriptor, (const char *)bytes + written, length - written, (off_t)(offset + written));
        if (put < 0) return sm_share_file_failed(job, "write", path);
        written += (size_t)put;
    }
    return RC_OK;
}

static uint64_t checksum_of(const sm_share_file *file, uint64_t offset, const uint8_t *rows, size_t bytes) {
    return XXH3_64bits_withSeed(rows, bytes, file->seal + sm_scatter(offset));
}

static sm_rc write_block(sm_share_writer *w, const uint8_t *rows, size_t bytes) {
    const sm_share_file *file = w->file;
    uint64_t offset = atomic_fetch_add(&w->end, sizeof(block_head) + bytes);
    block_head head = {checksum_of(file, offset, rows, bytes), bytes};
    SM_CHECK(sm_write_fully(w->job, file->descriptor, file->path, &head, sizeof head, offset));
    return sm_write_fully(w->job, file->descriptor, file->path, rows, bytes, offset + sizeof head);
}

static sm_rc flush(sm_share_writer *w, lane *l) {
    size_t used = l->used;
    l->used = 0;
    return used ? write_block(w, l->block, used) : RC_OK;
}

static uint8_t *encode_weight(uint64_t weight, uint8_t *out) {
    sm_value number = sm_integer((int64_t)weight);
    return sm_value_encode(&number, out);
}

static sm_rc append(sm_share_writer *w, lane *l, const uint8_t *values, size_t length, uint64_t weight) {
    if (l->used + MOST_WEIGHT_BYTES + length > BLOCK_BYTES) SM_CHECK(flush(w, l));
    uint8_t *end = mempcpy(encode_weight(weight, l->block + l->used), values, length);
    l->used = (size_t)(end - l->block);
    return RC_OK;
}

static sm_rc evict(sm_share_writer *w, lane *l, const recent_row *row) {
    return row->weight ? append(w, l, row->bytes, row->length, row->weight) : RC_OK;
}

static sm_rc combine(sm_share_writer *w, lane *l, const uint8_t *values, size_t length, uint64_t weight) {
    recent_row *row = &l->recent[XXH3_64bits(values, length) % RECENT_ROWS];
    if (row->length == length && memcmp(row->bytes, values, length) == 0 &&
        weight <= UINT64_MAX - row->weight) {
        row->weight += weight;
        return RC_OK;
    }
    SM_CHECK(evict(w, l, row));
    row->weight = weight;
    row->length = (uint8_t)length;
    memcpy(row->bytes, values, length);
    return RC_OK;
}

static sm_rc write_row(sm_sink *self, sm_eval *eval, uint64_t weight) {
    sm_share_writer *w = (sm_share_writer *)self;
    sm_indexes slots = w->file->slots;
    size_t length = 0;
    for (uint32_t i = 0; i < slots.count; i++) length += sm_value_encoded_bytes(&eval->row[slots.items[i]]);
    sm_arena_mark mark = sm_arena_here(&eval->scratch);
    uint8_t *row = sm_arena_alloc(&eval->scratch, MOST_WEIGHT_BYTES + length);
    if (!row) return RC_LIMIT;
    uint8_t *values = encode_weight(weight, row), *end = values;
    for (uint32_t i = 0; i < slots.count; i++) end = sm_value_encode(&eval->row[slots.items[i]], end);
    lane *l = &w->lanes[eval->worker];
    sm_rc rc = length <= RECENT_ROW_BYTES ? combine(w, l, values, length, weight)
               : length < BLOCK_BYTES / 2 ? append(w, l, values, length, weight)
                                          : write_block(w, row, (size_t)(end - row));
    sm_arena_rewind(&eval->scratch, mark);
    return rc;
}

size_t sm_share_writer_bytes(const sm_job *job) {
    return sizeof(sm_share_writer) + sm_workers(job) * sizeof(lane);
}

sm_rc sm_share_writer_create(sm_job *job, const sm_share_file *file, sm_share_writer **out) {
    sm_share_writer *w = *out = sm_alloc_zeroed(job, sm_share_writer_bytes(job), "the rows of a share");
    if (!w) return RC_LIMIT;
    w->sink.push = write_row;
    w->job = job;
    w->file = file;
    return RC_OK;
}

sm_sink *sm_share_writer_sink(sm_share_writer *writer) {
    return &writer->sink;
}

sm_rc sm_share_writer_finish(sm_share_writer *writer) {
    for (lane *l = writer->lanes; l < writer->lanes + sm_workers(writer->job); l++) {
        for (size_t i = 0; i < RECENT_ROWS; i++) SM_CHECK(evict(writer, l, &l->recent[i]));
        SM_CHECK(flush(writer, l));
    }
    return write_block(writer, writer->lanes->block, 0);
}

void sm_share_writer_release(sm_share_writer *writer) {
    sm_free(writer);
}

static sm_rc damaged(sm_job *job, const sm_share_file *file) {
    return sm_fail(job, RC_STORAGE, "Remove that file, and the share is run again.",
                   "the share \"%s\" is damaged, or belongs to another job", file->path);
}

static sm_rc read_fully(sm_job *job, const sm_share_file *file, void *bytes, size_t length, uint64_t offset) {
    for (size_t taken = 0; taken < length;) {
        ssize_t got = pread(file->descriptor, (char *)bytes + taken, length - taken, (off_t)(offset + taken));
        if (got <= 0) return got ? sm_share_file_failed(job, "read", file->path) : damaged(job, file);
        taken += (size_t)got;
    }
    return RC_OK;
}

static sm_rc push_rows(sm_indexes slots, const uint8_t *at, const uint8_t *end, sm_eval *eval,
                       sm_sink *sink) {
    while (at < end) {
        sm_arena_mark mark = sm_arena_here(&eval->scratch);
        sm_value weight;
        SM_CHECK(sm_job_check(eval->job));
        SM_CHECK(sm_value_decode(&at, end, &eval->scratch, &weight));
        for (uint32_t i = 0; i < slots.count; i++)
            SM_CHECK(sm_value_decode(&at, end, &eval->scratch, &eval->row[slots.items[i]]));
        sm_rc rc = sink->push(sink, eval, (uint64_t)weight.integer);
        sm_arena_rewind(&eval->scratch, mark);
        SM_CHECK(rc);
    }
    return RC_OK;
}

sm_rc sm_share_file_read(const sm_share_file *file, sm_eval *eval, sm_sink *sink) {
    sm_rc rc = RC_OK;
    sm_job *job = eval->job;
    struct stat status;
    if (fstat(file->descriptor, &status) != 0) return sm_share_file_failed(job, "read", file->path);
    uint8_t *rows = NULL;
    size_t capacity = 0;
    block_head head = {.bytes = 1};
    for (uint64_t offset = 0; head.bytes; offset += sizeof head + head.bytes) {
        SM_TRY(read_fully(job, file, &head, sizeof head, offset));
        if (head.bytes > (uint64_t)status.st_size - offset) SM_TRY(damaged(job, file));
        SM_TRY(sm_grow(job, &rows, &capacity, head.bytes + 1, 1, "the rows of a share"));
        SM_TRY(read_fully(job, file, rows, head.bytes, offset + sizeof head));
        if (head.checksum != checksum_of(file, offset, rows, head.bytes)) SM_TRY(damaged(job, file));
        SM_TRY(push_rows(file->slots, rows, rows + head.bytes, eval, sink));
    }
done:
    sm_free(rows);
    return rc;
}
