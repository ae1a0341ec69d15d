/* table: aligns lines of tab-separated cells, the first line being the headings, in constant memory.
 * The widths come from the text that it holds when it is first drained; a wider cell that comes later is
 * shown whole, and pushes the rest of its row aside. Cells hold no control characters. */
#ifndef CLI_TABLE_H
#define CLI_TABLE_H

#include "tools/cli/format/writer.h"

typedef struct {
    size_t width;
    bool right_aligned;
} table_column;

typedef struct {
    writer cells;
    writer *out;
    bool measured, past_headings;
    size_t column; /* where the output stands */
    size_t used;   /* of that column's width */
    size_t column_count;
    table_column columns[];
} table;

/* NULL if the system has no memory. */
table *table_create(writer *out, size_t column_count);
/* Passes on what it still holds. Accepts NULL. */
void table_finish(table *self);

#endif
