/* Sorts records seven key bytes at a time. The records of a group agree in their first `depth` bytes. Each
 * gets a word: the next seven bytes that are not common to all, then how many bytes it has from there, up to
 * GOES_ON. The words are radix sorted, and equal words whose keys go on form the next groups. */
#include "storage/spill/batch.h"

enum { WORD_KEY_BYTES = 7, GOES_ON = 8, COMPARED_MOST = 3, CHECKED_LEAST = 256, PREFETCH_AHEAD = 16 };

typedef struct {
    sm_job *job;
    const uint8_t *records;
    uint64_t *words, *spare_words;
    uint32_t *order, *spare_order;
} workspace;

typedef struct {
    size_t first, count, depth;
} group;

static sm_sorted member(const workspace *work, size_t at) {
    return sm_record_parts(work->records + work->order[at]);
}

/* The first position from `depth` on, and at most `most`, at which the keys differ. */
static size_t first_difference(const uint8_t *a, const uint8_t *b, size_t depth, size_t most) {
    for (; depth < most; depth += sizeof(uint64_t)) {
        uint64_t difference = sm_key_word(a + depth, most - depth) ^ sm_key_word(b + depth, most - depth);
        if (difference) return depth + (size_t)__builtin_clzll(difference) / 8;
    }
    return most;
}

static size_t common_bytes(const workspace *work, group members) {
    sm_sorted first = member(work, members.first);
    size_t common = first.key_bytes;
    for (size_t i = 1; i < members.count && common > members.depth; i++) {
        sm_sorted other = member(work, members.first + i);
        common = first_difference(first.key, other.key, members.depth, SM_MIN(common, other.key_bytes));
    }
    return common;
}

static void load_words(const workspace *work, group members) {
    for (size_t at = members.first, end = at + members.count; at < end; at++) {
        if (at + PREFETCH_AHEAD < end) __builtin_prefetch(work->records + work->order[at + PREFETCH_AHEAD]);
        sm_sorted record = member(work, at);
        size_t rest = record.key_bytes - members.depth;
        work->words[at] =
            (sm_key_word(record.key + members.depth, rest) & ~(uint64_t)0xFF) | SM_MIN(rest, GOES_ON);
    }
}

static void sort_by_comparing(const uint8_t *records, uint32_t *order, size_t count) {
    for (size_t i = 1; i < count; i++) {
        uint32_t moving = order[i];
        size_t at = i;
        for (; at > 0 && sm_record_compare(records + order[at - 1], records + moving) > 0; at--)
            order[at] = order[at - 1];
        order[at] = moving;
    }
}

static sm_rc sort_group(const workspace *work, group members);

/* Sorts the groups of equal words, but leaves one that holds most of the members to the caller's loop, which
 * keeps the recursion logarithmic. */
static sm_rc sort_ties(const workspace *work, group members, group *major) {
    *major = (group){0};
    size_t end = members.first + members.count, fetched = members.first;
    for (size_t start = members.first, stop; start < end; start = stop) {
        uint64_t word = work->words[start];
        for (stop = start + 1; stop < end && work->words[stop] == word;) stop++;
        if (stop - start < 2 || (word & 0xFF) != GOES_ON) continue;

        for (fetched = SM_MAX(fetched, start); fetched < SM_MIN(end, start + 2 * PREFETCH_AHEAD); fetched++)
            __builtin_prefetch(work->records + work->order[fetched]);
        group ties = {start, stop - start, members.depth + WORD_KEY_BYTES};
        if (ties.count > members.count / 2)
            *major = ties;
        else
            SM_CHECK(sort_group(work, ties));
    }
    return RC_OK;
}

static sm_rc sort_group(const workspace *work, group members) {
    while (members.count > COMPARED_MOST) {
        if (members.count >= CHECKED_LEAST) SM_CHECK(sm_job_check(work->job));
        members.depth = common_bytes(work, members);
        load_words(work, members);
        sm_radix_sort(work->words + members.first, work->order + members.first, members.count,
                      work->spare_words, work->spare_order);
        SM_CHECK(sort_ties(work, members, &members));
    }
    sort_by_comparing(work->records, work->order + members.first, members.count);
    return RC_OK;
}

sm_rc sm_batch_sort(sm_job *job, sm_batch *batch) {
    if (!batch->count) return RC_OK;
    workspace work = {.job = job, .records = batch->bytes};
    work.words = (uint64_t *)batch->bytes + batch->used / sizeof(uint64_t) + 1;
    work.spare_words = work.words + batch->count;
    work.order = batch->order = (uint32_t *)(work.spare_words + batch->count);
    work.spare_order = work.order + batch->count;
    for (size_t i = 0, offset = 0; i < batch->count; i++) {
        work.order[i] = (uint32_t)offset;
        offset += sm_record_size(batch->bytes + offset);
    }
    return sort_group(&work, (group){0, batch->count, 0});
}
