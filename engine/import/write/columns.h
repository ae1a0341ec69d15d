/* sm_columns: turns ordered records into the store's columns, for the nodes or for one stream.
 * The word of each record goes straight to its column. The cells of its row are dealt to a pile for each
 * column and written afterwards, so any number of columns needs only one open writer a lane. */
#ifndef SM_IMPORT_COLUMNS_H
#define SM_IMPORT_COLUMNS_H

#include "engine/import/staging.h"
#include "engine/import/work/order.h"

typedef struct sm_dealt_column sm_dealt_column;

/* Start with the first three set. */
typedef struct {
    sm_staging *staging;
    sm_layout layout;
    sm_column_name word_column; /* the others differ from it in the key */
    sm_column_writer *words;
    sm_turn words_turn, rows_turn;
    sm_shelf *shelf;
    sm_dealt_column *by_key;
    sm_dealt_column **last_in_pile;
    uint32_t *keys; /* of the columns that have values */
    uint32_t column_count;
} sm_columns;

/* For an sm_ordering's visitor. */
sm_rc sm_columns_add(sm_columns *columns, sm_lane *lane, const sm_ordered_run *run);
sm_rc sm_columns_finish(sm_columns *columns, sm_crew crew);
void sm_columns_release(sm_columns *columns);

#endif
