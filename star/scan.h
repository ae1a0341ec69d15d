/* Matches all stars in one pass: each stream that any of them uses is read once, in order. */
#ifndef SM_SCAN_H
#define SM_SCAN_H

#include "star/superrows.h"

/* Keeps within `memory`, and makes no block much larger than `block_bytes`. `*out` is set on failure too. */
sm_rc sm_scan_stars(const sm_matching *matching, const sm_candidates *candidates, const sm_stars *stars,
                    size_t memory, size_t block_bytes, sm_superrows **out);

#endif
