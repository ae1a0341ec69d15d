/* A checkpoint is a folder with the file "job", which says what is being worked out, and a file "share-N" for
 * each finished share.
 * 1. A file is synced before it takes its name, so one that has it is whole.
 * 2. Only the holder of the folder's lock writes under the name "unfinished". */
#ifndef SM_CHECKPOINT_H
#define SM_CHECKPOINT_H

#include "engine/exec/prepared.h"

/* For a statement whose shares are merged. A folder that holds another job, or other files, is RC_USAGE. */
sm_rc sm_checkpoint_run(sm_prepared *prepared, sm_share_task *task, sm_run *run, size_t memory,
                        sm_sink *output);

#endif
