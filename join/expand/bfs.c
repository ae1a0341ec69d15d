#include "join/expand/bfs.h"

enum { BATCH = 256, PREFETCH_DISTANCE = 8 };

sm_rc sm_bfs_start(sm_bfs *bfs, sm_job *job, uint32_t vertex_count, sm_vertex source, uint32_t exact_hops) {
    sm_vertex_set *sets[] = {&bfs->frontier, &bfs->next, &bfs->reached};
    for (size_t i = 0; i < SM_COUNT_OF(sets); i++) {
        if (!sets[i]->bits) SM_CHECK(sm_vertex_set_init(sets[i], job, vertex_count));
        sm_vertex_set_clear(sets[i]);
    }
    bfs->hops = 0;
    bfs->exact_hops = exact_hops;
    bfs->is_exhausted = false;
    sm_vertex_set_add(&bfs->frontier, source);
    if (!exact_hops) sm_vertex_set_add(&bfs->reached, source);
    return RC_OK;
}

void sm_bfs_release(sm_bfs *bfs) {
    sm_free(bfs->frontier.bits);
    sm_free(bfs->next.bits);
    sm_free(bfs->reached.bits);
}

static sm_rc expand_batch(sm_bfs *bfs, sm_hops *hops, const sm_vertex *vertices, size_t count) {
    sm_vertex_set next = bfs->next;
    for (size_t i = 0; i < count; i++) {
        sm_hop_list list = {.is_last = false};
        if (hops->window && i + PREFETCH_DISTANCE < count) {
            SM_CHECK(sm_hops_read(hops, vertices[i + PREFETCH_DISTANCE], 0, &list));
            __builtin_prefetch(list.ids);
            list.is_last = false;
        }
        for (uint32_t piece = 0; !list.is_last; piece++) {
            SM_CHECK(sm_hops_read(hops, vertices[i], piece, &list));
            for (size_t j = 0; j < list.count; j++) sm_vertex_set_add(&next, list.ids[j]);
        }
    }
    return RC_OK;
}

sm_rc sm_bfs_advance(sm_bfs *bfs, sm_job *job, sm_hops *hops) {
    sm_vertex batch[BATCH + 64];
    size_t count = 0;
    SM_CHECK(sm_job_check(job));
    SM_EACH_WORD(word, &bfs->frontier) {
        for (uint64_t left = bfs->frontier.bits[word]; left; left &= left - 1)
            batch[count++] = sm_first_of_word(word, left);
        if (count < BATCH) continue;
        SM_CHECK(sm_job_check(job));
        SM_CHECK(expand_batch(bfs, hops, batch, count));
        count = 0;
    }
    SM_CHECK(expand_batch(bfs, hops, batch, count));
    sm_vertex_set spent = bfs->frontier;
    sm_vertex_set_clear(&spent);
    bfs->frontier = bfs->next;
    bfs->next = spent;
    bool remembers = ++bfs->hops >= bfs->exact_hops;
    uint64_t any = 0;
    SM_EACH_WORD(word, &bfs->frontier) {
        any |= bfs->frontier.bits[word] &= ~bfs->reached.bits[word];
        if (!remembers) continue;
        bfs->reached.bits[word] |= bfs->frontier.bits[word];
        sm_bit_set(bfs->reached.summary, word);
    }
    bfs->is_exhausted = !any;
    return RC_OK;
}
