#include "join/expand/ranking.h"

#include "storage/runtime/memory.h"

void sm_ranking_init(sm_ranking *ranking, sm_job *job, const sm_candidates *set, size_t *memory) {
    sm_vertex origin = sm_candidates_origin(set);
    *ranking =
        (sm_ranking){*set, origin, sm_range_is_empty(set->range) ? 0 : set->range.end - origin, NULL, NULL};
    if (!set->bits || set->count > 0.75 * ranking->size) return;
    size_t words = sm_bitmap_bytes(ranking->size) / sizeof *set->bits;
    size_t bytes = (words + (size_t)set->count) * sizeof(uint32_t);
    if (bytes > *memory / 2 || !(ranking->word_ranks = sm_try_alloc(job, bytes))) return;
    *memory -= bytes;
    ranking->members = ranking->word_ranks + words;
    ranking->size = 0;
    for (size_t w = 0; w < words; w++) {
        ranking->word_ranks[w] = ranking->size;
        for (uint64_t left = set->bits[w]; left; left &= left - 1)
            ranking->members[ranking->size++] =
                origin + (sm_vertex)(w * 64) + (sm_vertex)__builtin_ctzll(left);
    }
}

void sm_ranking_release(sm_ranking *ranking) {
    sm_free(ranking->word_ranks);
    *ranking = (sm_ranking){0};
}
