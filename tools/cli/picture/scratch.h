/* scratch: nameless temporary files, for what a picture cannot hold in constant memory. Nothing here fails:
 * the first failure is kept, and all that is read after it is worthless. */
#ifndef CLI_SCRATCH_H
#define CLI_SCRATCH_H

#include "tools/cli/format/writer.h"

typedef struct {
    const char *folder;
    int error; /* an errno */
} scratch;

/* -1 on failure. */
int scratch_create(scratch *self);
/* Reads zeros past the end of the file. */
void scratch_read(scratch *self, int file, void *out, size_t length, uint64_t offset);
void scratch_write(scratch *self, int file, const void *bytes, size_t length, uint64_t offset);

/* Text that must wait for what comes before it. It must not be moved. */
typedef struct {
    writer text;
    scratch *place;
    int file; /* -1 until the buffer overflows */
    uint64_t stored;
    char buffer[32768];
} held_text;

void held_text_init(held_text *self, scratch *place);
/* Passes the text on, unless `out` is NULL, and closes the file. */
void held_text_release(held_text *self, writer *out);

#endif
