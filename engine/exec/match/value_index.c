/* An entry is 32 bits of a value's hash above 32 bits of vertex. The entries ascend. On disk they are cut
 * into blocks of equal size, of which memory holds each one's place and last entry. */
#include "engine/exec/match/value_index.h"

#include <endian.h>
#include <pthread.h>
#include <string.h>

#include "storage/runtime/memory.h"
#include "storage/spill/sort.h"
#include "storage/spill/spill.h"

enum { MOST_FOUND = 1 << 16, LEAST_BLOCK_ENTRIES = 256, VERTICES_PER_CHECK = 4096, MOST_LANES = 16 };

static const char purpose[] = "the index of a value join";

/* A way to the disk, which several workers may have to share. */
typedef struct {
    _Alignas(SM_CACHE_LINE) pthread_mutex_t lock;
    sm_spill_io *io;
    uint64_t *entries; /* room for a block */
} lane;

struct sm_value_index {
    sm_job *job;
    uint32_t column;
    sm_vertex_range range;
    size_t memory;
    atomic_bool was_searched, is_built;
    pthread_mutex_t lock;
    sm_rc failure;     /* of building */
    uint64_t *entries; /* all, or with `spill` the last of each block */
    size_t count;
    sm_spill *spill;
    sm_spill_block *blocks;
    size_t block_entries;
    unsigned lane_count;
    lane lanes[MOST_LANES];
};

size_t sm_value_index_appetite(sm_vertex_range range) {
    return 2 * sizeof(uint64_t) * sm_range_size(range);
}

sm_rc sm_value_index_create(sm_job *job, uint32_t column, sm_vertex_range range, size_t memory,
                            sm_value_index **out) {
    sm_value_index *index = *out = sm_alloc(job, sizeof *index, purpose);
    if (!index) return RC_LIMIT;
    *index = (sm_value_index){job, column, range, memory, .lock = PTHREAD_MUTEX_INITIALIZER};
    index->lane_count = (unsigned)SM_MIN(memory / 4 / SM_SPILL_IO_BYTES + 1, MOST_LANES);
    for (unsigned i = 0; i < index->lane_count; i++) pthread_mutex_init(&index->lanes[i].lock, NULL);
    return RC_OK;
}

void sm_value_index_release(sm_value_index *index) {
    if (!index) return;
    for (lane *l = index->lanes; l < index->lanes + index->lane_count; l++) {
        sm_spill_io_release(l->io);
        sm_free(l->entries);
        pthread_mutex_destroy(&l->lock);
    }
    sm_spill_release(index->spill);
    pthread_mutex_destroy(&index->lock);
    sm_free(index->blocks);
    sm_free(index->entries);
    sm_free(index);
}

static uint64_t entry_of(const sm_value *value, sm_vertex vertex) {
    return sm_value_hash(value) >> 32 << 32 | vertex;
}

static bool have_one_hash(uint64_t a, uint64_t b) {
    return a >> 32 == b >> 32;
}

/* Calls `visit` with the entry of each vertex from `first` on that has a value. */
static sm_rc scan(const sm_value_index *index, sm_eval *eval, sm_vertex first,
                  sm_rc (*visit)(void *context, uint64_t entry), void *context) {
    sm_arena_mark mark = sm_arena_here(&eval->scratch);
    for (sm_vertex vertex = SM_MAX(first, index->range.first); vertex < index->range.end; vertex++) {
        if (vertex % VERTICES_PER_CHECK == 0) SM_CHECK(sm_job_check(eval->job));
        sm_value value;
        SM_CHECK(sm_read_column(eval->reader, index->column, vertex, &eval->scratch, &value));
        uint64_t entry = entry_of(&value, vertex);
        sm_arena_rewind(&eval->scratch, mark);
        if (value.kind != VALUE_NULL) SM_CHECK(visit(context, entry));
    }
    return RC_OK;
}

static sm_rc keep_entry(void *context, uint64_t entry) {
    sm_value_index *index = context;
    index->entries[index->count++] = entry;
    return RC_OK;
}

static sm_rc build_in_memory(sm_value_index *index, sm_eval *eval) {
    index->entries = sm_alloc(index->job, sm_range_size(index->range) * sizeof(uint64_t), purpose);
    if (!index->entries) return RC_LIMIT;
    SM_CHECK(scan(index, eval, 0, keep_entry, index));
    uint64_t *spare = sm_alloc(index->job, index->count * sizeof *spare, purpose);
    if (!spare) return RC_LIMIT;
    sm_radix_sort(index->entries, NULL, index->count, spare, NULL);
    sm_free(spare);
    return RC_OK;
}

static sm_rc prepare_lane(const sm_value_index *index, lane *l) {
    if (!l->io) SM_CHECK(sm_spill_io_create(index->job, &l->io));
    if (!l->entries) l->entries = sm_alloc(index->job, index->block_entries * sizeof(uint64_t), purpose);
    return l->entries ? RC_OK : RC_LIMIT;
}

/* The blocks are as small as a quarter of the memory can list. */
static sm_rc prepare_blocks(sm_value_index *index) {
    size_t most_blocks = index->memory / 4 / (sizeof *index->blocks + sizeof *index->entries) + 1;
    size_t entries = SM_MAX(sm_range_size(index->range) / most_blocks + 1, LEAST_BLOCK_ENTRIES);
    index->block_entries = SM_MIN(entries, SM_SPILL_BLOCK_MOST / sizeof(uint64_t));
    size_t blocks = sm_range_size(index->range) / index->block_entries + 1;
    index->blocks = sm_alloc(index->job, blocks * sizeof *index->blocks, purpose);
    index->entries = sm_alloc(index->job, blocks * sizeof *index->entries, purpose);
    if (!index->blocks || !index->entries) return RC_LIMIT;
    SM_CHECK(sm_spill_create(index->job, &index->spill));
    return prepare_lane(index, index->lanes);
}

static sm_rc write_blocks(sm_value_index *index, sm_sorter *sorter) {
    uint64_t *block = index->lanes->entries;
    for (;; index->count++) {
        size_t count = 0;
        for (sm_sorted next; count < index->block_entries; count++) {
            SM_CHECK(sm_sorter_next(sorter, &next));
            if (!next.key) break;
            memcpy(&block[count], next.key, sizeof *block);
            block[count] = be64toh(block[count]);
        }
        if (!count) return RC_OK;
        SM_CHECK(sm_job_check(index->job));
        SM_CHECK(sm_spill_append(index->spill, index->lanes->io, block, count * sizeof *block,
                                 &index->blocks[index->count]));
        index->entries[index->count] = block[count - 1];
    }
}

static sm_rc sort_entry(void *sorter, uint64_t entry) {
    uint64_t key = htobe64(entry);
    return sm_sorter_add(sorter, 0, &key, sizeof key, &key, 0);
}

static sm_rc build_on_disk(sm_value_index *index, sm_eval *eval) {
    sm_rc rc = RC_OK;
    sm_sorter *sorter = NULL;
    SM_TRY(prepare_blocks(index));
    SM_TRY(sm_sorter_create(index->job, index->memory / 2, &sorter));
    SM_TRY(scan(index, eval, 0, sort_entry, sorter));
    SM_TRY(sm_sorter_finish(sorter));
    rc = write_blocks(index, sorter);
done:
    sm_sorter_release(sorter);
    return rc;
}

static sm_rc build_once(sm_value_index *index, sm_eval *eval) {
    if (index->is_built) return index->failure;
    pthread_mutex_lock(&index->lock);
    if (!index->is_built)
        index->failure = sm_value_index_appetite(index->range) <= index->memory ? build_in_memory(index, eval)
                                                                                : build_on_disk(index, eval);
    index->is_built = true;
    pthread_mutex_unlock(&index->lock);
    return index->failure;
}

typedef struct {
    sm_job *job;
    uint64_t least; /* entry */
    sm_seed_buffer *buffer;
    sm_vertex *rest;
} search;

/* RC_STOP once the buffer is full. */
static sm_rc offer(void *context, uint64_t entry) {
    const search *s = context;
    sm_seed_buffer *buffer = s->buffer;
    if (!have_one_hash(entry, s->least)) return RC_OK;
    if (buffer->count == MOST_FOUND) {
        *s->rest = (sm_vertex)entry;
        return RC_STOP;
    }
    if (buffer->count == buffer->capacity)
        SM_CHECK(
            sm_grow(s->job, &buffer->ids, &buffer->capacity, buffer->count + 1, sizeof(sm_vertex), purpose));
    buffer->ids[buffer->count++] = (sm_vertex)entry;
    return RC_OK;
}

static size_t first_not_below(const uint64_t *entries, size_t count, uint64_t least) {
    size_t first = 0;
    while (count) {
        size_t half = count / 2;
        bool is_below = entries[first + half] < least;
        first += is_below ? half + 1 : 0;
        count = is_below ? count - half - 1 : half;
    }
    return first;
}

/* RC_STOP if no later entry can be wanted. */
static sm_rc search_entries(search *s, const uint64_t *entries, size_t count) {
    for (size_t i = first_not_below(entries, count, s->least); i < count; i++)
        SM_CHECK(have_one_hash(entries[i], s->least) ? offer(s, entries[i]) : RC_STOP);
    return RC_OK;
}

static sm_rc search_blocks(search *s, const sm_value_index *index, lane *l) {
    SM_CHECK(prepare_lane(index, l));
    for (size_t i = first_not_below(index->entries, index->count, s->least); i < index->count; i++) {
        SM_CHECK(sm_spill_read(index->spill, l->io, index->blocks[i], NULL, l->entries));
        SM_CHECK(search_entries(s, l->entries, index->blocks[i].bytes / sizeof(uint64_t)));
    }
    return RC_OK;
}

static sm_rc search_index(search *s, sm_value_index *index, sm_eval *eval) {
    SM_CHECK(build_once(index, eval));
    if (!index->spill) return search_entries(s, index->entries, index->count);
    lane *l = &index->lanes[eval->worker % index->lane_count];
    pthread_mutex_lock(&l->lock);
    sm_rc rc = search_blocks(s, index, l);
    pthread_mutex_unlock(&l->lock);
    return rc;
}

sm_rc sm_value_index_find(sm_value_index *index, sm_eval *eval, const sm_value *value, sm_vertex *from,
                          sm_seed_buffer *buffer) {
    sm_vertex first = *from;
    search s = {eval->job, entry_of(value, first), buffer, from};
    *from = SM_NONE;
    buffer->count = 0;
    if (value->kind == VALUE_NULL) return RC_OK;
    bool scans = !index->is_built && (first || !atomic_exchange(&index->was_searched, true));
    sm_rc rc = scans ? scan(index, eval, first, offer, &s) : search_index(&s, index, eval);
    return rc == RC_STOP ? RC_OK : rc;
}
