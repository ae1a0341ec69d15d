/* Answers a file of "from,to" lines of imported ids, a batch at a time. */
#ifndef SM_PAIR_FILE_H
#define SM_PAIR_FILE_H

#include "engine/import/text/literal.h"
#include "vend/batch.h"

/* An integer if import would have made it one, else the text itself. */
sm_value sm_id_from_text(sm_span text);

/* Returns whether it wants more. */
typedef bool (*sm_answer_sink)(void *context, const bool *answers, size_t count);
/* Without a question, every answer is false. */
sm_rc sm_answer_pair_file(sm_job *job, sm_store *store, const char *path, const sm_edge_question *question,
                          sm_answer_sink sink, void *context);

#endif
