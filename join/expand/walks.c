#include "join/expand/walks.h"

static void add(sm_walk_ends *ends, sm_vertex vertex, uint64_t count) {
    bool is_known = sm_vertex_set_word(&ends->vertices, vertex / 64) >> vertex % 64 & 1;
    if (is_known && __builtin_add_overflow(count, ends->counts[vertex], &count)) count = UINT64_MAX;
    sm_vertex_set_add(&ends->vertices, vertex);
    ends->counts[vertex] = count;
}

static sm_rc make_empty(sm_walk_ends *ends, sm_job *job, uint32_t vertex_count) {
    SM_CHECK(sm_vertex_set_start(&ends->vertices, job, vertex_count));
    if (!ends->counts) ends->counts = sm_alloc(job, vertex_count * sizeof *ends->counts, "counting walks");
    return ends->counts ? RC_OK : RC_LIMIT;
}

sm_rc sm_walks_start(sm_walks *walks, sm_job *job, uint32_t vertex_count, sm_vertex source) {
    SM_CHECK(make_empty(&walks->ends, job, vertex_count));
    SM_CHECK(make_empty(&walks->next, job, vertex_count));
    walks->hops = 0;
    walks->is_exhausted = false;
    add(&walks->ends, source, 1);
    return RC_OK;
}

static sm_rc pass_on(sm_walks *walks, sm_hops *hops, sm_vertex vertex) {
    sm_hop_list list = {.is_last = false};
    for (uint32_t piece = 0; !list.is_last; piece++) {
        SM_CHECK(sm_hops_read(hops, vertex, piece, &list));
        for (size_t i = 0; i < list.count; i++) add(&walks->next, list.ids[i], walks->ends.counts[vertex]);
        walks->is_exhausted &= !list.count;
    }
    return RC_OK;
}

sm_rc sm_walks_advance(sm_walks *walks, sm_job *job, sm_hops *hops) {
    walks->is_exhausted = true;
    SM_EACH_WORD(word, &walks->ends.vertices) {
        SM_CHECK(sm_job_check(job));
        SM_CHECK(sm_hops_review(hops, 0));
        for (uint64_t left = sm_vertex_set_word(&walks->ends.vertices, word); left; left &= left - 1)
            SM_CHECK(pass_on(walks, hops, sm_first_of_word(word, left)));
    }
    sm_walk_ends spent = walks->ends;
    sm_vertex_set_clear(&spent.vertices);
    walks->ends = walks->next;
    walks->next = spent;
    walks->hops++;
    return sm_job_check(job);
}

void sm_walks_release(sm_walks *walks) {
    sm_vertex_set_release(&walks->ends.vertices);
    sm_free(walks->ends.counts);
    sm_vertex_set_release(&walks->next.vertices);
    sm_free(walks->next.counts);
}
