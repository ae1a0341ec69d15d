/* Each worker has a lane: a batch that grows while memory lasts, and is then sorted and spilled as a run.
 * A quarter of the memory is promised to the lanes in equal parts; the rest goes to those that ask first, so
 * a lone worker can use most of it. If nothing was spilled, the batches are merged where they are.
 * Otherwise all become runs, which are merged into fewer until one merge can read them all. */
#include "storage/spill/sort.h"

#include <pthread.h>

#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"
#include "storage/spill/merge.h"

#define PURPOSE "sorting"
#define FIRST_BATCH (32 * SM_KIB)
#define LEAST_ALLOWANCE (512 * SM_KIB)
#define LEAST_MERGE_MEMORY (2 * SM_MIB)
#define SMALL_BLOCK (64 * SM_KIB)
#define LARGE_BLOCKS_FROM (128 * SM_MIB)
#define HEADROOM (256 * SM_KIB) /* of the budget, left for the lists of runs */

typedef struct {
    _Alignas(SM_CACHE_LINE) sm_batch batch;
    size_t allowance; /* the batch exceeds it only to hold a single record */
    sm_run_writer *writer;
} lane;

struct sm_sorter {
    sm_job *job;
    size_t memory, block_bytes;
    pthread_mutex_t lock; /* guards `unpromised`, `file` and the runs while workers add */
    size_t unpromised;
    sm_spill *file;
    sm_run *runs;
    size_t run_count, run_capacity;
    sm_spill *merged_file; /* of the runs that the latest pass has made */
    sm_merge *merge;
    unsigned lane_count;
    lane lanes[];
};

static size_t writer_bytes(const sm_sorter *sorter) {
    return sorter->block_bytes + SM_SPILL_IO_BYTES / 2;
}

sm_rc sm_sorter_create(sm_job *job, size_t memory, sm_sorter **out) {
    unsigned workers = sm_workers(job);
    sm_sorter *sorter = *out = sm_alloc(job, sizeof *sorter + workers * sizeof(lane), PURPOSE);
    if (!sorter) return RC_LIMIT;
    *sorter = (sm_sorter){.job = job,
                          .memory = memory,
                          .block_bytes = memory < LARGE_BLOCKS_FROM ? SMALL_BLOCK : SM_SPILL_BLOCK_MOST,
                          .lock = PTHREAD_MUTEX_INITIALIZER,
                          .lane_count = workers};
    size_t allowance = SM_MAX(memory / 4 / workers, LEAST_ALLOWANCE);
    for (unsigned i = 0; i < workers; i++) sorter->lanes[i] = (lane){.allowance = allowance};
    size_t promised = workers * (allowance + writer_bytes(sorter));
    sorter->unpromised = memory > promised ? memory - promised : 0;
    return RC_OK;
}

static void release_batch(lane *own) {
    sm_free(own->batch.bytes);
    own->batch = (sm_batch){0};
}

static void release_writer(lane *own) {
    sm_run_writer_release(own->writer);
    own->writer = NULL;
}

void sm_sorter_release(sm_sorter *sorter) {
    if (!sorter) return;
    sm_merge_release(sorter->merge);
    for (unsigned i = 0; i < sorter->lane_count; i++) {
        release_batch(&sorter->lanes[i]);
        release_writer(&sorter->lanes[i]);
    }
    for (size_t i = 0; i < sorter->run_count; i++) sm_run_release(&sorter->runs[i]);
    sm_free(sorter->runs);
    sm_spill_release(sorter->file);
    sm_spill_release(sorter->merged_file);
    pthread_mutex_destroy(&sorter->lock);
    sm_free(sorter);
}

static sm_rc need_writer(sm_sorter *sorter, lane *own) {
    return own->writer ? RC_OK : sm_run_writer_create(sorter->job, sorter->block_bytes, &own->writer);
}

static sm_rc begin_run(sm_sorter *sorter, sm_run_writer *writer) {
    pthread_mutex_lock(&sorter->lock);
    sm_rc rc = sorter->file ? RC_OK : sm_spill_create(sorter->job, &sorter->file);
    writer->run.file = sorter->file;
    pthread_mutex_unlock(&sorter->lock);
    return rc;
}

static sm_rc end_run(sm_sorter *sorter, sm_run_writer *writer) {
    sm_run run;
    SM_CHECK(sm_run_finish(writer, &run));
    pthread_mutex_lock(&sorter->lock);
    sm_rc rc = sm_grow(sorter->job, &sorter->runs, &sorter->run_capacity, sorter->run_count + 1, sizeof run,
                       PURPOSE);
    if (rc == RC_OK) sorter->runs[sorter->run_count++] = run;
    pthread_mutex_unlock(&sorter->lock);
    if (rc != RC_OK) sm_run_release(&run);
    return rc;
}

static sm_rc spill_batch(sm_sorter *sorter, lane *own) {
    sm_batch *batch = &own->batch;
    if (!batch->count) return RC_OK;
    SM_CHECK(need_writer(sorter, own));
    SM_CHECK(begin_run(sorter, own->writer));
    SM_CHECK(sm_batch_sort(sorter->job, batch));
    for (size_t rank = 0; rank < batch->count; rank++)
        SM_CHECK(sm_run_append(own->writer, sm_batch_record(batch, rank)));
    batch->used = batch->count = 0;
    return end_run(sorter, own->writer);
}

static void raise_allowance(sm_sorter *sorter, lane *own, size_t wanted) {
    if (wanted <= own->allowance) return;
    pthread_mutex_lock(&sorter->lock);
    size_t granted = SM_MIN(wanted - own->allowance, sorter->unpromised);
    sorter->unpromised -= granted;
    pthread_mutex_unlock(&sorter->lock);
    own->allowance += granted;
}

static bool grow_batch(sm_sorter *sorter, lane *own, size_t needed) {
    sm_batch *batch = &own->batch;
    size_t available = sm_memory_available(sorter->job);
    size_t affordable = batch->capacity + (available > HEADROOM ? available - HEADROOM : 0);
    size_t capacity = SM_MAX(batch->capacity + batch->capacity / 2, SM_MAX(needed, FIRST_BATCH));
    capacity = SM_MIN(capacity, SM_MIN(affordable, SM_BATCH_MOST_BYTES));
    raise_allowance(sorter, own, capacity);
    capacity = SM_MIN(capacity, own->allowance);
    uint8_t *bytes =
        capacity >= needed ? sm_try_extend(sorter->job, batch->bytes, batch->used, capacity) : NULL;
    if (!bytes) return false;
    batch->bytes = bytes;
    batch->capacity = capacity;
    return true;
}

static sm_rc make_room(sm_sorter *sorter, lane *own, size_t record_bytes) {
    sm_batch *batch = &own->batch;
    /* Once the batch has grown, the budget may have nothing left to spill it with. */
    if (batch->count) SM_CHECK(need_writer(sorter, own));
    if (grow_batch(sorter, own, sm_batch_needs(batch, record_bytes))) return RC_OK;

    SM_CHECK(spill_batch(sorter, own));
    size_t needed = sm_batch_needs(batch, record_bytes);
    if (needed <= batch->capacity && batch->capacity <= own->allowance) return RC_OK;
    release_batch(own);
    if (grow_batch(sorter, own, needed)) return RC_OK;
    batch->capacity = SM_MAX(needed, FIRST_BATCH);
    batch->bytes = sm_alloc(sorter->job, batch->capacity, "a row to be sorted");
    if (batch->bytes) return RC_OK;
    batch->capacity = 0;
    return RC_LIMIT;
}

sm_rc sm_sorter_add(sm_sorter *sorter, unsigned worker, const void *key, size_t key_bytes,
                    const void *payload, size_t payload_bytes) {
    if (SM_UNLIKELY(key_bytes > INT32_MAX || payload_bytes > INT32_MAX))
        return sm_fail(sorter->job, RC_LIMIT, NULL, "a row of 2 GiB or more cannot be sorted");
    lane *own = &sorter->lanes[worker];
    sm_batch *batch = &own->batch;
    size_t bytes = sm_record_bytes(key_bytes, payload_bytes);
    if (SM_UNLIKELY(sm_batch_needs(batch, bytes) > batch->capacity)) SM_CHECK(make_room(sorter, own, bytes));
    uint8_t *record = batch->bytes + batch->used;
    batch->used += bytes;
    batch->count++;
    sm_record_write(record, (sm_sorted){key, payload, (uint32_t)key_bytes, (uint32_t)payload_bytes});
    return RC_OK;
}

static sm_rc sort_lane(void *context, unsigned worker, size_t index) {
    (void)worker;
    sm_sorter *sorter = context;
    release_writer(&sorter->lanes[index]);
    return sm_batch_sort(sorter->job, &sorter->lanes[index].batch);
}

static sm_rc finish_in_memory(sm_sorter *sorter) {
    const sm_batch *batches[SM_MOST_THREADS] = {0};
    bool all_small = true; /* then waking the workers would cost more than the sorting */
    for (unsigned i = 0; i < sorter->lane_count; i++) {
        batches[i] = &sorter->lanes[i].batch;
        all_small &= batches[i]->capacity <= FIRST_BATCH;
    }
    if (all_small)
        for (unsigned i = 0; i < sorter->lane_count; i++) SM_CHECK(sort_lane(sorter, 0, i));
    else
        SM_CHECK(sm_parallel_for(sorter->job, sorter->lane_count, sort_lane, sorter));
    return sm_merge_batches(sorter->job, batches, sorter->lane_count, &sorter->merge);
}

static sm_rc drain_lane(void *context, unsigned worker, size_t index) {
    (void)worker;
    sm_sorter *sorter = context;
    lane *own = &sorter->lanes[index];
    SM_CHECK(spill_batch(sorter, own));
    release_batch(own);
    release_writer(own);
    return RC_OK;
}

/* Replaces the first of the runs by the merge of all, and empties the others. */
static sm_rc merge_into_one(sm_sorter *sorter, sm_run *runs, size_t count) {
    sm_rc rc = RC_OK;
    sm_run_writer *writer = NULL;
    sm_merge *merge = NULL;
    SM_TRY(sm_run_writer_create(sorter->job, sorter->block_bytes, &writer));
    writer->run.file = sorter->merged_file;
    SM_TRY(sm_merge_runs(sorter->job, runs, count, &merge));
    for (const uint8_t *record;;) {
        SM_TRY(sm_merge_next(merge, &record));
        if (!record) break;
        SM_TRY(sm_run_append(writer, record));
    }
    for (size_t i = 0; i < count; i++) sm_run_release(&runs[i]);
    SM_TRY(sm_run_finish(writer, &runs[0]));
done:
    sm_merge_release(merge);
    sm_run_writer_release(writer);
    return rc;
}

static size_t reader_bytes(const sm_run *runs, size_t count) {
    size_t bytes = 0;
    for (size_t i = 0; i < count; i++) bytes += sm_run_reader_bytes(&runs[i]);
    return bytes;
}

/* How many of the runs to merge: two at least, else as many as fit `room`, but no more than it takes to save
 * `excess` bytes of readers. */
static size_t group_size(const sm_run *runs, size_t count, size_t room, size_t excess) {
    size_t size = 0, total = 0, largest = 0;
    for (; size < count; size++) {
        size_t bytes = sm_run_reader_bytes(&runs[size]);
        if (size >= 2 && (total + bytes > room || total - largest >= excess)) break;
        total += bytes;
        largest = SM_MAX(largest, bytes);
    }
    return size;
}

static void drop_empty_runs(sm_sorter *sorter) {
    size_t kept = 0;
    for (size_t i = 0; i < sorter->run_count; i++)
        if (sorter->runs[i].file) sorter->runs[kept++] = sorter->runs[i];
    sorter->run_count = kept;
}

/* Merges groups of runs into a new file, and stops early once the readers of all runs fit `room`. A pass that
 * does not stop early leaves nothing in the old file, so at most two files exist. */
static sm_rc merge_pass(sm_sorter *sorter, size_t room) {
    if (sorter->merged_file) {
        sm_spill_release(sorter->file);
        sorter->file = sorter->merged_file;
    }
    SM_CHECK(sm_spill_create(sorter->job, &sorter->merged_file));
    size_t needed = reader_bytes(sorter->runs, sorter->run_count);
    for (size_t first = 0, size; first < sorter->run_count && needed > room; first += size) {
        sm_run *group = &sorter->runs[first];
        size = group_size(group, sorter->run_count - first, room - writer_bytes(sorter), needed - room);
        needed -= reader_bytes(group, size);
        SM_CHECK(merge_into_one(sorter, group, size));
        needed += sm_run_reader_bytes(group);
    }
    drop_empty_runs(sorter);
    return RC_OK;
}

static sm_rc finish_on_disk(sm_sorter *sorter) {
    SM_CHECK(sm_parallel_for(sorter->job, sorter->lane_count, drain_lane, sorter));
    size_t available = sm_memory_available(sorter->job);
    size_t memory = SM_MIN(SM_MAX(sorter->memory, LEAST_MERGE_MEMORY), available);
    size_t room = SM_MAX(memory, SM_SPILL_IO_BYTES + writer_bytes(sorter)) - SM_SPILL_IO_BYTES;
    while (sorter->run_count > 2 && reader_bytes(sorter->runs, sorter->run_count) > room)
        SM_CHECK(merge_pass(sorter, room));
    return sm_merge_runs(sorter->job, sorter->runs, sorter->run_count, &sorter->merge);
}

sm_rc sm_sorter_finish(sm_sorter *sorter) {
    return sorter->run_count ? finish_on_disk(sorter) : finish_in_memory(sorter);
}

sm_rc sm_sorter_next(sm_sorter *sorter, sm_sorted *out) {
    const uint8_t *record;
    SM_CHECK(sm_merge_next(sorter->merge, &record));
    *out = record ? sm_record_parts(record) : (sm_sorted){0};
    return RC_OK;
}
