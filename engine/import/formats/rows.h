/* Packs the rows of a chunk of text into a batch. A row is checked whole before any of it is kept. */
#ifndef SM_IMPORT_ROWS_H
#define SM_IMPORT_ROWS_H

#include "engine/import/batch.h"

/* One lane's state for one file. Lines count from 0 in the chunk. */
typedef struct {
    _Alignas(SM_CACHE_LINE) sm_filler filler;
    const sm_table *table;
    const sm_sniffed *file;
    sm_cell *cells;
    uint8_t *fits;  /* by field, and then again as they were before the row */
    sm_field *seen; /* by field: only `absent` and `words` */
    sm_span *tag_names;
    sm_arena arena;
    sm_buffer row;
    sm_csv csv;
    bool takes_integers; /* a row of integers needs no further checks */
    bool skips_bad_rows;
    char decimal_mark; /* of declared columns; 0: either */
    /* Of the last chunk. */
    uint32_t first_lines[CHARACTERS_UNKNOWN]; /* with such characters, or SM_NONE */
    sm_error bad_row;                         /* at csv.row_line; without file and line */
} sm_packer;

/* Release it even if this fails. */
sm_rc sm_packer_init(sm_packer *packer, sm_staging *staging, sm_lane *lane, sm_table *table,
                     const sm_sniffed *file);
/* Adds what the packer saw to the table's fields and id spaces. */
void sm_packer_report(const sm_packer *packer);
void sm_packer_release(sm_packer *packer);

/* Fills the filler's batch. A bad row that is not skipped ends the batch and sets `bad_row`; it is not a
 * failure. `cut`: the text is the start of a row that is too long. */
sm_rc sm_pack_rows(sm_packer *packer, sm_span text, bool cut);

#endif
