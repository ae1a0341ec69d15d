/* sm_page_cache: pages of the store that were asked for at random, kept from one job to the next in a fixed
 * share of the memory. A page answers for a span of keys of its source, and never changes. Thread-safe. */
#ifndef SM_PAGE_CACHE_H
#define SM_PAGE_CACHE_H

#include "storage/runtime/job.h"

typedef struct {
    uint64_t owner, series;
} sm_page_source;

/* `bytes` may be read for SM_SLACK past their end. */
typedef struct {
    sm_page_source source;
    uint64_t floor, key;
    _Atomic uint32_t *pins;
    uint32_t length;
    _Atomic bool is_checked; /* for the reader, who need validate the bytes only once */
    _Alignas(16) uint8_t bytes[];
} sm_cached_page;

/* These two give NULL, or a page that stays until it is unpinned. */
sm_cached_page *sm_page_cache_find(sm_page_cache *cache, sm_page_source source, uint64_t key);
/* Copies the bytes of a page that was not found. It declines a large one, and all while the cache is pinned
 * full. Unless the page `is_costly` to read again, it also declines one that it has not been offered lately.
 */
sm_cached_page *sm_page_cache_offer(sm_page_cache *cache, const sm_cached_page *head, const void *bytes,
                                    bool is_costly);

/* Accepts NULL. */
static inline void sm_page_unpin(sm_cached_page *page) {
    if (page) atomic_fetch_sub_explicit(page->pins, 1, memory_order_release);
}

#endif
