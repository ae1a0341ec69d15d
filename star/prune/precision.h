#ifndef SM_PRECISION_H
#define SM_PRECISION_H

/* How far pruning goes. Each level keeps a subset of what the one before it keeps. */
typedef enum { PRECISION_LOCAL, PRECISION_CYCLES, PRECISION_EXACT } sm_precision;

#endif
