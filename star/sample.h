/* Corrects the estimates of filtered relationships by reading the lists of a few candidates. */
#ifndef SM_SAMPLE_H
#define SM_SAMPLE_H

#include "star/candidates.h"

/* Sets out[rel] to the estimated number of its edges between candidates, or to -1 where the catalog will do
 * or the sample would cost more than it could save. A few hundred lookups at most. */
sm_rc sm_sample_edges(const sm_matching *matching, const sm_candidates *candidates, double *out);

#endif
