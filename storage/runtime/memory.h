/* All memory that grows with the input comes from here and counts against the runtime's one budget: the
 * `memory` setting less what the process held at the start, RocksDB's share and a margin for stacks and code.
 * Blocks are aligned to SM_CACHE_LINE, and SM_SLACK bytes past their end may be read and written, so that
 * vector code needs no tail loop. Large blocks come from mmap, in huge pages, and go back to the system when
 * freed. Thread-safe. */
#ifndef SM_MEMORY_H
#define SM_MEMORY_H

#include "storage/runtime/job.h"

#define SM_SLACK 64

/* The largest block that the budget would give now. Each block costs up to a page more than its size. */
size_t sm_memory_available(const sm_job *job);

/* For memory that a library allocates on our behalf. False if the budget cannot give it. */
bool sm_memory_reserve(sm_runtime *runtime, size_t bytes);
void sm_memory_return(sm_runtime *runtime, size_t bytes);

/* NULL if refused, with no error recorded: the caller spills or does with less. Blocks may outlive the job,
 * but not the runtime. */
void *sm_try_alloc(sm_job *job, size_t bytes);
void *sm_try_alloc_zeroed(sm_job *job, size_t bytes);
/* As realloc, to a size of at least `kept_bytes`, which are preserved. A refusal leaves the block as it was.
 */
void *sm_try_extend(sm_job *job, void *block, size_t kept_bytes, size_t bytes);

/* NULL if refused, with an RC_LIMIT error recorded that names `purpose` ("a row of the result"). */
void *sm_alloc(sm_job *job, size_t bytes, const char *purpose);
void *sm_alloc_zeroed(sm_job *job, size_t bytes, const char *purpose);
/* Records that error and returns RC_LIMIT. */
sm_rc sm_memory_refused(sm_job *job, size_t bytes, const char *purpose);

/* Makes room for `needed` items in a growing array; `array` is the address of its pointer, NULL at first.
 * New items are not zeroed. A refusal leaves the array as it was. */
sm_rc sm_grow(sm_job *job, void *array, size_t *capacity, size_t needed, size_t item_size,
              const char *purpose);

void sm_free(void *block); /* accepts NULL */

#endif
