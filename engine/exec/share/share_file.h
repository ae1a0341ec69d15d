/* sm_share_file: the rows of one share.
 *   block: u64 checksum of the rows, seeded with the file's seal and the block's offset | u64 bytes | rows
 *   row:   its weight and its values, as in row_record.h
 * An empty block ends the file. */
#ifndef SM_SHARE_FILE_H
#define SM_SHARE_FILE_H

#include "engine/exec/sink.h"
#include "star/pattern.h"

typedef struct {
    const char *path; /* for messages */
    int descriptor;
    uint64_t seal; /* ties it to one share of one job */
    sm_indexes slots;
} sm_share_file;

typedef struct sm_share_writer sm_share_writer;

size_t sm_share_writer_bytes(const sm_job *job);
/* The file outlasts the writer. Release it even after a failure. */
sm_rc sm_share_writer_create(sm_job *job, const sm_share_file *file, sm_share_writer **out);
sm_sink *sm_share_writer_sink(sm_share_writer *writer);
sm_rc sm_share_writer_finish(sm_share_writer *writer);
void sm_share_writer_release(sm_share_writer *writer);

/* Pushes all rows. Damage is RC_STORAGE. */
sm_rc sm_share_file_read(const sm_share_file *file, sm_eval *eval, sm_sink *sink);

/* RC_STORAGE, with the cause in errno. */
sm_rc sm_share_file_failed(sm_job *job, const char *action, const char *path);
sm_rc sm_write_fully(sm_job *job, int descriptor, const char *path, const void *bytes, size_t length,
                     uint64_t offset);

#endif
