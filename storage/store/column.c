#include "storage/store/column.h"

#include "storage/runtime/memory.h"
#include "storage/store/column_page.h"

static const char purpose[] = "a page of properties";

struct sm_column_cursor {
    sm_series_cursor series;
    sm_key_span held; /* the page numbers that `page` answers for */
    const sm_loaded_page *page;
    sm_loaded_page *block;
    size_t capacity;
};

sm_rc sm_column_open(sm_job *job, sm_store *store, uint32_t column, sm_access access,
                     sm_column_cursor **out) {
    sm_column_cursor *cursor = *out = sm_alloc_zeroed(job, sizeof *cursor, purpose);
    if (!cursor) return RC_LIMIT;
    sm_series pages = column == SM_NONE ? (sm_series){0} : sm_store_catalog(store)->columns[column].pages;
    cursor->series = sm_series_cursor_at_start(job, store, pages, access);
    cursor->held = SM_NO_KEYS;
    return RC_OK;
}

void sm_column_close(sm_column_cursor *cursor) {
    if (!cursor) return;
    sm_series_close(&cursor->series);
    sm_free(cursor->block);
    sm_free(cursor);
}

static sm_rc load(sm_column_cursor *cursor, uint64_t number) {
    sm_key_span same;
    size_t bytes;
    cursor->held = SM_NO_KEYS;
    SM_CHECK(sm_column_page_find(&cursor->series, number, &same, &bytes));
    if (bytes > cursor->capacity) {
        sm_free(cursor->block);
        cursor->capacity = 0;
        cursor->block = sm_alloc(cursor->series.job, bytes, purpose);
        if (!cursor->block) return RC_LIMIT;
        cursor->capacity = bytes;
    }
    if (bytes) SM_CHECK(sm_column_page_load(&cursor->series, cursor->block));
    cursor->page = bytes ? cursor->block : &sm_empty_page;
    cursor->held = same;
    return RC_OK;
}

sm_rc sm_column_seek(sm_column_cursor *cursor, uint64_t row, const sm_column_page **out) {
    if (!sm_span_holds(cursor->held, row / SM_COLUMN_ROWS)) {
        sm_rc rc = load(cursor, row / SM_COLUMN_ROWS);
        sm_series_rest(&cursor->series);
        if (rc != RC_OK) return rc;
    }
    *out = &cursor->page->page;
    return RC_OK;
}

sm_rc sm_column_value(sm_column_cursor *cursor, uint64_t row, sm_arena *arena, sm_value *out) {
    const sm_column_page *page;
    uint32_t index = row % SM_COLUMN_ROWS;
    SM_CHECK(sm_column_seek(cursor, row, &page));
    if (sm_column_page_plain_value(page, index, out)) return RC_OK;
    return sm_column_page_value(cursor->series.job, cursor->series.store, cursor->page, index, arena, out);
}
