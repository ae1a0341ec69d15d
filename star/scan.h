/* Matches all stars in one pass: each stream that any of them uses is read once, in order. */
#ifndef SM_SCAN_H
#define SM_SCAN_H

#include "star/superrows.h"

/* Rough costs, in nanoseconds: of scanning an entry, of starting a scan, and of a random read. */
#define SM_ENTRY_COST 3.0
#define SM_SCAN_START_COST 100000.0
static inline double sm_lookup_cost(const sm_job *job) {
    return job->runtime->settings.direct_io ? 100000 : 6000;
}
/* How many random reads take as long as a scan of so many entries. */
double sm_lookups_worth_scanning(const sm_job *job, uint64_t entries);

/* Keeps within `memory`, and makes no block much larger than `block_bytes`. `*out` is set on failure too. */
sm_rc sm_scan_stars(const sm_matching *matching, const sm_candidates *candidates, const sm_stars *stars,
                    size_t memory, size_t block_bytes, sm_superrows **out);

#endif
