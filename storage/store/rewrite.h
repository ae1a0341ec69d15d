/* Replaces a database's pages and log by a new generation of pages, in one step. Snapshots stay valid. */
#ifndef SM_REWRITE_H
#define SM_REWRITE_H

#include "storage/store/loader.h"

/* Does all of a load but publishing it. Names keep their ids. */
typedef sm_rc (*sm_rewriter)(sm_job *job, sm_store *from, sm_loader *to);

/* Waits for its turn like a transaction, and rewrites the latest state. */
sm_rc sm_store_rewrite(sm_job *job, sm_store *store, sm_rewriter rewriter);
/* The same, and gives the vertex codes another width, unless that is SM_NONE. */
sm_rc sm_store_recode(sm_job *job, sm_store *store, sm_rewriter rewriter, uint32_t code_bytes);
/* From now on a long log is folded, after a commit or on closing, by `fold`, which must keep vertex ids. */
void sm_store_fold_with(sm_store *store, sm_rewriter fold);

#endif
