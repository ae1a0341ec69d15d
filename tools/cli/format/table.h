/* table: aligns lines of tab-separated cells, the first line being the headings, in constant memory. The
 * widths come from the text that it holds when it is first drained. Cells hold no control characters.
 *
 * With no width to fit, a wider cell that comes later pushes the rest of its row aside. With one, columns
 * grow as far as it allows, and wider cells go on in the lines below. If the columns are too many for that,
 * each cell gets a line of its own, after its heading. Nothing is ever cut. */
#ifndef CLI_TABLE_H
#define CLI_TABLE_H

#include "tools/cli/format/writer.h"

typedef struct {
    const char *text;
    size_t length, width;
    char end; /* tab or line feed; 0 if the cell goes on after the held text */
} table_cell;

typedef struct {
    size_t width;
    bool right_aligned; /* and never wrapped */
    size_t widest;      /* of the cells so far */
    table_cell rest;    /* of the row that is being wrapped */
} table_column;

typedef struct {
    writer cells;
    writer *out;
    size_t screen_width; /* to fit; 0 for none */
    bool measured, past_headings;
    bool is_inside_row; /* that was too long to hold */
    char *headings;     /* if each cell gets a line of its own */
    size_t headings_length, heading_width;
    size_t column; /* where the output stands */
    size_t used;   /* of that column's width */
    size_t column_count;
    table_column columns[];
} table;

/* NULL if the system has no memory. */
table *table_create(writer *out, size_t column_count, size_t screen_width);
/* Passes on what it still holds. Accepts NULL. */
void table_finish(table *self);

#endif
