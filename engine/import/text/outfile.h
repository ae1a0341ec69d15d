/* sm_outfile: a file that is written under a hidden name, and takes its own only when it is whole. Devices
 * and pipes are written directly. A failure is RC_STORAGE. */
#ifndef SM_IMPORT_OUTFILE_H
#define SM_IMPORT_OUTFILE_H

#include "engine/import/text/scribe.h"

typedef struct sm_outfile sm_outfile;

/* `path` must outlast the file. Release it even if this fails. */
sm_rc sm_outfile_open(sm_job *job, const char *path, sm_outfile **out);
/* Removes the file unless it was published. */
void sm_outfile_release(sm_outfile *file);

/* Where the text goes. Call the second after each row, to pass it on once there is enough. */
sm_scribe *sm_outfile_text(sm_outfile *file);
sm_rc sm_outfile_drain(sm_outfile *file);
/* Writes the rest durably, which leaves publishing little that can fail. */
sm_rc sm_outfile_finish(sm_outfile *file);
sm_rc sm_outfile_publish(sm_outfile *file);

#endif
