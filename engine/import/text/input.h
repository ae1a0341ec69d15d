/* sm_input: the bytes of a file or of standard input, with gzip undone, UTF-16 and UTF-32 turned into UTF-8,
 * and no byte-order mark. It advances the job's progress by the bytes that it takes from the file. */
#ifndef SM_IMPORT_INPUT_H
#define SM_IMPORT_INPUT_H

#include "storage/runtime/job.h"

typedef struct sm_input sm_input;

/* The path as messages give it. */
const char *sm_input_name(const char *path);
/* 0 if unknown. */
uint64_t sm_input_size(const char *path);

/* Other compressed and binary formats are RC_INPUT, by name. Close it even if this fails. */
sm_rc sm_input_open(sm_job *job, const char *path, sm_input **out);
void sm_input_close(sm_input *input);

/* Gives fewer bytes than `capacity` only at the end. */
sm_rc sm_input_read(sm_input *input, char *into, size_t capacity, size_t *out);

#endif
