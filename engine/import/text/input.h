/* sm_input: the bytes of a file or of standard input, expanded, turned into UTF-8 where the encoding is
 * marked or given, and with no byte-order mark. It advances the job's progress by the bytes that it takes
 * from the file. */
#ifndef SM_IMPORT_INPUT_H
#define SM_IMPORT_INPUT_H

#include "storage/runtime/job.h"

typedef struct sm_input sm_input;

/* The path as messages give it. */
const char *sm_input_name(const char *path);
/* 0 if unknown. */
uint64_t sm_input_size(const char *path);

typedef struct {
    const char *encoding;    /* iconv's name for that of a file with no byte-order mark; may be NULL */
    uint64_t offset, length; /* a part of the file, unless the length is 0 */
} sm_input_options;

/* Other compressed and binary formats are RC_INPUT, by name. Close it even if this fails. */
sm_rc sm_input_open_with(sm_job *job, const char *path, sm_input_options options, sm_input **out);
static inline sm_rc sm_input_open(sm_job *job, const char *path, sm_input **out) {
    return sm_input_open_with(job, path, (sm_input_options){0}, out);
}
/* What was undone; NULL for nothing. The first is a constant. */
const char *sm_input_compression(const sm_input *input);
const char *sm_input_encoding(const sm_input *input);
void sm_input_close(sm_input *input);

/* Gives fewer bytes than `capacity` only at the end. */
sm_rc sm_input_read(sm_input *input, char *into, size_t capacity, size_t *out);

#endif
