/* A tree of losers. Source s is the leaf count + s; each inner node holds the source that lost there, and
 * node 0 the winner. Most matches are decided by the first 16 key bytes, which each source keeps at hand. */
#include "storage/spill/merge.h"

#include "storage/runtime/memory.h"

enum { RECORDS_PER_CHECK = 4096 };

typedef struct {
    __uint128_t prefix;    /* all ones at the end */
    const uint8_t *record; /* NULL at the end */
    sm_run_reader *reader; /* NULL for a batch */
    const sm_batch *batch;
    size_t taken; /* from the batch */
} source;

struct sm_merge {
    sm_job *job;
    sm_spill_io *io;
    uint64_t returned;
    size_t count;
    uint32_t *tree;
    source sources[];
};

static sm_rc create(sm_job *job, size_t count, sm_merge **out) {
    sm_merge *merge = *out =
        sm_alloc_zeroed(job, sizeof *merge + count * (sizeof(source) + sizeof(uint32_t)), "sorting");
    if (!merge) return RC_LIMIT;
    merge->job = job;
    merge->count = count;
    merge->tree = (uint32_t *)&merge->sources[count];
    return RC_OK;
}

void sm_merge_release(sm_merge *merge) {
    if (!merge) return;
    sm_spill_io_release(merge->io);
    for (size_t i = 0; i < merge->count; i++) sm_free(merge->sources[i].reader);
    sm_free(merge);
}

static inline void set_record(source *input, const uint8_t *record) {
    input->record = record;
    input->prefix = ~(__uint128_t)0;
    if (!record) return;
    sm_sorted parts = sm_record_parts(record);
    uint64_t low = parts.key_bytes > 8 ? sm_key_word(parts.key + 8, parts.key_bytes - 8) : 0;
    input->prefix = (__uint128_t)sm_key_word(parts.key, parts.key_bytes) << 64 | low;
}

static inline void advance_batch(source *input) {
    set_record(input,
               input->taken < input->batch->count ? sm_batch_record(input->batch, input->taken++) : NULL);
}

static sm_rc load_block(source *input) {
    bool more = sm_run_next_block(input->reader) != NULL;
    if (more) SM_CHECK(sm_run_load(input->reader));
    set_record(input, more ? input->reader->buffer : NULL);
    return RC_OK;
}

/* The buffer that ends with the least key runs out first. Among equal keys, the winner stays the winner. */
static void read_ahead(sm_merge *merge, const sm_run_reader *winner) {
    const sm_run_reader *soonest = sm_run_next_block(winner) ? winner : NULL;
    for (size_t i = 0; i < merge->count; i++) {
        const sm_run_reader *reader = merge->sources[i].reader;
        if (!sm_run_next_block(reader)) continue;
        if (!soonest || sm_record_compare(reader->last_record, soonest->last_record) < 0) soonest = reader;
    }
    if (soonest) sm_spill_read_ahead(soonest->run->file, merge->io, sm_run_next_block(soonest), 1);
}

static inline sm_rc advance(sm_merge *merge, source *input) {
    if (!input->reader) {
        advance_batch(input);
    } else if (input->record != input->reader->last_record) {
        set_record(input, input->record + sm_record_size(input->record));
    } else {
        SM_CHECK(load_block(input));
        read_ahead(merge, input->reader);
    }
    return RC_OK;
}

static inline bool precedes(const source *a, const source *b) {
    if (SM_LIKELY(a->prefix != b->prefix)) return a->prefix < b->prefix;
    return a->record && (!b->record || sm_record_compare(a->record, b->record) < 0);
}

/* Returns the winner below the node. */
static uint32_t build_tree(sm_merge *merge, size_t node) {
    if (node >= merge->count) return (uint32_t)(node - merge->count);
    uint32_t left = build_tree(merge, 2 * node), right = build_tree(merge, 2 * node + 1);
    bool right_wins = precedes(&merge->sources[right], &merge->sources[left]);
    merge->tree[node] = right_wins ? left : right;
    return right_wins ? right : left;
}

static inline void replay(sm_merge *merge) {
    uint32_t *tree = merge->tree, winner = tree[0];
    for (size_t node = (merge->count + winner) / 2; node > 0; node /= 2) {
        /* Swaps by mask, as a branch here would be mispredicted half of the time. */
        uint32_t rival = tree[node];
        uint32_t swap =
            (rival ^ winner) & -(uint32_t)precedes(&merge->sources[rival], &merge->sources[winner]);
        tree[node] = rival ^ swap;
        winner ^= swap;
    }
    tree[0] = winner;
}

sm_rc sm_merge_batches(sm_job *job, const sm_batch *const *batches, size_t count, sm_merge **out) {
    SM_CHECK(create(job, count, out));
    sm_merge *merge = *out;
    for (size_t i = 0; i < count; i++) {
        merge->sources[i].batch = batches[i];
        advance_batch(&merge->sources[i]);
    }
    merge->tree[0] = build_tree(merge, 1);
    return RC_OK;
}

sm_rc sm_merge_runs(sm_job *job, const sm_run *runs, size_t count, sm_merge **out) {
    SM_CHECK(create(job, count, out));
    sm_merge *merge = *out;
    SM_CHECK(sm_spill_io_create(job, &merge->io));
    for (size_t i = 0; i < count; i++) {
        SM_CHECK(sm_run_reader_create(job, &runs[i], merge->io, &merge->sources[i].reader));
        SM_CHECK(load_block(&merge->sources[i]));
    }
    merge->tree[0] = build_tree(merge, 1);
    return RC_OK;
}

sm_rc sm_merge_next(sm_merge *merge, const uint8_t **record) {
    source *last = &merge->sources[merge->tree[0]];
    if (SM_LIKELY(merge->returned && last->record)) {
        SM_CHECK(advance(merge, last));
        replay(merge);
    }
    *record = merge->sources[merge->tree[0]].record;
    return merge->returned++ % RECORDS_PER_CHECK ? RC_OK : sm_job_check(merge->job);
}
