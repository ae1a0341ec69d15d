/* The id index: from a value of an indexed node column to the vertices that may hold it. */
#ifndef SM_IDS_H
#define SM_IDS_H

#include "storage/store/store.h"

/* Whether no two vertices that have all these labels have the same value in the column. */
bool sm_ids_are_unique(const sm_column_info *column, const uint32_t *labels, uint32_t label_count);

/* Visits, in ascending order, every vertex whose property equals `value`. Strings are indexed by hash, so now
 * and then it visits another too: check the property. Ends at the first result other than RC_OK. */
typedef sm_rc (*sm_vertex_visitor)(void *context, sm_vertex vertex);
sm_rc sm_id_lookup(sm_job *job, sm_store *store, uint32_t key, const sm_value *value, sm_vertex_visitor visit,
                   void *context);

#endif
