/* output: buffered text on its way to standard output or a file. A regular file is written under no name,
 * or a hidden one, and takes its own only when it is whole. Devices and pipes are written directly. */
#ifndef CLI_OUTPUT_H
#define CLI_OUTPUT_H

#include <starmatch.h>

#include "tools/cli/format/writer.h"

typedef struct {
    writer text;
    int error; /* errno of the first failure; text is discarded from then on */
    int descriptor;
    bool terminal;
    bool regular;
    size_t columns; /* of a terminal that tells them; else 0 */
    char *name;     /* as the user gave it; NULL for standard output */
    char *target;   /* the path that a regular file will take; else NULL */
    char *hidden;   /* its name until then, if it has one */
} output;

/* A path of NULL or "-" is standard output. Reports its failure. */
sm_status output_open(const char *path, output **out);
void output_flush(output *self);
/* Notices, without writing, that a pipe has lost its reader. */
void output_probe(output *self);
/* Frees the output; accepts NULL. A file is kept only if `status` is SM_OK and all was written. Returns
 * `status`, or else the output's own failure, reported; a closed pipe is none. */
sm_status output_close(output *self, sm_status status);

#endif
