/* sm_group_spill: groups that left their hash tables, merged again by sorting. */
#ifndef SM_GROUP_SPILL_H
#define SM_GROUP_SPILL_H

#include "engine/exec/rows/groups.h"

typedef struct sm_group_spill sm_group_spill;

sm_rc sm_group_spill_create(sm_job *job, const sm_group_layout *layout, size_t memory, sm_group_spill **out);
void sm_group_spill_release(sm_group_spill *spill);

/* Moves all groups out of the table. Workers call it at the same time, each with its own table. */
sm_rc sm_group_spill_add(sm_group_spill *spill, sm_eval *eval, sm_groups *groups);
bool sm_group_spill_is_empty(const sm_group_spill *spill);

sm_rc sm_group_spill_finish(sm_group_spill *spill);
/* The next whole group, in the arena; NULL at the end. */
sm_rc sm_group_spill_next(sm_group_spill *spill, sm_arena *arena, sm_value **out);

#endif
