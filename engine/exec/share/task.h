/* What a run is to do in a checkpoint's folder, and what it tells of that. */
#ifndef SM_SHARE_TASK_H
#define SM_SHARE_TASK_H

#include "storage/runtime/job.h"

typedef struct {
    char *folder;
    uint32_t count;      /* of all shares */
    uint32_t first, end; /* the shares to run, unless the folder has them */
    bool merges;         /* and then to make the statement's rows of all shares */
    uint64_t signature;  /* set by the run: the same wherever the job is the same */
    /* For progress, while shares are being run: how many the folder has. */
    _Atomic bool is_running;
    _Atomic uint32_t finished;
} sm_share_task;

#endif
