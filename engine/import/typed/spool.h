/* sm_spool: typed rows that wait in a temporary file for their import. It has a runtime of its own, as it is
 * filled before the import has one, and holds little more than a block and a row in memory. */
#ifndef SM_IMPORT_SPOOL_H
#define SM_IMPORT_SPOOL_H

#include "engine/import/import.h"
#include "engine/import/typed/row.h"

/* These two put a failure into `error`. After one in adding, the spool gives no other result. */
sm_rc sm_spool_create(const sm_settings *settings, sm_error *error, sm_spool **out);
sm_rc sm_spool_add(sm_spool *spool, const sm_typed_row *row, sm_error *error);
void sm_spool_release(sm_spool *spool);

/* Rows can be read any number of times, and more added in between. A row lasts until the next is read, and
 * its line is its number, from 1. */
void sm_spool_rewind(sm_spool *spool);
sm_rc sm_spool_next(sm_job *job, sm_spool *spool, sm_typed_row *out);

#endif
