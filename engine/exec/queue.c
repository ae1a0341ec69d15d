/* Each worker fills a batch in its own lane without locking, and hands it over when it is full.
 * 1. A batch's rows below `published` never change, so the reader may take them while the batch is being
 *    filled. It looks at all lanes every tick: no row waits for its worker to come back.
 * 2. Only the reader recycles batches, and only those that were handed over.
 * 3. A lane's batch is replaced only under the lock. */
#include "engine/exec/queue.h"

#include <pthread.h>
#include <time.h>

#include "engine/exec/rows/operator.h"
#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

#define BATCH_BYTES (32 * SM_KIB) /* of rows, and as much again for what their values point to */
#define TICK_SECONDS 0.005
#define REPEATS_PER_CHECK 4096

typedef struct {
    uint64_t weight;
    sm_value values[];
} queued_row;

typedef struct batch batch;
struct batch {
    _Atomic uint32_t published;
    sm_arena values;
    _Alignas(SM_CACHE_LINE) batch *next;
    unsigned worker;
    uint32_t taken; /* by the reader */
    _Alignas(SM_CACHE_LINE) uint8_t rows[];
};

typedef struct {
    _Alignas(SM_CACHE_LINE) batch *filling;
    size_t handed_over; /* and not yet taken */
} lane;

typedef struct {
    const uint8_t *at, *end;
    const queued_row *row;
    uint64_t repeats;
    batch *owned;       /* the batch that `at` points into, if it was handed over */
    unsigned next_lane; /* of the current look at the lanes */
    double next_look;
} reader;

struct sm_queue {
    sm_sink sink;
    sm_job *job;
    const uint32_t *slots;
    uint32_t slot_count, batch_rows;
    size_t row_bytes, memory;
    _Alignas(SM_CACHE_LINE) pthread_mutex_t lock;
    pthread_cond_t has_rows, has_room;
    batch *first, *last, *spares;
    size_t bytes; /* of the batches that were handed over and not yet recycled */
    bool has_ended;
    sm_rc verdict;
    _Alignas(SM_CACHE_LINE) reader reader;
    lane lanes[];
};

static void wait_for(sm_queue *queue, pthread_cond_t *condition, double seconds) {
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    long nanoseconds = until.tv_nsec + (long)(seconds * 1e9);
    until.tv_sec += nanoseconds / 1000000000;
    until.tv_nsec = nanoseconds % 1000000000;
    pthread_cond_clockwait(condition, &queue->lock, CLOCK_MONOTONIC, &until);
}

static size_t bytes_of(const sm_queue *queue, const batch *b) {
    return queue->batch_rows * queue->row_bytes + b->values.held;
}

static void hand_over(sm_queue *queue, lane *own) {
    batch *full = own->filling;
    own->filling = NULL;
    own->handed_over++;
    *(queue->last ? &queue->last->next : &queue->first) = full;
    queue->last = full;
    queue->bytes += bytes_of(queue, full);
    /* Waking the reader for every batch would cost more than reading it. */
    if (queue->bytes >= queue->memory / 4) pthread_cond_signal(&queue->has_rows);
}

static sm_rc start_batch(sm_queue *queue, unsigned worker) {
    batch *b = queue->spares;
    if (b)
        queue->spares = b->next;
    else
        b = sm_alloc(queue->job, sizeof *b + queue->batch_rows * queue->row_bytes, "rows of the result");
    if (!b) return RC_LIMIT;
    *b = (batch){.values.job = queue->job, .worker = worker};
    queue->lanes[worker].filling = b;
    return RC_OK;
}

static sm_rc replace_batch(sm_queue *queue, unsigned worker) {
    sm_rc rc = RC_OK;
    pthread_mutex_lock(&queue->lock);
    if (queue->lanes[worker].filling) hand_over(queue, &queue->lanes[worker]);
    while (queue->bytes > queue->memory) {
        SM_TRY(sm_job_check(queue->job));
        wait_for(queue, &queue->has_room, 4 * TICK_SECONDS);
    }
    rc = start_batch(queue, worker);
done:
    pthread_mutex_unlock(&queue->lock);
    return rc;
}

static sm_rc queue_push(sm_sink *self, sm_eval *eval, uint64_t weight) {
    sm_queue *queue = (sm_queue *)self;
    const lane *own = &queue->lanes[eval->worker];
    if (SM_UNLIKELY(!own->filling ||
                    atomic_load_explicit(&own->filling->published, memory_order_relaxed) ==
                        queue->batch_rows ||
                    own->filling->values.held > BATCH_BYTES))
        SM_CHECK(replace_batch(queue, eval->worker));
    batch *b = own->filling;
    uint32_t count = atomic_load_explicit(&b->published, memory_order_relaxed);
    queued_row *row = (queued_row *)(b->rows + count * queue->row_bytes);
    row->weight = weight;
    for (uint32_t i = 0; i < queue->slot_count; i++) {
        const sm_value *value = &eval->row[queue->slots[i]];
        if (sm_points_to_memory(value))
            SM_CHECK(sm_value_copy(&b->values, value, &row->values[i]));
        else
            sm_value_move(&row->values[i], value);
    }
    atomic_store_explicit(&b->published, count + 1, memory_order_release);
    return RC_OK;
}

sm_rc sm_queue_create(sm_job *job, const uint32_t *slots, uint32_t slot_count, size_t memory,
                      sm_queue **out) {
    sm_queue *queue = *out =
        sm_alloc_zeroed(job, sizeof *queue + sm_workers(job) * sizeof(lane), "the result");
    if (!queue) return RC_LIMIT;
    size_t row_bytes = sizeof(queued_row) + slot_count * sizeof(sm_value);
    *queue = (sm_queue){.sink = {queue_push},
                        .job = job,
                        .slots = slots,
                        .slot_count = slot_count,
                        .batch_rows = (uint32_t)SM_MAX(BATCH_BYTES / row_bytes, 1),
                        .row_bytes = row_bytes,
                        .memory = memory - SM_MIN(memory, sm_workers(job) * 2 * BATCH_BYTES),
                        .lock = PTHREAD_MUTEX_INITIALIZER,
                        .has_rows = PTHREAD_COND_INITIALIZER,
                        .has_room = PTHREAD_COND_INITIALIZER};
    queue->memory = SM_MAX(queue->memory, 4 * BATCH_BYTES);
    return RC_OK;
}

static void free_batches(batch *b) {
    for (batch *next; b; b = next) {
        next = b->next;
        sm_arena_release(&b->values);
        sm_free(b);
    }
}

void sm_queue_release(sm_queue *queue) {
    if (!queue) return;
    for (unsigned i = 0; i < sm_workers(queue->job); i++) free_batches(queue->lanes[i].filling);
    free_batches(queue->first);
    free_batches(queue->spares);
    free_batches(queue->reader.owned);
    pthread_cond_destroy(&queue->has_rows);
    pthread_cond_destroy(&queue->has_room);
    pthread_mutex_destroy(&queue->lock);
    sm_free(queue);
}

sm_sink *sm_queue_sink(sm_queue *queue) {
    return &queue->sink;
}

void sm_queue_end(sm_queue *queue, sm_rc rc) {
    pthread_mutex_lock(&queue->lock);
    for (unsigned i = 0; i < sm_workers(queue->job); i++)
        if (queue->lanes[i].filling) hand_over(queue, &queue->lanes[i]);
    queue->has_ended = true;
    queue->verdict = rc;
    pthread_mutex_unlock(&queue->lock);
    pthread_cond_signal(&queue->has_rows);
}

void sm_queue_wake_workers(sm_queue *queue) {
    pthread_mutex_lock(&queue->lock);
    pthread_cond_broadcast(&queue->has_room);
    pthread_mutex_unlock(&queue->lock);
}

static void recycle_owned(sm_queue *queue) {
    batch *b = queue->reader.owned;
    if (!b) return;
    queue->reader.owned = NULL;
    queue->bytes -= bytes_of(queue, b);
    sm_arena_release(&b->values);
    b->next = queue->spares;
    queue->spares = b;
    if (queue->bytes <= queue->memory / 2) pthread_cond_broadcast(&queue->has_room);
}

static bool take_published(sm_queue *queue, batch *b) {
    reader *r = &queue->reader;
    r->at = b->rows + b->taken * queue->row_bytes;
    b->taken = atomic_load_explicit(&b->published, memory_order_acquire);
    r->end = b->rows + b->taken * queue->row_bytes;
    return r->at < r->end;
}

static bool take_handed_over(sm_queue *queue) {
    while (queue->first) {
        batch *b = queue->reader.owned = queue->first;
        queue->first = b->next;
        if (!queue->first) queue->last = NULL;
        b->next = NULL;
        queue->lanes[b->worker].handed_over--;
        if (take_published(queue, b)) return true;
        recycle_owned(queue);
    }
    return false;
}

static bool take_unfinished(sm_queue *queue, double now) {
    reader *r = &queue->reader;
    if (now < r->next_look) return false;
    while (r->next_lane < sm_workers(queue->job)) {
        const lane *other = &queue->lanes[r->next_lane++];
        if (other->filling && other->handed_over == 0 && take_published(queue, other->filling)) return true;
    }
    r->next_lane = 0;
    r->next_look = now + TICK_SECONDS;
    return false;
}

/* The workers may still take back an RC_QUERY (see sm_job_forgive), so that is left for sm_queue_end. */
static sm_rc check_job(sm_job *job) {
    sm_rc rc = sm_job_check(job);
    return rc == RC_QUERY ? RC_OK : rc;
}

static sm_rc take_rows(sm_queue *queue, double seconds, sm_pull *outcome) {
    sm_rc rc = RC_OK;
    double until = sm_now() + seconds;
    pthread_mutex_lock(&queue->lock);
    recycle_owned(queue);
    for (;;) {
        double now = sm_now();
        SM_TRY(queue->verdict);
        SM_TRY(check_job(queue->job));
        if (take_unfinished(queue, now) || take_handed_over(queue)) break;
        if (queue->has_ended || now >= until) {
            *outcome = queue->has_ended ? PULL_END : PULL_WAITING;
            break;
        }
        wait_for(queue, &queue->has_rows, SM_MIN(until - now, TICK_SECONDS));
    }
done:
    pthread_mutex_unlock(&queue->lock);
    return rc;
}

sm_rc sm_queue_pull(sm_queue *queue, double seconds, sm_pull *outcome, const sm_value **row) {
    reader *r = &queue->reader;
    *outcome = PULL_ROW;
    if (r->repeats == 0) {
        if (r->at == r->end) SM_CHECK(take_rows(queue, seconds, outcome));
        if (*outcome != PULL_ROW) return RC_OK;
        r->row = (const queued_row *)r->at;
        r->repeats = r->row->weight;
        r->at += queue->row_bytes;
    }
    if (r->repeats-- % REPEATS_PER_CHECK == 0) SM_CHECK(check_job(queue->job));
    *row = r->row->values;
    return RC_OK;
}
