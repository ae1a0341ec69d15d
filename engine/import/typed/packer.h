/* Packs typed rows into the batches of a table of their own, on the first lane. A side has one open packer at
 * a time. */
#ifndef SM_IMPORT_TYPED_PACKER_H
#define SM_IMPORT_TYPED_PACKER_H

#include "engine/import/batch.h"
#include "engine/import/typed/row.h"

/* Starts zeroed. */
typedef struct {
    sm_filler filler;
    uint32_t path;
    bool is_open; /* has begun a batch */
    uint64_t first_line;
    sm_buffer row, keys;
    sm_scribe json;
} sm_typed_packer;

/* Defines the table, unless it has been: by the columns that its source gives for the ids, else as usual. */
sm_rc sm_typed_packer_init(sm_typed_packer *packer, sm_staging *staging, sm_table *table, uint32_t path);
/* A bad row that ends the import is RC_STOP, and is in the staging's `bad_row`. */
sm_rc sm_typed_pack(sm_typed_packer *packer, const sm_typed_row *row);
/* For a row that the caller has found bad. Returns as sm_typed_pack does. */
sm_rc sm_typed_reject(sm_typed_packer *packer, const sm_typed_row *row, const char *hint, const char *format,
                      ...) __attribute__((format(printf, 4, 5)));
/* Ends the packing that has come to `rc`, and releases the packer. RC_STOP becomes RC_OK. The packer need not
 * have been started. */
sm_rc sm_typed_packer_finish(sm_typed_packer *packer, sm_rc rc);

#endif
