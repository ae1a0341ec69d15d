#include "storage/store/column_cache.h"

#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

#define OWN_BYTES_PER_WORKER (2 * SM_MIB)

sm_rc sm_column_cache_create(sm_job *job, sm_store *store, size_t memory, sm_column_cache **out) {
    const sm_catalog *catalog = sm_store_catalog(store);
    sm_column_cache *cache = *out = sm_alloc_zeroed(
        job, sizeof *cache + catalog->column_count * sizeof(sm_column_directory), "the cache of properties");
    if (!cache) return RC_LIMIT;
    cache->job = job;
    cache->store = store;
    cache->own_limit = SM_MIN(memory / 8, sm_workers(job) * OWN_BYTES_PER_WORKER);
    cache->shared_limit = memory - cache->own_limit;
    cache->column_count = catalog->column_count;
    for (uint32_t i = 0; i < catalog->column_count; i++)
        cache->columns[i].pages = catalog->columns[i].pages.end;
    return RC_OK;
}

static size_t leaf_count(const sm_column_directory *column) {
    return (column->pages + SM_LEAF_PAGES - 1) / SM_LEAF_PAGES;
}

static size_t pages_in_leaf(const sm_column_directory *column, size_t leaf) {
    return SM_MIN(column->pages - leaf * SM_LEAF_PAGES, SM_LEAF_PAGES);
}

static void release_directory(sm_column_directory *column) {
    sm_directory_slot *top = column->top;
    for (size_t i = 0; top && i < leaf_count(column); i++) {
        sm_directory_slot *leaf = top[i];
        for (size_t j = 0; leaf && j < pages_in_leaf(column, i); j++)
            if (leaf[j] != &sm_empty_page) sm_free(leaf[j]);
        sm_free(leaf);
    }
    sm_free(top);
}

void sm_column_cache_release(sm_column_cache *cache) {
    if (!cache) return;
    for (uint32_t i = 0; i < cache->column_count; i++) release_directory(&cache->columns[i]);
    sm_free(cache);
}

static void *take_block(sm_column_cache *cache, size_t bytes) {
    size_t cost = sm_block_cost(bytes), used = cache->shared_bytes;
    do
        if (used + cost > cache->shared_limit) return NULL;
    while (!atomic_compare_exchange_weak(&cache->shared_bytes, &used, used + cost));
    void *block = sm_try_alloc(cache->job, bytes);
    if (!block) cache->shared_bytes -= cost;
    return block;
}

static void give_back(sm_column_cache *cache, void *block, size_t bytes) {
    sm_free(block);
    cache->shared_bytes -= sm_block_cost(bytes);
}

/* Returns what the slot holds afterwards, which is another thread's block if that came first. */
static void *install(sm_column_cache *cache, sm_directory_slot *slot, void *block, size_t bytes) {
    void *present = NULL;
    if (atomic_compare_exchange_strong(slot, &present, block)) return block;
    give_back(cache, block, bytes);
    return present;
}

/* The level below `slot`, made if need be; NULL if there is no room. */
static sm_directory_slot *level_below(sm_column_cache *cache, sm_directory_slot *slot, size_t slots) {
    void *level = *slot;
    if (level) return level;
    size_t bytes = slots * sizeof *slot;
    level = take_block(cache, bytes);
    return level ? install(cache, slot, memset(level, 0, bytes), bytes) : NULL;
}

/* One read has shown a whole gap to be empty; this notes the part of it that lies in one leaf. */
static void note_gap(sm_directory_slot *leaf, uint64_t leaf_first, sm_key_span span) {
    for (uint64_t at = SM_MAX(span.floor, leaf_first); at < SM_MIN(span.key, leaf_first + SM_LEAF_PAGES);
         at++)
        atomic_store_explicit(&leaf[at - leaf_first], (void *)&sm_empty_page, memory_order_release);
}

sm_rc sm_column_cache_keep(sm_column_cache *cache, uint32_t column, const sm_series_cursor *cursor,
                           uint64_t number, size_t bytes, const sm_loaded_page **out) {
    *out = NULL;
    sm_column_directory *directory = &cache->columns[column];
    size_t which = number / SM_LEAF_PAGES;
    sm_directory_slot *top = level_below(cache, &directory->top, leaf_count(directory));
    sm_directory_slot *leaf = top ? level_below(cache, &top[which], pages_in_leaf(directory, which)) : NULL;
    if (!leaf) return RC_OK;
    note_gap(leaf, which * SM_LEAF_PAGES, cursor->span);
    if (bytes == 0) {
        *out = &sm_empty_page;
        return RC_OK;
    }
    sm_loaded_page *block = take_block(cache, bytes);
    if (!block) return RC_OK;
    sm_rc rc = sm_column_page_load(cursor, block);
    if (rc == RC_OK)
        *out = install(cache, &leaf[number % SM_LEAF_PAGES], block, bytes);
    else
        give_back(cache, block, bytes);
    return rc;
}
