/* A pattern in a file: Cypher, or a t/v/e graph, which is rewritten as Cypher. Vertex 7 becomes the variable
 * v7. Edges are undirected; one without a label takes any type, and label 0 also takes the default type. */
#ifndef SM_IMPORT_PATTERN_FILE_H
#define SM_IMPORT_PATTERN_FILE_H

#include "storage/runtime/job.h"

/* The caller frees `*text` with sm_free, after a failure too. A bad file is RC_INPUT. */
sm_rc sm_read_pattern_file(sm_job *job, const char *path, char **text, size_t *length);

#endif
