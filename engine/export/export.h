/* Writes a graph as two CSV files that an import reads back to the same graph. */
#ifndef SM_EXPORT_H
#define SM_EXPORT_H

#include "storage/store/store.h"

/* The folder is new or empty. A failure leaves it as it was. */
sm_rc sm_export_store(sm_job *job, sm_store *store, const char *folder);

#endif
