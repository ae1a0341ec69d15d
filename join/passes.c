#include "join/passes.h"

#include "storage/runtime/pool.h"

/* The first node's windows are read once for each combination of the others whatever their size, so they get
 * only enough to keep the workers busy. */
enum { STREAMING_SHARE = 12 };
/* Under direct I/O the next of them is read meanwhile, into a supply of about the same size. */
#define MOST_STREAMED_BYTES (SM_SUPPLY_MOST_BLOCKS * SM_SPILL_BLOCK_MOST / 2)

/* A ROW whose table does not stay in memory. */
typedef struct {
    const sm_row_step *row;
    const sm_table *table;
    size_t bytes, supply_bytes;
    sm_window window;
} slot;

struct sm_passes {
    sm_job *job;
    const sm_program *program;
    sm_superrows *superrows;
    sm_window *whole; /* by class */
    const sm_window **windows;
    sm_vertex_range *ranges;
    uint32_t slot_count, inner_count;
    slot *slots; /* the first node's come last */
    bool is_empty;
    uint64_t made;
};

bool sm_passes_may_cut(const sm_table *table, uint32_t rel_count, size_t memory) {
    return table->longest_row * table->entry_bytes > memory / STREAMING_SHARE / rel_count;
}

static size_t whole_bytes(const sm_passes *p, uint32_t class) {
    const sm_table *table = sm_superrows_table(p->superrows, class);
    return SM_MIN(sm_window_bytes(table, (sm_block_range){0, table->block_count}),
                  SIZE_MAX / SM_MOST_PATTERN_RELS);
}

static bool is_first_node(const sm_passes *p, uint32_t node) {
    return p->program->plan->order.levels[node] == 0;
}

typedef struct {
    uint32_t inner, outer;
} users;

/* The ROWs that read one class, or with SM_NONE all classes that do not stay. */
static users count_users(const sm_passes *p, const bool *stays, uint32_t class) {
    users count = {0, 0};
    for (const sm_join_step *step = p->program->steps; step->kind != STEP_EMIT; step++) {
        if (step->kind != STEP_ROW) continue;
        if (class == SM_NONE ? stays[step->row.leaf_class] : step->row.leaf_class != class) continue;
        ++*(is_first_node(p, step->row.root) ? &count.outer : &count.inner);
    }
    return count;
}

/* A table stays if it takes no more than the windows of its inner ROWs would. Returns the memory left. */
static size_t choose_staying(const sm_passes *p, size_t memory, bool *stays) {
    for (uint32_t c = 0; c < p->program->plan->stars.class_count; c++) {
        uint32_t inner = count_users(p, stays, c).inner;
        if (stays[c] || !inner ||
            whole_bytes(p, c) > memory / SM_MAX(count_users(p, stays, SM_NONE).inner, inner) * inner)
            continue;
        stays[c] = true;
        return choose_staying(p, memory - whole_bytes(p, c), stays);
    }
    return memory;
}

static void make_slots(sm_passes *p, const bool *stays, size_t inner_memory, size_t outer_memory) {
    users count = count_users(p, stays, SM_NONE);
    p->inner_count = count.inner;
    for (uint32_t s = p->program->step_count; s--;) {
        const sm_row_step *row = &p->program->steps[s].row;
        if (p->program->steps[s].kind != STEP_ROW) continue;
        p->windows[row->set] = &p->whole[row->leaf_class];
        if (stays[row->leaf_class]) continue;
        size_t bytes = is_first_node(p, row->root) ? outer_memory / SM_MAX(count.outer, 1)
                                                   : inner_memory / SM_MAX(count.inner, 1);
        slot *added = &p->slots[p->slot_count++];
        *added = (slot){row, sm_superrows_table(p->superrows, row->leaf_class), bytes, .window = {0}};
        if (is_first_node(p, row->root) && p->job->runtime->settings.direct_io) {
            added->bytes = SM_MIN(bytes / 9 * 4, MOST_STREAMED_BYTES);
            added->supply_bytes = added->bytes + added->bytes / 4;
        }
        p->windows[row->set] = &added->window;
    }
}

static sm_rc load_whole(sm_passes *p, uint32_t class, size_t spare) {
    const sm_table *table = sm_superrows_table(p->superrows, class);
    sm_block_range blocks = {0, table->block_count};
    SM_CHECK(sm_window_load(p->job, p->superrows, table, blocks, 0, spare, &p->whole[class]));
    sm_superrows_drop(p->superrows, class);
    for (uint32_t r = 0; r < p->program->plan->problem->pattern->rel_count; r++) {
        const sm_link *link = &p->program->plan->stars.links[r];
        if (link->leaf_class == class)
            p->ranges[link->root] = sm_range_overlap(p->ranges[link->root], sm_block_roots(table, blocks));
    }
    return RC_OK;
}

sm_rc sm_passes_create(sm_arena *arena, const sm_program *program, sm_superrows *superrows, size_t memory,
                       sm_passes **out) {
    const sm_join_plan *plan = program->plan;
    const sm_pattern *pattern = plan->problem->pattern;
    uint32_t classes = plan->stars.class_count;
    SM_CHECK(SM_NEW(arena, *out, 1));
    sm_passes *p = *out;
    *p = (sm_passes){.job = arena->job, .program = program, .superrows = superrows};
    bool *stays;
    SM_CHECK(SM_NEW(arena, stays, classes));
    SM_CHECK(SM_NEW(arena, p->whole, classes));
    SM_CHECK(SM_NEW(arena, p->windows, program->set_count));
    SM_CHECK(SM_NEW(arena, p->ranges, pattern->node_count));
    SM_CHECK(SM_NEW(arena, p->slots, pattern->rel_count));
    for (uint32_t n = 0; n < pattern->node_count; n++) p->ranges[n] = plan->candidates[n].range;

    size_t total = 0;
    for (uint32_t c = 0; c < classes; c++) {
        p->is_empty |= !sm_superrows_table(superrows, c)->entries;
        total += whole_bytes(p, c);
    }
    if (p->is_empty) return RC_OK;
    size_t resident = sm_superrows_resident_bytes(superrows), spare = 0;
    if (total + resident <= memory && !sm_superrows_are_spilled(superrows)) {
        spare = (memory - total - resident) / SM_MAX(classes, 1);
    } else {
        memory -= SM_MIN(memory / 2, sm_workers(p->job) * SM_SUPERROWS_WORKER_BYTES);
        if (classes) SM_CHECK(sm_superrows_spill(superrows));
    }
    size_t outer_memory = memory / STREAMING_SHARE, inner_memory = 0;
    for (uint32_t c = 0; c < classes; c++) stays[c] = total <= memory;
    if (total > memory) inner_memory = choose_staying(p, memory - outer_memory, stays);
    make_slots(p, stays, inner_memory, outer_memory);
    for (uint32_t c = 0; c < classes; c++)
        if (stays[c]) SM_CHECK(load_whole(p, c, spare));
    return RC_OK;
}

void sm_passes_release(sm_passes *passes) {
    if (!passes) return;
    for (uint32_t c = 0; passes->whole && c < passes->program->plan->stars.class_count; c++)
        sm_window_release(&passes->whole[c]);
    for (uint32_t s = 0; s < passes->slot_count; s++) sm_window_release(&passes->slots[s].window);
}

const sm_window **sm_passes_windows(const sm_passes *passes) {
    return passes->windows;
}

sm_vertex_range *sm_passes_ranges(const sm_passes *passes) {
    return passes->ranges;
}

bool sm_passes_are_several(const sm_passes *passes) {
    return passes->slot_count != 0;
}

uint64_t sm_passes_made(const sm_passes *passes) {
    return passes->made;
}

static size_t next_cut(const slot *s, size_t block) {
    const sm_block *blocks = s->table->blocks;
    do block++;
    while (!s->row->may_be_cut && block < s->table->block_count &&
           blocks[block].first_root == blocks[block - 1].last_root);
    return block;
}

static bool has_window(const slot *s, size_t first, sm_vertex end) {
    return first < s->table->block_count && s->table->blocks[first].first_root < end;
}

/* As many blocks from `first` on as fit, but none that starts at or after the root `end`. */
static sm_block_range next_window(const slot *s, size_t first, sm_vertex end) {
    sm_block_range blocks = {first, next_cut(s, first)};
    while (has_window(s, blocks.end, end)) {
        sm_block_range more = {first, next_cut(s, blocks.end)};
        if (sm_window_bytes(s->table, more) > s->bytes) break;
        blocks = more;
    }
    return blocks;
}

/* What is left of a node's range once the ranges of the nodes above and below it are considered. */
static sm_vertex_range useful_range(const sm_passes *p, uint32_t node) {
    const sm_join_plan *plan = p->program->plan;
    const sm_pattern *pattern = plan->problem->pattern;
    sm_vertex_range range = p->ranges[node];
    for (uint32_t other = 0; other < pattern->node_count; other++) {
        bool is_pivot = plan->symmetry.bounds[sm_node_pair(pattern, node, other)] != LEAF_ANY;
        if (!is_pivot && plan->symmetry.bounds[sm_node_pair(pattern, other, node)] == LEAF_ANY) continue;
        if (is_pivot != plan->symmetry.starts_at_hubs)
            range.first = SM_MAX(range.first, p->ranges[other].first);
        else
            range.end = SM_MIN(range.end, p->ranges[other].end);
    }
    return range;
}

typedef struct {
    sm_passes *passes;
    sm_focus *focus;
    sm_rc (*join)(void *context);
    void *context;
} nesting;

static sm_rc run_slots(nesting *n, uint32_t index);

static sm_rc run_outer_slots(void *context) {
    nesting *n = context;
    return run_slots(n, n->passes->inner_count);
}

static sm_rc enter_slot(nesting *n, uint32_t index) {
    return index == n->passes->inner_count ? sm_focus_run(n->focus, n->passes->ranges, run_outer_slots, n)
                                           : run_slots(n, index);
}

static sm_rc run_slots(nesting *n, uint32_t index) {
    sm_passes *p = n->passes;
    if (index == p->slot_count) {
        if (index) p->made++;
        return n->join(n->context);
    }
    slot *s = &p->slots[index];
    sm_vertex_range *range = &p->ranges[s->row->root], whole = *range, useful = useful_range(p, s->row->root);
    if (sm_range_is_empty(useful)) return RC_OK;
    size_t first = 0;
    while (first < s->table->block_count && s->table->blocks[first].last_root < useful.first) first++;
    sm_rc rc = RC_OK;
    while (rc == RC_OK && has_window(s, first, useful.end)) {
        sm_block_range blocks = next_window(s, first, useful.end);
        *range = sm_range_overlap(useful, sm_block_roots(s->table, blocks));
        rc = sm_window_load(p->job, p->superrows, s->table, blocks, s->bytes, 0, &s->window);
        if (rc == RC_OK && index >= p->inner_count && has_window(s, blocks.end, useful.end))
            rc = sm_window_announce(p->job, p->superrows, s->table, next_window(s, blocks.end, useful.end),
                                    s->supply_bytes, &s->window);
        if (rc == RC_OK) rc = enter_slot(n, index + 1);
        first = blocks.end;
    }
    *range = whole;
    return rc;
}

sm_rc sm_passes_run(sm_passes *passes, sm_focus *focus, sm_rc (*join)(void *context), void *context) {
    return passes->is_empty ? RC_OK : enter_slot(&(nesting){passes, focus, join, context}, 0);
}
