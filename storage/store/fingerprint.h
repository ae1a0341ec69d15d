/* Tells one state of a database from another, across processes and machines. */
#ifndef SM_FINGERPRINT_H
#define SM_FINGERPRINT_H

#include "storage/store/store.h"

/* For a committed state. A copy of the folder gives the same; a commit, a rewrite or another import does not.
 */
sm_rc sm_store_fingerprint(sm_job *job, const sm_store *store, uint64_t *out);

#endif
