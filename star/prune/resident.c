/* Local constraint checking on the lists in memory, where only the neighbours of a change are looked at. */
#include <string.h>

#include "star/prune/state.h"
#include "storage/runtime/memory.h"

enum {
    MOST_FOLLOWED = 256, /* vertices that one worker has waiting */
    SHORT_ROW = 32,
    COMPACTION_SHARE = 16, /* of the live vertices: fewer removals are not worth a compaction */
};

void sm_resident_release(sm_resident *resident) {
    sm_free(resident->ranks);
    sm_free(resident->rows);
    sm_free(resident->entries);
    sm_free(resident->dirty);
    sm_free(resident->confirmed);
    *resident = (sm_resident){0};
}

bool sm_resident_create(sm_pruner *pruner, uint64_t entries) {
    sm_resident *resident = &pruner->resident;
    size_t memory = pruner->memory, bitmap = pruner->words * sizeof(uint64_t);
    size_t rows = pruner->live_count * pruner->model.list_count * sizeof *resident->rows;
    if (entries >= SM_NONE || rows + entries * sizeof(sm_vertex) + 2 * bitmap > memory) return false;
    resident->ranks = sm_prune_take(pruner, pruner->words * sizeof *resident->ranks);
    resident->dirty = sm_prune_take(pruner, bitmap);
    resident->rows = sm_prune_take(pruner, rows + 1);
    resident->entries = sm_prune_take(pruner, (entries + 1) * sizeof(sm_vertex));
    if (!resident->ranks || !resident->dirty || !resident->rows || !resident->entries) {
        sm_resident_release(resident);
        pruner->memory = memory;
        return false;
    }
    for (size_t i = 1; i < pruner->words; i++)
        resident->ranks[i] = resident->ranks[i - 1] + (uint32_t)__builtin_popcountll(pruner->live[i - 1]);
    memcpy(resident->dirty, pruner->live, bitmap);
    resident->entry_count = entries;
    resident->removed_when_compacted = sm_prune_removed(pruner);
    return true;
}

/* A worker follows a change at once through quiet vertices, so that a long chain does not take a round for
 * each link. */
typedef struct {
    sm_vertex vertices[MOST_FOLLOWED];
    uint32_t count;
} trail;

static bool is_quiet(const sm_pruner *pruner, sm_vertex vertex) {
    const sm_resident_row *rows = sm_rows_of(pruner, vertex);
    uint64_t entries = 0;
    for (uint32_t list = 0; list < pruner->model.list_count; list++) entries += rows[list].count;
    return entries <= SHORT_ROW;
}

/* Returns whether any was left for a later round. */
static bool disturb_neighbours(sm_pruner *pruner, sm_vertex vertex, trail *followed) {
    bool is_left = false;
    for (uint32_t list = 0; list < pruner->model.list_count; list++) {
        sm_slice row = sm_neighbours_in(pruner, list, vertex);
        for (const sm_vertex *id = row.ids; id < row.ids + row.count; id++) {
            bool follows = followed && followed->count < MOST_FOLLOWED &&
                           !sm_shared_bit(pruner->resident.dirty, *id) && is_quiet(pruner, *id);
            if (follows)
                followed->vertices[followed->count++] = *id;
            else
                sm_shared_set(pruner->resident.dirty, *id);
            is_left |= !follows;
        }
    }
    return is_left;
}

void sm_resident_remove(sm_pruner *pruner, sm_prune_lane *lane, uint32_t role, sm_vertex vertex) {
    lane->removed += sm_shared_clear(pruner->roles[role], vertex);
    disturb_neighbours(pruner, vertex, NULL);
}

typedef struct {
    sm_pruner *pruner;
    _Atomic bool has_more;
} round;

/* The fences keep a removal from slipping between the clearing of a dirty bit and the check that follows. */
static sm_rc check_again(void *context, sm_prune_lane *lane, sm_vertex vertex) {
    round *r = context;
    sm_pruner *pruner = r->pruner;
    trail followed;
    followed.count = 0;
    sm_shared_clear(pruner->resident.dirty, vertex);
    atomic_thread_fence(memory_order_seq_cst);
    for (;; vertex = followed.vertices[--followed.count]) {
        sm_check_begin(pruner, lane, vertex);
        for (uint32_t list = 0; list < pruner->model.list_count; list++)
            sm_check_piece(pruner, lane, vertex, list, sm_neighbours_in(pruner, list, vertex));
        if (sm_check_end(pruner, lane, vertex)) {
            SM_CHECK(sm_job_check(pruner->job));
            atomic_thread_fence(memory_order_seq_cst);
            if (disturb_neighbours(pruner, vertex, &followed) && !r->has_more) r->has_more = true;
        }
        if (!followed.count) return RC_OK;
    }
}

static sm_rc compact_rows(void *context, sm_prune_lane *lane, sm_vertex vertex) {
    const sm_pruner *pruner = context;
    sm_resident_row *rows = sm_rows_of(pruner, vertex);
    for (uint32_t list = 0; list < pruner->model.list_count; list++)
        rows[list].count =
            (uint32_t)sm_keep_supported(sm_support_of(pruner, lane, list, vertex),
                                        pruner->resident.entries + rows[list].start, rows[list].count);
    return RC_OK;
}

sm_rc sm_resident_settle(sm_pruner *pruner) {
    sm_resident *resident = &pruner->resident;
    round r = {pruner, true};
    while (!pruner->is_empty && atomic_exchange(&r.has_more, false))
        SM_CHECK(sm_prune_each(pruner, resident->dirty, check_again, &r));
    sm_prune_notice_empty(pruner);
    uint64_t removed = sm_prune_removed(pruner);
    if (pruner->is_empty ||
        removed - resident->removed_when_compacted <= pruner->live_count / COMPACTION_SHARE)
        return RC_OK;
    resident->removed_when_compacted = removed;
    return sm_prune_each(pruner, pruner->live, compact_rows, pruner);
}

uint32_t sm_resident_find(const sm_pruner *pruner, const sm_arc *arc, sm_vertex from, sm_vertex to) {
    sm_slice row = sm_neighbours_in(pruner, from <= to ? arc->list : arc->reverse_list, SM_MIN(from, to));
    size_t at = sm_count_below(row.ids, row.count, SM_MAX(from, to));
    bool is_there = at < row.count && row.ids[at] == SM_MAX(from, to);
    return is_there ? (uint32_t)(row.ids + at - pruner->resident.entries) : SM_NONE;
}
