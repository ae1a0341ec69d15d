/* All memory that grows with the input comes from here and counts against the runtime's one budget: the
 * `memory` setting less what the process held at the start, RocksDB's share and a margin for stacks and code.
 * Blocks are aligned to SM_CACHE_LINE, and SM_SLACK bytes past their end may be read and written, so that
 * vector code needs no tail loop. Large blocks come from mmap, in huge pages, and go back to the system when
 * freed. Thread-safe. */
#ifndef SM_MEMORY_H
#define SM_MEMORY_H

#include "storage/runtime/job.h"

#define SM_SLACK 64

size_t sm_memory_available(const sm_job *job);

/* For memory that a library allocates on our behalf. False if the budget cannot give it. */
bool sm_memory_reserve(sm_runtime *runtime, size_t bytes);
void sm_memory_return(sm_runtime *runtime, size_t bytes);

/* NULL if refused, with no error recorded: the caller spills or does with less. Blocks may outlive the job.
 */
void *sm_try_alloc(sm_job *job, size_t bytes);
void *sm_try_alloc_zeroed(sm_job *job, size_t bytes);

/* NULL if refused, with an RC_LIMIT error recorded that names `purpose` ("a row of the result"). */
void *sm_alloc(sm_job *job, size_t bytes, const char *purpose);
void *sm_alloc_zeroed(sm_job *job, size_t bytes, const char *purpose);

/* Makes room for `needed` items in a growing array; `array` is the address of its pointer, NULL at first. */
sm_rc sm_grow(sm_job *job, void *array, size_t *capacity, size_t needed, size_t item_size,
              const char *purpose);

void sm_free(void *block); /* accepts NULL */

#endif
