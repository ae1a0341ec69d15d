/* The catalog as bytes: a row of sections, each a tag, a length and a body. Numbers are LEB128.
 * A reader skips a section that it does not know if the tag is even, and refuses the catalog if it is odd. */
#ifndef SM_CATALOG_CODEC_H
#define SM_CATALOG_CODEC_H

#include "storage/store/catalog.h"

/* Returns the size, and writes nothing if `out` is NULL. */
size_t sm_catalog_encode(const sm_catalog *catalog, uint8_t *out);

/* Fills a catalog that is zero but for `names`; its arrays come from the arena. Bytes that make no consistent
 * catalog give RC_STORAGE with no error recorded. */
sm_rc sm_catalog_decode(const uint8_t *bytes, size_t length, sm_arena *arena, sm_catalog *out);

#endif
