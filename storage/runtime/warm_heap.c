#include "storage/runtime/warm_heap.h"

#include <sys/mman.h>

#include "storage/runtime/parts.h"

void sm_warm_heap_release(sm_warm_heap *heap) {
    if (heap->memory) munmap(heap->memory, heap->capacity);
}

/* There are four sizes to each doubling. */
static unsigned round_up(size_t *bytes) {
    size_t last = SM_MAX(*bytes, 5 * SM_CACHE_LINE) - 1;
    unsigned shift = 61 - (unsigned)__builtin_clzll(last);
    *bytes = ((last >> shift) + 1) << shift;
    return 4 * (shift - (unsigned)__builtin_ctzll(SM_CACHE_LINE)) + (last >> shift) % 4;
}

void *sm_warm_take(sm_warm_heap *heap, size_t bytes, bool *is_fresh) {
    void **list = &heap->freed[round_up(&bytes)], *block = *list;
    *is_fresh = !block;
    if (block) {
        *list = *(void **)block;
        return block;
    }
    if (bytes > heap->capacity - heap->used) return NULL;
    if (!heap->memory && !(heap->memory = sm_map_pages(heap->capacity))) return NULL;
    heap->used += bytes;
    return heap->memory + heap->used - bytes;
}

void sm_warm_return(sm_warm_heap *heap, void *block, size_t bytes) {
    void **list = &heap->freed[round_up(&bytes)];
    *(void **)block = *list;
    *list = block;
}
