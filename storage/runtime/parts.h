/* How the runtime makes and ends its parts. The create functions return NULL if the system has no memory. */
#ifndef SM_PARTS_H
#define SM_PARTS_H

#include "storage/runtime/job.h"

sm_budget *sm_budget_create(size_t limit);
void sm_budget_release(sm_budget *budget);

sm_pool *sm_pool_create(unsigned workers);
void sm_pool_release(sm_pool *pool);

#endif
