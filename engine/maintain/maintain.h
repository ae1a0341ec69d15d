/* Work on a whole database: checking it, and writing it anew. */
#ifndef SM_MAINTAIN_H
#define SM_MAINTAIN_H

#include "storage/store/rewrite.h"

/* Reads everything, and gives RC_STORAGE if a part is damaged or disagrees with another. */
sm_rc sm_check_store(sm_job *job, sm_store *store);

/* Two sm_rewriters. The first keeps vertex ids, holes included. The second closes the holes, clusters the
 * vertices by label and orders them by degree. */
sm_rc sm_fold(sm_job *job, sm_store *from, sm_loader *to);
sm_rc sm_reorder(sm_job *job, sm_store *from, sm_loader *to);

/* Folds the store into a new database, which appears whole or not at all. */
sm_rc sm_back_up(sm_job *job, sm_store *store, const char *path);

#endif
