/* id_set: a set of numbers, as a hash table of blocks of 64 bits. It moves to a scratch file once it outgrows
 * a small, fixed amount of memory. Set `place`, and zero the rest. */
#ifndef CLI_ID_SET_H
#define CLI_ID_SET_H

#include "tools/cli/picture/scratch.h"

typedef struct {
    uint64_t number; /* of the block, plus 1; 0 in a free slot */
    uint64_t bits;
} id_block;

typedef struct {
    scratch *place;
    uint64_t count;
    uint64_t slot_count, block_count;
    id_block *slots; /* NULL if they are in the file, or there are none */
    int file;
    id_block latest; /* a copy, since ids come in runs */
    uint64_t latest_slot;
} id_set;

bool id_set_has(id_set *self, uint64_t id);
/* False if it was there already. */
bool id_set_add(id_set *self, uint64_t id);
void id_set_free(id_set *self);

#endif
