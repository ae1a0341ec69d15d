/* How the runtime makes and ends its parts. The create functions return NULL if the system has no memory. */
#ifndef SM_PARTS_H
#define SM_PARTS_H

#include "storage/runtime/job.h"

sm_budget *sm_budget_create(size_t limit);
void sm_budget_release(sm_budget *budget);

sm_pool *sm_pool_create(unsigned workers);
void sm_pool_release(sm_pool *pool);

sm_page_cache *sm_page_cache_create(size_t bytes);
void sm_page_cache_release(sm_page_cache *cache);

/* Fresh memory outside the budget, in huge pages as far as they fit; NULL if there is none. */
void *sm_map_pages(size_t length);

#endif
