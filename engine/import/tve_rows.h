/* Packs a t/v/e file as a node table and an edge table, in one reading. Each chunk is rewritten as the rows
 * of either table, with an empty line for every other line, so that a row keeps its line number. */
#ifndef SM_IMPORT_TVE_ROWS_H
#define SM_IMPORT_TVE_ROWS_H

#include "engine/import/rows.h"
#include "engine/import/text/tve.h"

typedef struct {
    sm_staging *staging;
    sm_tve_reader reader;
    sm_sniffed layout;
    sm_table *tables[SIDES];
    sm_packer packers[SIDES];
    sm_buffer rows[SIDES];
} sm_tve_rows;

/* `reader` is set and the rest zero. `edges` is the source's table. Release the rows even if this fails. */
sm_rc sm_tve_rows_init(sm_tve_rows *rows, sm_staging *staging, sm_table *edges);
/* The chunk is whole lines. */
sm_rc sm_tve_rows_pack(sm_tve_rows *rows, sm_span chunk);
sm_rc sm_tve_rows_finish(sm_tve_rows *rows);
void sm_tve_rows_release(sm_tve_rows *rows);

#endif
