/* What spill.c needs of an sm_spill_io: a buffer to write from, and reads that may have been started early.
 */
#ifndef SM_SPILL_IO_H
#define SM_SPILL_IO_H

#include "storage/spill/file.h"
#include "storage/spill/spill.h"

#define SM_IO_BUFFER_BYTES (SM_SPILL_BLOCK_MOST + SM_IO_ALIGNMENT)

/* The buffer lasts until the io's next call. */
sm_rc sm_io_buffer(sm_spill_io *io, uint8_t **out);
/* The bytes last until the io's next call other than sm_io_read_ahead. */
sm_rc sm_io_read(sm_spill_io *io, sm_extent extent, const uint8_t **out);
/* Up to SM_SPILL_BATCH extents of one file. Only a hint: whatever goes wrong is met again by the read itself.
 */
void sm_io_read_ahead(sm_spill_io *io, const sm_extent *extents, size_t count);

#endif
