/* sm_merger: finds the matches of MERGE's path for one row after another, in a graph that changes in between.
 * The join would have to be planned anew after each change, so this is a plain search along the path. */
#ifndef SM_MERGE_H
#define SM_MERGE_H

#include "engine/exec/write/creation.h"

typedef struct sm_merger sm_merger;

sm_rc sm_merger_create(sm_writer *writer, sm_arena *arena, const sm_creation *creation, sm_merger **out);
void sm_merger_release(sm_merger *merger);

/* Puts each match into the row in turn, or else the path that it creates, and calls `proceed`, which may
 * change the graph. */
typedef sm_rc (*sm_merge_sequel)(void *context, bool is_created);
sm_rc sm_merger_run(sm_merger *merger, sm_merge_sequel proceed, void *context);

#endif
