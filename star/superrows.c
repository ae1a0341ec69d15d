#include "star/superrows.h"

#include <pthread.h>
#include <stdlib.h>

#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

struct sm_slab {
    sm_slab *older;
    size_t size, used;
    _Alignas(SM_CACHE_LINE) uint8_t bytes[];
};

typedef struct {
    sm_spill_io *io;
    uint8_t *buffer;
} staging;

struct sm_superrows {
    sm_job *job;
    pthread_mutex_t lock;
    size_t memory, resident_bytes;
    sm_spill *spill; /* NULL until the first block does not fit */
    uint32_t table_count;
    sm_table *tables;
    staging stagings[];
};

sm_rc sm_superrows_create(sm_job *job, const sm_stars *stars, size_t memory, sm_superrows **out) {
    sm_superrows *superrows = *out =
        sm_alloc_zeroed(job, sizeof *superrows + sm_workers(job) * sizeof(staging), "SuperRows");
    if (!superrows) return RC_LIMIT;
    superrows->job = job;
    superrows->memory = memory;
    pthread_mutex_init(&superrows->lock, NULL);
    superrows->tables = sm_alloc_zeroed(job, stars->class_count * sizeof(sm_table), "SuperRows");
    if (!superrows->tables) return RC_LIMIT;
    superrows->table_count = stars->class_count;
    for (uint32_t c = 0; c < stars->class_count; c++) {
        superrows->tables[c].payload_count = stars->classes[c].payloads.count;
        superrows->tables[c].entry_bytes = sm_entry_bytes(&stars->classes[c]);
    }
    return RC_OK;
}

void sm_superrows_drop(sm_superrows *superrows, uint32_t table) {
    for (sm_slab **slabs = &superrows->tables[table].slabs; *slabs;) {
        sm_slab *slab = *slabs;
        *slabs = slab->older;
        superrows->resident_bytes -= slab->size;
        sm_free(slab);
    }
}

void sm_superrows_rest(sm_superrows *superrows) {
    for (staging *s = superrows->stagings; s < superrows->stagings + sm_workers(superrows->job); s++) {
        sm_spill_io_release(s->io);
        sm_free(s->buffer);
        *s = (staging){0};
    }
}

void sm_superrows_release(sm_superrows *superrows) {
    if (!superrows) return;
    for (uint32_t t = 0; t < superrows->table_count; t++) {
        sm_superrows_drop(superrows, t);
        sm_free(superrows->tables[t].blocks);
    }
    sm_superrows_rest(superrows);
    sm_spill_release(superrows->spill);
    pthread_mutex_destroy(&superrows->lock);
    sm_free(superrows->tables);
    sm_free(superrows);
}

const sm_table *sm_superrows_table(const sm_superrows *superrows, uint32_t table) {
    return &superrows->tables[table];
}

size_t sm_superrows_resident_bytes(const sm_superrows *superrows) {
    return superrows->resident_bytes;
}

bool sm_superrows_are_spilled(const sm_superrows *superrows) {
    return superrows->spill != NULL;
}

static size_t block_bytes(const sm_table *table, const sm_block *block) {
    return block->entries * table->entry_bytes + (size_t)block->rows * (sizeof(sm_vertex) + sizeof(uint32_t));
}

static sm_rows lay_out(const sm_table *table, const sm_block *block, const uint8_t *data) {
    sm_rows rows = {.entries.count = block->entries, .rows = block->rows};
    uint64_t *words = (uint64_t *)data;
    for (uint32_t p = 0; p < table->payload_count; p++, words += block->entries)
        rows.entries.payloads[p] = words;
    rows.entries.ids = (sm_vertex *)words;
    rows.roots = rows.entries.ids + block->entries;
    rows.ends = rows.roots + block->rows;
    return rows;
}

static void pack(const sm_table *table, const sm_block *block, const sm_rows *from, uint8_t *data) {
    sm_rows to = lay_out(table, block, data);
    for (uint32_t p = 0; p < table->payload_count; p++)
        memcpy(to.entries.payloads[p], from->entries.payloads[p], block->entries * sizeof(uint64_t));
    memcpy(to.entries.ids, from->entries.ids, block->entries * sizeof(sm_vertex));
    memcpy(to.roots, from->roots, block->rows * sizeof(sm_vertex));
    memcpy(to.ends, from->ends, block->rows * sizeof(uint32_t));
}

static sm_rc staging_of(sm_superrows *superrows, unsigned worker, staging **out) {
    staging *s = *out = &superrows->stagings[worker];
    if (!s->io) SM_CHECK(sm_spill_io_create(superrows->job, &s->io));
    if (!s->buffer) s->buffer = sm_alloc(superrows->job, SM_SPILL_BLOCK_MOST, "spilling SuperRows");
    return s->buffer ? RC_OK : RC_LIMIT;
}

/* Slabs grow, so that a small table is cheap and a large one lies in huge pages. NULL if memory is used up.
 */
static uint8_t *take_memory(sm_superrows *superrows, sm_table *table, size_t bytes) {
    bytes = (bytes + 7) & ~(size_t)7;
    sm_slab *slab = table->slabs;
    if (!slab || slab->used + bytes > slab->size) {
        size_t size =
            SM_MAX(bytes, SM_MIN(slab ? 4 * slab->size : 0, SM_MIN(16 * SM_MIB, superrows->memory / 8)));
        if (superrows->resident_bytes + size > superrows->memory) return NULL;
        if (!(slab = sm_try_alloc(superrows->job, sizeof *slab + size))) return NULL;
        *slab = (sm_slab){.older = table->slabs, .size = size};
        table->slabs = slab;
        superrows->resident_bytes += size;
    }
    slab->used += bytes;
    return slab->bytes + slab->used - bytes;
}

static sm_rc list_block(sm_superrows *superrows, sm_table *table, sm_block block, uint64_t longest_row) {
    SM_CHECK(sm_grow(superrows->job, &table->blocks, &table->block_capacity, table->block_count + 1,
                     sizeof block, "the index of the SuperRows"));
    block.rows_before = table->block_count;
    table->blocks[table->block_count++] = block;
    table->longest_row = SM_MAX(table->longest_row, longest_row);
    return RC_OK;
}

sm_rc sm_superrows_add(sm_superrows *superrows, unsigned worker, uint32_t table_index, const sm_rows *rows,
                       uint64_t longest_row) {
    sm_table *table = &superrows->tables[table_index];
    sm_block block = {.first_root = rows->roots[0],
                      .last_root = rows->roots[rows->rows - 1],
                      .rows = rows->rows,
                      .entries = (uint32_t)rows->entries.count};
    size_t bytes = block_bytes(table, &block);
    pthread_mutex_lock(&superrows->lock);
    uint8_t *data = superrows->spill ? NULL : take_memory(superrows, table, bytes);
    sm_rc rc = data || superrows->spill ? RC_OK : sm_spill_create(superrows->job, &superrows->spill);
    pthread_mutex_unlock(&superrows->lock);
    SM_CHECK(rc);
    if (data) {
        pack(table, &block, rows, data);
        block.data = data;
    } else {
        staging *s;
        SM_CHECK(staging_of(superrows, worker, &s));
        pack(table, &block, rows, s->buffer);
        SM_CHECK(sm_spill_append(superrows->spill, s->io, s->buffer, bytes, &block.spilled));
    }
    pthread_mutex_lock(&superrows->lock);
    rc = list_block(superrows, table, block, longest_row);
    pthread_mutex_unlock(&superrows->lock);
    return rc;
}

typedef struct {
    sm_superrows *superrows;
    sm_table *table;
} spiller;

static sm_rc spill_block(void *context, unsigned worker, size_t index) {
    const spiller *work = context;
    sm_block *block = &work->table->blocks[index];
    const uint8_t *data = block->data;
    if (!data) return RC_OK;
    staging *s;
    SM_CHECK(staging_of(work->superrows, worker, &s));
    block->data = NULL;
    return sm_spill_append(work->superrows->spill, s->io, data, block_bytes(work->table, block),
                           &block->spilled);
}

sm_rc sm_superrows_spill(sm_superrows *superrows) {
    if (!superrows->spill) SM_CHECK(sm_spill_create(superrows->job, &superrows->spill));
    for (uint32_t t = 0; t < superrows->table_count; t++) {
        spiller work = {superrows, &superrows->tables[t]};
        if (work.table->slabs)
            SM_CHECK(sm_parallel_for(superrows->job, work.table->block_count, spill_block, &work));
        sm_superrows_drop(superrows, t);
    }
    return RC_OK;
}

static int by_root_then_arrival(const void *left, const void *right) {
    const sm_block *a = left, *b = right;
    if (a->first_root != b->first_root) return a->first_root < b->first_root ? -1 : 1;
    return (a->rows_before > b->rows_before) - (a->rows_before < b->rows_before);
}

sm_rc sm_superrows_seal(sm_superrows *superrows) {
    for (sm_table *table = superrows->tables; table < superrows->tables + superrows->table_count; table++) {
        if (table->block_count)
            qsort(table->blocks, table->block_count, sizeof(sm_block), by_root_then_arrival);
        for (size_t b = 0; b < table->block_count; b++) {
            sm_block *block = &table->blocks[b];
            block->rows_before = table->rows;
            block->entries_before = table->entries;
            table->rows += block->rows;
            table->entries += block->entries;
        }
    }
    return superrows->spill ? sm_superrows_spill(superrows) : RC_OK;
}

sm_rc sm_superrows_read_supplied(sm_superrows *superrows, unsigned worker, const sm_table *table,
                                 const sm_block *block, const sm_block *next, const sm_spill_supply *supply,
                                 sm_rows *out) {
    const uint8_t *data = block->data;
    if (!data) {
        staging *s;
        SM_CHECK(staging_of(superrows, worker, &s));
        sm_rc rc =
            supply ? sm_spill_supply_read(supply, superrows->spill, block->spilled, s->buffer) : RC_STOP;
        if (rc == RC_STOP)
            rc = sm_spill_read(superrows->spill, s->io, block->spilled, next ? &next->spilled : NULL,
                               s->buffer);
        SM_CHECK(rc);
        data = s->buffer;
    }
    *out = lay_out(table, block, data);
    return RC_OK;
}

sm_rc sm_superrows_read(sm_superrows *superrows, unsigned worker, const sm_table *table,
                        const sm_block *block, const sm_block *next, sm_rows *out) {
    return sm_superrows_read_supplied(superrows, worker, table, block, next, NULL, out);
}

void sm_superrows_order(const sm_superrows *superrows, const sm_block *block, sm_spill_supply *supply) {
    if (!block->data) sm_spill_supply_order(supply, superrows->spill, block->spilled);
}
