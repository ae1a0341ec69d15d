#include "vend/batch.h"

#include "storage/runtime/memory.h"
#include "storage/spill/sort.h"
#include "vend/probe.h"

#define MEMORY_SHARE 2 /* of what is available; codes and cursors need some too */
#define LONGEST_BATCH (256 * SM_KIB)
#define PREFETCH_AHEAD 16
#define PAGES_PER_SEEK 16 /* of codes, that a scan reads in the time of one lookup */
#define LEAST_SCAN 16     /* pairs that repay the opening of a scan */

static const char purpose[] = "a batch of edge tests";

/* The arrays hold twice the capacity: for each pair's reverse, or for a list beside the pairs. */
struct sm_edge_batch {
    sm_edge_finder finder;
    sm_edge_question question;
    bool *found;
    size_t count, capacity;
    uint64_t *pairs, *spare_pairs;
    uint32_t *askers, *spare_askers;
};

size_t sm_batch_size(const sm_job *job, size_t bytes_each, size_t count) {
    size_t fitting = sm_memory_available(job) / MEMORY_SHARE / bytes_each;
    return SM_MAX(SM_MIN(SM_MIN(count, LONGEST_BATCH), fitting), 1);
}

sm_rc sm_edge_batch_create(sm_job *job, sm_store *store, sm_edge_question question, size_t capacity,
                           bool *found, sm_edge_batch **out) {
    sm_edge_batch *b = *out = sm_alloc(job, sizeof *b + capacity * SM_BATCH_BYTES_PER_PAIR, purpose);
    if (!b) return RC_LIMIT;
    *b = (sm_edge_batch){
        {.job = job, .store = store}, question, .capacity = capacity, .pairs = (void *)(b + 1)};
    b->found = found;
    b->spare_pairs = b->pairs + 2 * capacity;
    b->askers = (uint32_t *)(b->spare_pairs + 2 * capacity);
    b->spare_askers = b->askers + 2 * capacity;
    return RC_OK;
}

void sm_edge_batch_release(sm_edge_batch *batch) {
    if (batch) sm_edge_finder_release(&batch->finder);
    sm_free(batch);
}

sm_rc sm_edge_batch_add(sm_edge_batch *b, sm_vertex source, sm_vertex target, uint32_t asker) {
    b->pairs[b->count] = sm_vertex_pair(source, target);
    b->askers[b->count++] = asker;
    return b->count < b->capacity ? RC_OK : sm_edge_batch_flush(b);
}

/* A refuted pair loses its asker. */
static sm_rc ask(sm_edge_batch *b, sm_vend_probe *probe, size_t at) {
    bool may_join;
    SM_CHECK(
        sm_vend_may_join(probe, b->question.type, b->pairs[at] >> 32, (sm_vertex)b->pairs[at], &may_join));
    if (!may_join) b->askers[at] = SM_NONE;
    return RC_OK;
}

static sm_rc ask_in_page_order(sm_edge_batch *b, sm_vend_probe *probe, uint64_t *keys, uint32_t *places,
                               size_t count) {
    sm_radix_sort(keys, places, count, b->spare_pairs, b->spare_askers);
    bool is_dense = count >= LEAST_SCAN && count >= (keys[count - 1] - keys[0]) / PAGES_PER_SEEK;
    sm_code_reader reader =
        sm_code_reader_of(probe->job, probe->store, is_dense ? ACCESS_SCAN : ACCESS_LOOKUP);
    sm_rc rc = RC_OK;
    probe->reader = is_dense ? &reader : NULL;
    for (size_t i = 0; rc == RC_OK && i < count; i++) {
        if (i + PREFETCH_AHEAD < count) __builtin_prefetch(&b->pairs[places[i + PREFETCH_AHEAD]]);
        rc = ask(b, probe, places[i]);
    }
    probe->reader = NULL;
    sm_code_reader_close(&reader);
    return rc;
}

static sm_rc drop_refuted(sm_edge_batch *b, sm_vend_probe *probe) {
    const sm_code_format *format = &probe->cache->format;
    uint64_t *keys = b->pairs + b->capacity; /* of the pages that pairs wait for */
    uint32_t *places = b->askers + b->capacity;
    size_t waiting = 0, kept = 0;
    for (size_t i = 0; i < b->count; i++) {
        uint64_t ahead = b->pairs[SM_MIN(i + PREFETCH_AHEAD, b->count - 1)];
        sm_vend_prefetch(probe, ahead >> 32, (sm_vertex)ahead);
        sm_vertex higher = SM_MAX((sm_vertex)(b->pairs[i] >> 32), (sm_vertex)b->pairs[i]);
        if (higher < format->vertex_count && !sm_kept_code(probe->cache, higher)) {
            keys[waiting] = sm_code_page_key(format, higher);
            places[waiting++] = (uint32_t)i;
        } else {
            SM_CHECK(ask(b, probe, i));
        }
    }
    if (waiting) SM_CHECK(ask_in_page_order(b, probe, keys, places, waiting));
    for (size_t i = 0; i < b->count; i++) {
        b->pairs[kept] = b->pairs[i];
        b->askers[kept] = b->askers[i];
        kept += b->askers[i] != SM_NONE;
    }
    b->count = kept;
    return RC_OK;
}

static sm_rc look_up(sm_edge_finder *finder, uint32_t type, const uint64_t *pairs, const uint32_t *askers,
                     size_t count, bool *found) {
    if (type != SM_NONE) return sm_find_edges(finder, type, pairs, askers, count, found);
    for (type = 0; type < sm_store_catalog(finder->store)->name_counts[NAME_TYPE]; type++)
        SM_CHECK(sm_find_edges(finder, type, pairs, askers, count, found));
    return RC_OK;
}

sm_rc sm_edge_batch_flush(sm_edge_batch *b) {
    SM_CHECK(sm_job_check(b->finder.job));
    if (b->question.uses_codes) {
        sm_vend_probe probe = sm_vend_probe_open(b->finder.job, b->finder.store);
        sm_rc rc = probe.cache ? drop_refuted(b, &probe) : RC_OK;
        sm_vend_probe_close(&probe);
        SM_CHECK(rc);
    }
    size_t count = b->count;
    for (size_t i = 0; b->question.is_undirected && i < b->count; i++) {
        b->pairs[count] = b->pairs[i] << 32 | b->pairs[i] >> 32;
        b->askers[count++] = b->askers[i];
    }
    b->count = 0;
    sm_radix_sort(b->pairs, b->askers, count, b->spare_pairs, b->spare_askers);
    return look_up(&b->finder, b->question.type, b->pairs, b->askers, count, b->found);
}

sm_rc sm_test_for_edge(sm_job *job, sm_store *store, sm_edge_question question, sm_vertex source,
                       sm_vertex target, bool *out) {
    bool may_join = true;
    *out = false;
    if (question.uses_codes) {
        sm_vend_probe probe = sm_vend_probe_open(job, store);
        SM_CHECK(sm_vend_may_join(&probe, question.type, source, target, &may_join));
        sm_vend_probe_close(&probe);
    }
    if (!may_join) return RC_OK;
    uint64_t forward = sm_vertex_pair(source, target), back = sm_vertex_pair(target, source);
    uint64_t pairs[] = {SM_MIN(forward, back), SM_MAX(forward, back)};
    sm_edge_finder finder = {.job = job, .store = store};
    sm_rc rc = look_up(&finder, question.type, question.is_undirected ? pairs : &forward,
                       (const uint32_t[]){0, 0}, question.is_undirected ? 2 : 1, out);
    sm_edge_finder_release(&finder);
    return rc;
}
