/* sm_expander: undoes gzip, zstd or lz4, in any number of members or frames. Its windows count against the
 * budget. */
#ifndef SM_IMPORT_EXPANDER_H
#define SM_IMPORT_EXPANDER_H

#include "engine/import/text/literal.h"
#include "storage/runtime/job.h"

typedef struct sm_expander sm_expander;

/* Gives NULL if the file, which begins with `start`, is in none of these formats. Close it even if this
 * fails. */
sm_rc sm_expander_open(sm_job *job, const char *file, sm_span start, sm_expander **out);
void sm_expander_close(sm_expander *expander);
const char *sm_expander_format(const sm_expander *expander);

/* Takes bytes off `from`, gives some, or both. An empty `from` is the end of the file: then it gives nothing
 * only if all was given, and fails if the file is cut short. */
sm_rc sm_expand(sm_expander *expander, sm_span *from, char *into, size_t capacity, size_t *out);

#endif
