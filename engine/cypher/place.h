#ifndef SM_PLACE_H
#define SM_PLACE_H

#include "storage/runtime/basics.h"

/* How much of a script lies before a place in it. */
typedef struct {
    uint32_t bytes, lines, characters; /* the characters are those since the last line break */
} sm_place;

#endif
