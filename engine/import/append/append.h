/* An append imports the stored graph again, together with the files. Stored rows have their vertices for ids,
 * in the first id space. The ids of the files are then turned into numbers of that space too: a stored node's
 * vertex, or a number after the last. So the later stages see one space of dense integers. */
#ifndef SM_IMPORT_APPEND_H
#define SM_IMPORT_APPEND_H

#include "engine/import/staging.h"

/* Before the files are parsed. The stored rows' tables are the first, by side. */
sm_rc sm_stage_stored(sm_staging *staging);
/* Once the tags are named. Settles the id spaces and the tables, and fails at the first bad id. */
sm_rc sm_join_stored(sm_staging *staging);

#endif
