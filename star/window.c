#include "star/window.h"

#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

/* A direct index is worth its memory, where there is some to spare, down to one row in this many vertices. */
enum { SPARSEST_DIRECT_INDEX = 16 };

typedef struct {
    uint64_t rows, entries, span;
} extent;

static extent extent_of(const sm_table *table, sm_block_range blocks) {
    if (blocks.first == blocks.end) return (extent){0, 0, 0};
    const sm_block *first = &table->blocks[blocks.first], *last = &table->blocks[blocks.end - 1];
    return (extent){last->rows_before + last->rows - first->rows_before,
                    last->entries_before + last->entries - first->entries_before,
                    last->last_root + 1 - first->first_root};
}

static size_t bytes_with_index(const sm_table *table, extent e, bool is_direct) {
    size_t index_words = is_direct ? e.span + 1 : 3 * (e.rows + 1);
    return e.entries * table->entry_bytes + (SM_WINDOW_LOOKAHEAD + index_words) * sizeof(uint32_t);
}

size_t sm_window_bytes(const sm_table *table, sm_block_range blocks) {
    extent e = extent_of(table, blocks);
    if (e.entries > UINT32_MAX) return SIZE_MAX;
    return SM_MIN(bytes_with_index(table, e, true), bytes_with_index(table, e, false));
}

typedef struct {
    sm_superrows *superrows;
    const sm_table *table;
    sm_window *window;
    unsigned workers;
} loader;

static sm_rc load_block(void *context, unsigned worker, size_t index) {
    const loader *l = context;
    const sm_window *window = l->window;
    const sm_block *first = &l->table->blocks[window->blocks.first], *block = first + index;
    bool has_next = window->blocks.first + index + l->workers < window->blocks.end;
    sm_rows rows;
    SM_CHECK(sm_superrows_read_supplied(l->superrows, worker, l->table, block,
                                        has_next ? block + l->workers : NULL, window->supply, &rows));
    uint32_t base = (uint32_t)(block->entries_before - first->entries_before), start = base;
    memcpy(window->entries.ids + base, rows.entries.ids, block->entries * sizeof(sm_vertex));
    for (uint32_t p = 0; p < l->table->payload_count; p++)
        memcpy(window->entries.payloads[p] + base, rows.entries.payloads[p],
               block->entries * sizeof(uint64_t));
    if (window->roots) {
        uint64_t row = block->rows_before - first->rows_before;
        memcpy(window->roots + row, rows.roots, rows.rows * sizeof(sm_vertex));
        for (uint32_t i = 0; i < rows.rows; start = base + rows.ends[i++]) window->starts[row + i] = start;
        return RC_OK;
    }
    /* A row that began in the block before has its start already. */
    uint32_t at = index ? block[-1].last_root + 1 - window->first_root : 0;
    for (uint32_t i = 0; i < rows.rows; start = base + rows.ends[i++])
        for (uint32_t last = rows.roots[i] - window->first_root; at <= last;) window->starts[at++] = start;
    return RC_OK;
}

static void fill_buckets(sm_window *window, extent e) {
    for (window->shift = 0; (e.span - 1) >> window->shift >= e.rows;) window->shift++;
    uint64_t bucket = 0;
    for (uint32_t row = 0; row < e.rows; row++)
        while (bucket <= (uint64_t)(window->roots[row] - window->first_root) >> window->shift)
            window->buckets[bucket++] = row;
    window->buckets[bucket] = (uint32_t)e.rows;
}

static void lay_out(sm_window *window, const sm_table *table, extent e, bool is_direct) {
    uint64_t *words = window->memory;
    for (uint32_t p = 0; p < table->payload_count; p++, words += e.entries)
        window->entries.payloads[p] = words;
    window->entries.ids = (sm_vertex *)words;
    window->entries.count = e.entries;
    memset(window->entries.ids + e.entries, 0, SM_WINDOW_LOOKAHEAD * sizeof(sm_vertex));
    window->starts = window->entries.ids + e.entries + SM_WINDOW_LOOKAHEAD;
    window->starts[is_direct ? e.span : e.rows] = (uint32_t)e.entries;
    window->roots = is_direct ? NULL : window->starts + e.rows + 1;
    window->buckets = is_direct ? NULL : window->roots + e.rows + 1;
}

sm_rc sm_window_load(sm_job *job, sm_superrows *superrows, const sm_table *table, sm_block_range blocks,
                     size_t reserve, size_t spare, sm_window *window) {
    if (window->memory && window->blocks.first == blocks.first && window->blocks.end == blocks.end)
        return RC_OK;
    extent e = extent_of(table, blocks);
    size_t least = sm_window_bytes(table, blocks), direct = bytes_with_index(table, e, true);
    bool is_direct = direct == least ||
                     (e.span <= SPARSEST_DIRECT_INDEX * e.rows && direct <= SM_MAX(reserve, least + spare));
    size_t bytes = SM_MAX(reserve, is_direct ? direct : least);
    if (!window->memory || bytes > window->capacity) {
        sm_free(window->memory);
        if (!(window->memory = sm_alloc(job, bytes, "a window of SuperRows"))) return RC_LIMIT;
        window->capacity = bytes;
    }
    window->blocks = blocks;
    window->is_part = blocks.end - blocks.first < table->block_count;
    window->first_root = sm_block_roots(table, blocks).first;
    window->span = (uint32_t)e.span;
    lay_out(window, table, e, is_direct);
    if (window->supply) SM_CHECK(sm_spill_supply_finish(window->supply));
    loader l = {superrows, table, window, sm_workers(job)};
    SM_CHECK(sm_parallel_for(job, blocks.end - blocks.first, load_block, &l));
    if (!is_direct) fill_buckets(window, e);
    return RC_OK;
}

sm_rc sm_window_announce(sm_job *job, sm_superrows *superrows, const sm_table *table, sm_block_range blocks,
                         size_t bytes, sm_window *window) {
    if (!window->supply) SM_CHECK(sm_spill_supply_create(job, bytes, &window->supply));
    for (size_t b = blocks.first; b < blocks.end; b++)
        sm_superrows_order(superrows, &table->blocks[b], window->supply);
    sm_spill_supply_start(window->supply);
    return RC_OK;
}

void sm_window_release(sm_window *window) {
    sm_spill_supply_release(window->supply);
    sm_free(window->memory);
    *window = (sm_window){0};
}

void sm_window_scout(const sm_window *window, const sm_window *above, sm_vertex_range roots) {
    enum { MOST_ROWS = 256, MOST_ENTRIES = 16 * MOST_ROWS };
    roots = sm_range_overlap(roots, (sm_vertex_range){above->first_root, above->first_root + above->span});
    if (sm_range_is_empty(roots)) return;
    uint32_t rows[MOST_ROWS], count = 0, first = window->first_root, span = window->span;
    uint32_t start = above->starts[roots.first - above->first_root];
    uint32_t entries = SM_MIN(above->starts[roots.end - above->first_root] - start, (uint32_t)MOST_ENTRIES);
    const sm_vertex *leaves = above->entries.ids + start;
    for (uint32_t i = 0; i < entries && count < MOST_ROWS; i++)
        count += (rows[count] = leaves[i] - first) < span;
    for (uint32_t i = 0; i < count; i++) __builtin_prefetch(window->starts + rows[i]);
    for (uint32_t i = 0; i < count; i++) {
        const sm_vertex *row = window->entries.ids + window->starts[rows[i]];
        __builtin_prefetch(row);
        __builtin_prefetch(row + SM_CACHE_LINE / sizeof *row);
    }
}
