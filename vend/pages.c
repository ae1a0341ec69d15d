#include "vend/pages.h"

#include "storage/runtime/memory.h"

/* The cache may take a share of what the process has beyond its least needs, but not the last of the budget.
 */
#define CACHE_SHARE 4
#define LEAST_NEEDS (48 * SM_MIB)
#define LEFT_FOR_OTHERS (8 * SM_MIB)

_Static_assert(SM_MOST_CODE_BYTES / CODE_STRIDE_STEP < SM_CACHE_LINE, "an entry of a shelf holds the stride");

static sm_code_format format_of(const sm_job *job, const sm_store *store) {
    const sm_catalog *stored = sm_store_catalog(sm_store_pages(store));
    return sm_code_format_of(stored->vertex_count, stored->code_bytes, job->runtime->simd);
}

sm_code_reader sm_code_reader_of(sm_job *job, sm_store *store, sm_access access) {
    sm_store *pages = sm_store_pages(store);
    return (sm_code_reader){
        format_of(job, store),
        sm_series_cursor_at_start(job, pages, sm_store_catalog(pages)->code_pages, access), .key = SM_NONE};
}

void sm_code_reader_close(sm_code_reader *reader) {
    sm_series_close(&reader->cursor);
    sm_free(reader->buffer);
    reader->buffer = NULL;
    reader->key = SM_NONE;
}

static bool take_page(sm_code_reader *reader, uint32_t key) {
    const sm_series_cursor *cursor = &reader->cursor;
    size_t stride = cursor->bytes / CODE_PAGE_VERTICES;
    if (cursor->span.key != key || cursor->bytes % ((size_t)CODE_PAGE_VERTICES * CODE_STRIDE_STEP) ||
        !stride || stride * 8 > reader->format.bits)
        return false;
    reader->page = (sm_code_page){memcpy(reader->buffer, cursor->data, cursor->bytes), (uint32_t)stride};
    bool is_sound = true;
    for (sm_vertex i = 0; i < CODE_PAGE_VERTICES; i++)
        is_sound &= sm_code_is_sound(&reader->format, sm_code_in(reader->page, i), reader->page.stride);
    return is_sound;
}

static size_t longest_page(const sm_code_format *format) {
    return (size_t)CODE_PAGE_VERTICES * format->bits / 8;
}

sm_rc sm_code_reader_seek(sm_code_reader *reader, sm_vertex vertex) {
    sm_series_cursor *cursor = &reader->cursor;
    uint32_t key = sm_code_page_key(&reader->format, vertex);
    if (key == reader->key) return RC_OK;
    reader->key = SM_NONE;
    SM_CHECK(sm_job_check(cursor->job));
    if (!reader->buffer)
        reader->buffer = sm_alloc(cursor->job, longest_page(&reader->format), "vertex codes");
    SM_CHECK(reader->buffer ? sm_series_seek(cursor, key) : RC_LIMIT);
    if (take_page(reader, key)) reader->key = key;
    sm_series_rest(cursor);
    return reader->key == key
               ? RC_OK
               : sm_store_damaged(cursor->job, cursor->store, "a page of vertex codes is malformed");
}

static void release_cache(sm_attachment *attachment) {
    sm_code_cache *cache = (sm_code_cache *)attachment;
    for (size_t i = 0; i < cache->shelf_count; i++) {
        sm_code_shelf *shelf = cache->shelves[i];
        for (size_t page = 0; shelf && page < CODE_SHELF_PAGES; page++) {
            uint8_t *entry = shelf->entries[page];
            if (entry) sm_free(entry - (uintptr_t)entry % SM_CACHE_LINE);
        }
        sm_free(shelf);
    }
    sm_free(cache);
}

sm_code_cache *sm_code_cache_of(sm_job *job, sm_store *store) {
    sm_attachment *present = sm_store_attachment(store);
    if (present || !sm_store_catalog(store)->code_pages.end) return (sm_code_cache *)present;
    sm_code_format format = format_of(job, store);
    size_t shelf_count = sm_code_page_count(&format) / CODE_SHELF_PAGES + 1;
    sm_code_cache *cache = sm_try_alloc_zeroed(job, sizeof *cache + shelf_count * sizeof *cache->shelves);
    if (!cache) return NULL;
    cache->attachment.release = release_cache;
    cache->format = format;
    cache->room = (int64_t)((job->runtime->settings.memory - LEAST_NEEDS) / CACHE_SHARE);
    cache->shelf_count = shelf_count;
    return (sm_code_cache *)sm_store_attach(store, &cache->attachment);
}

bool sm_code_cache_has_room(sm_code_cache *cache, const sm_job *job) {
    return cache->room > 0 && sm_memory_available(job) > LEFT_FOR_OTHERS;
}

static sm_code_shelf *need_shelf(sm_code_cache *cache, sm_job *job, size_t index) {
    sm_code_shelf *present = cache->shelves[index];
    if (present) return present;
    sm_code_shelf *shelf = sm_try_alloc_zeroed(job, sizeof *shelf);
    if (shelf && atomic_compare_exchange_strong(&cache->shelves[index], &present, shelf)) {
        cache->room -= sizeof *shelf;
        return shelf;
    }
    sm_free(shelf);
    return present;
}

void sm_code_cache_keep(sm_code_cache *cache, const sm_code_reader *reader, sm_vertex vertex) {
    sm_job *job = reader->cursor.job;
    if (!sm_code_cache_has_room(cache, job)) return;
    uint32_t page = vertex / CODE_PAGE_VERTICES, bytes = CODE_PAGE_VERTICES * reader->page.stride;
    sm_code_shelf *shelf = need_shelf(cache, job, page / CODE_SHELF_PAGES);
    uint8_t *copy = shelf ? sm_try_alloc(job, bytes) : NULL, *none = NULL;
    if (!copy) return;
    memcpy(copy, reader->page.codes, bytes);
    if (atomic_compare_exchange_strong(&shelf->entries[page % CODE_SHELF_PAGES], &none,
                                       copy + reader->page.stride / CODE_STRIDE_STEP))
        cache->room -= bytes;
    else
        sm_free(copy);
}
