/* sm_feed: an operator whose rows a function makes, by running other statements or in any other way. Each row
 * is two values, which the rest of its statement reads as x and y. */
#ifndef SM_FEED_H
#define SM_FEED_H

#include "engine/report/draft.h"

typedef struct {
    sm_operator op;
    const sm_outline *outline;
    uint32_t slots[2];
    _Atomic bool has_rows;
} sm_feed;

typedef sm_rc (*sm_producer)(sm_feed *feed);

/* What is written continues a query in which x and y are bound. */
sm_draft sm_feed_begin(sm_job *job, const sm_outline *outline);
/* As sm_draft_prepare. The statement has a copy of the outline. */
sm_rc sm_feed_prepare(sm_draft *draft, sm_producer produce, sm_prepared **out);

static inline sm_job *sm_feed_job(const sm_feed *feed) {
    return feed->op.run->job;
}

/* Workers may call it at the same time. */
sm_rc sm_feed_push(sm_feed *feed, unsigned worker, sm_value x, sm_value y);
/* Runs a statement of two columns and passes its rows on. Releases it, also on failure. */
sm_rc sm_feed_run(sm_feed *feed, sm_prepared *prepared);
/* Ends the draft, and does the same with it. */
sm_rc sm_feed_run_draft(sm_feed *feed, sm_draft *draft);

#endif
