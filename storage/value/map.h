/* Making and searching values of kind VALUE_MAP. */
#ifndef SM_MAP_H
#define SM_MAP_H

#include "storage/value/value.h"

/* Sorts `count` entries, each a string key and its value, in place. Of equal keys the last stays. */
sm_value sm_map_of(sm_value *items, uint32_t count);
/* Null if the map lacks the key. */
sm_value sm_map_get(const sm_value *map, const sm_value *key);

#endif
