/* The nodes and edges of a store as typed rows, with vertices for ids. */
#ifndef SM_IMPORT_STORED_H
#define SM_IMPORT_STORED_H

#include "engine/import/text/header.h"
#include "engine/import/typed/row.h"
#include "storage/store/store.h"

/* `keys` has the catalog's id of each property's key. Both last for the visit. */
typedef sm_rc (*sm_stored_visitor)(void *context, const sm_typed_row *row, const uint32_t *keys);

/* Nodes come by vertex, and edges type by type in the order of the outgoing stream. It takes about `memory`,
 * or one row's if that is more, however many columns there are. It advances the job's progress by the rows.
 */
sm_rc sm_scan_stored(sm_job *job, sm_store *store, sm_side side, size_t memory, sm_stored_visitor visit,
                     void *context);

#endif
