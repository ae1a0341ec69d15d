/* sm_iterator: the store's vertex and neighbour scans as a source of rows for an sm_stmt. */
#ifndef SM_API_ITERATOR_H
#define SM_API_ITERATOR_H

#include "engine/exec/statement.h"

typedef struct sm_iterator sm_iterator;

void sm_iterator_release(sm_iterator *iterator);
size_t sm_iterator_column_count(const sm_iterator *iterator);
const char *sm_iterator_column_name(const sm_iterator *iterator, size_t column);

/* Every start needs a stop, also one that failed. */
sm_rc sm_iterator_start(sm_iterator *iterator, sm_job *job, sm_store *store);
sm_rc sm_iterator_next(sm_iterator *iterator, sm_pull *outcome, const sm_value **row);
sm_rc sm_iterator_reader(sm_iterator *iterator, sm_reader **out);
void sm_iterator_stop(sm_iterator *iterator);

#endif
