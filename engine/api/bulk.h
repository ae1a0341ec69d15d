/* sm_bulk: a request for an import, as it is being put together. */
#ifndef SM_API_BULK_H
#define SM_API_BULK_H

#include "engine/api/db.h"
#include "engine/import/typed/spool.h"

/* The loader owns the request's sources, with their lists and strings, its spools and its own strings. */
struct sm_bulk {
    sm_db *db;
    sm_import_source *sources;
    sm_import_request request;
    sm_import_totals totals;
    sm_summary summary;
    uint32_t latest[SOURCE_EDGES + 1]; /* by kind: a source's number, from 1 */
};

#endif
