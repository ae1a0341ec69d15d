/* sm_warm_heap: the first few megabytes of small blocks, cut from huge pages and kept in lists by size when
 * freed. Touching fresh small pages takes most of a short query's time, above all in a virtual machine.
 * The caller locks. */
#ifndef SM_WARM_HEAP_H
#define SM_WARM_HEAP_H

#include "storage/runtime/basics.h"

#define SM_LARGEST_WARM_BLOCK (2 * SM_MIB)
#define SM_WARM_SIZES 64

/* Start with `capacity`, which may be 0. */
typedef struct {
    size_t capacity, used;
    char *memory;
    void *freed[SM_WARM_SIZES];
} sm_warm_heap;

void sm_warm_heap_release(sm_warm_heap *heap);

/* A block on a cache line, or NULL. One that `*is_fresh` holds zeros. */
void *sm_warm_take(sm_warm_heap *heap, size_t bytes, bool *is_fresh);
void sm_warm_return(sm_warm_heap *heap, void *block, size_t bytes);

#endif
