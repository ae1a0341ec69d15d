/* The last part of compiling a program: finds the nodes at its end that need only be counted. */
#ifndef SM_COUNTING_H
#define SM_COUNTING_H

#include "join/program.h"

sm_rc sm_program_count_tail(sm_arena *arena, sm_program *program);

#endif
