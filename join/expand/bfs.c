#include "join/expand/bfs.h"

enum { BATCH = 256, PREFETCH_DISTANCE = 8 };

sm_rc sm_bfs_start(sm_bfs *bfs, sm_job *job, uint32_t vertex_count, sm_vertex source, uint32_t exact_hops) {
    sm_vertex_set *sets[] = {&bfs->frontier, &bfs->next, &bfs->reached};
    for (size_t i = 0; i < SM_COUNT_OF(sets); i++) SM_CHECK(sm_vertex_set_start(sets[i], job, vertex_count));
    bfs->hops = 0;
    bfs->exact_hops = exact_hops;
    bfs->is_exhausted = false;
    sm_vertex_set_add(&bfs->frontier, source);
    if (!exact_hops) sm_vertex_set_add(&bfs->reached, source);
    return RC_OK;
}

void sm_bfs_release(sm_bfs *bfs) {
    sm_vertex_set_release(&bfs->frontier);
    sm_vertex_set_release(&bfs->next);
    sm_vertex_set_release(&bfs->reached);
    sm_free(bfs->arrivals.vertices);
}

static void add_arrivals(sm_bfs *bfs) {
    for (size_t i = 0, count = sm_arrivals_take(&bfs->arrivals); i < count; i++)
        sm_vertex_set_add(&bfs->next, (sm_vertex)bfs->arrivals.vertices[i]);
}

static inline void add_list(sm_bfs *bfs, sm_hop_list list) {
    sm_vertex_set next = bfs->next;
    if (SM_LIKELY(next.bits.memory)) {
        for (size_t i = 0; i < list.count; i++) sm_vertex_set_add(&next, list.ids[i]);
        return;
    }
    for (size_t i = 0; i < list.count; i++)
        if (sm_arrivals_add(&bfs->arrivals, list.ids[i])) add_arrivals(bfs);
}

static sm_rc expand_batch(sm_bfs *bfs, sm_hops *hops, const sm_vertex *vertices, size_t count) {
    for (size_t i = 0; i < count; i++) {
        sm_hop_list list = {.is_last = false};
        if (hops->window && i + PREFETCH_DISTANCE < count) {
            SM_CHECK(sm_hops_read(hops, vertices[i + PREFETCH_DISTANCE], 0, &list));
            __builtin_prefetch(list.ids);
            list.is_last = false;
        }
        for (uint32_t piece = 0; !list.is_last; piece++) {
            SM_CHECK(sm_hops_read(hops, vertices[i], piece, &list));
            add_list(bfs, list);
        }
    }
    return RC_OK;
}

sm_rc sm_bfs_advance(sm_bfs *bfs, sm_job *job, sm_hops *hops) {
    sm_vertex batch[BATCH + 64];
    size_t count = 0;
    if (bfs->next.bits.frames) SM_CHECK(sm_arrivals_start(&bfs->arrivals, job));
    SM_EACH_WORD(word, &bfs->frontier) {
        for (uint64_t left = sm_vertex_set_word(&bfs->frontier, word); left; left &= left - 1)
            batch[count++] = sm_first_of_word(word, left);
        if (count < BATCH) continue;
        SM_CHECK(sm_job_check(job));
        SM_CHECK(expand_batch(bfs, hops, batch, count));
        count = 0;
    }
    SM_CHECK(expand_batch(bfs, hops, batch, count));
    add_arrivals(bfs);
    sm_vertex_set_clear(&bfs->frontier);
    bool remembers = ++bfs->hops >= bfs->exact_hops;
    bfs->is_exhausted = true;
    SM_EACH_WORD(word, &bfs->next) {
        uint64_t fresh = sm_vertex_set_word(&bfs->next, word) & ~sm_vertex_set_word(&bfs->reached, word);
        if (!fresh) continue;
        bfs->is_exhausted = false;
        sm_vertex_set_add_word(&bfs->frontier, word, fresh);
        if (remembers) sm_vertex_set_add_word(&bfs->reached, word, fresh);
    }
    sm_vertex_set_clear(&bfs->next);
    return sm_job_check(job);
}
