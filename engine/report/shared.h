/* Reports that are split into shares. */
#ifndef SM_REPORT_SHARED_H
#define SM_REPORT_SHARED_H

#include "engine/report/orbits.h"

/* RC_UNSUPPORTED names what cannot be. */
sm_rc sm_check_report_splits(sm_job *job, const sm_report_request *request);

/* Continues the pattern's MATCH with the clauses that bind x and y as the report's feed would. */
void sm_draft_rows_of_feed(sm_draft *draft);

/* Whether all matches of a symmetry class lie in one share. */
bool sm_shares_hold_classes(const sm_outline *outline, const sm_orbits *orbits, const sm_split *split);

#endif
