/* sm_passes: puts SuperRows in front of the join. Tables that fit stay in memory whole. The others are cut
 * into windows, and the join runs once for each combination that can hold a match: the windows of the inner
 * nodes stay while those of the first node stream past them. Each relationship binds an entry of exactly one
 * window, so every match is found once. */
#ifndef SM_PASSES_H
#define SM_PASSES_H

#include "join/focus.h"
#include "join/program.h"
#include "star/window.h"

typedef struct sm_passes sm_passes;

/* A table's set can be shared by several relationships only if no window has to end inside it. */
bool sm_passes_may_cut(const sm_table *table, uint32_t rel_count, size_t memory);

/* Loads the tables that stay. `memory` is for the windows and for the SuperRows that are still in memory. */
sm_rc sm_passes_create(sm_arena *arena, const sm_program *program, sm_superrows *superrows, size_t memory,
                       sm_passes **out);
void sm_passes_release(sm_passes *passes);

/* By set and by node. They change from pass to pass. */
const sm_window **sm_passes_windows(const sm_passes *passes);
sm_vertex_range *sm_passes_ranges(const sm_passes *passes);
bool sm_passes_are_several(const sm_passes *passes);

/* Calls `join` for each pass, outside any parallel task if there are several. The focus goes around the first
 * node's windows. */
sm_rc sm_passes_run(sm_passes *passes, sm_focus *focus, sm_rc (*join)(void *context), void *context);
uint64_t sm_passes_made(const sm_passes *passes);

#endif
