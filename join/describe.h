/* A program as text, for EXPLAIN and PROFILE. */
#ifndef SM_DESCRIBE_H
#define SM_DESCRIBE_H

#include "join/count/count.h"
#include "join/pipeline.h"

/* `pipeline` is the one that ran the program, or NULL. */
sm_rc sm_describe_program(sm_arena *arena, const sm_program *program, const sm_join_pipeline *pipeline,
                          const char **out);

sm_rc sm_describe_count(sm_arena *arena, const sm_count_plan *plan, const char **out);

#endif
