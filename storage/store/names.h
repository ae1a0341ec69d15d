/* sm_name_table: gives byte strings dense ids, in the order of their first appearance. */
#ifndef SM_NAMES_H
#define SM_NAMES_H

#include "storage/store/catalog.h"

/* Starts zeroed. */
typedef struct {
    sm_value *texts; /* by id; terminated, and aligned as the arena aligns */
    size_t capacity;
    uint32_t count;
    uint32_t slot_count; /* a power of two, at least twice `count` */
    uint32_t *slots;     /* id + 1, or 0 if free */
} sm_name_table;

struct sm_names {
    sm_name_table tables[NAME_KINDS];
};

/* SM_NONE if the table lacks the text. */
uint32_t sm_name_table_find(const sm_name_table *table, const char *text, size_t length);
/* Gives a text that the table lacks the id `count`, and copies it into the arena. */
sm_rc sm_name_table_add(sm_name_table *table, sm_arena *arena, const char *text, size_t length);
void sm_name_table_release(sm_name_table *table);

#endif
