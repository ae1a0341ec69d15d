/* sm_value_index: finds the vertices that have a given value in a column without an index of its own. The
 * first search scans the column. The second sorts it into a temporary index, in memory or on disk. */
#ifndef SM_VALUE_INDEX_H
#define SM_VALUE_INDEX_H

#include "engine/exec/match/seeds.h"

typedef struct sm_value_index sm_value_index;

/* With this much memory, the index of the range needs no disk. */
size_t sm_value_index_appetite(sm_vertex_range range);

/* It takes its memory, at least a few MiB if it spills, only when it is built. */
sm_rc sm_value_index_create(sm_job *job, uint32_t column, sm_vertex_range range, size_t memory,
                            sm_value_index **out);
void sm_value_index_release(sm_value_index *index);

/* Fills the buffer with the next vertices, ascending, from `*from` on, whose value has the hash of `value`.
 * `*from` starts at 0, and is SM_NONE after the last. Workers may call it at the same time. */
sm_rc sm_value_index_find(sm_value_index *index, sm_eval *eval, const sm_value *value, sm_vertex *from,
                          sm_seed_buffer *buffer);

#endif
