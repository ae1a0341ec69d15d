/* Counts that use the pattern's symmetries. The nodes of a match differ, so no symmetry but the identity
 * keeps a match as it is, and each class has as many matches as there are symmetries. */
#include <inttypes.h>

#include "engine/report/orbits.h"
#include "engine/report/producers.h"

/* One count, or with `is_grouped` one for each vertex that the chain's first node binds. */
typedef struct {
    const sm_orbits *orbits;
    bool is_grouped;
    uint32_t multiplier;
} tally;

/* A divisor of 0 asks for one match of each class instead. */
static sm_rc run_tally(sm_feed *feed, tally t, int64_t divisor) {
    sm_draft draft = sm_draft_begin(sm_feed_job(feed), feed->outline);
    if (!divisor) sm_draft_one_per_class(&draft, t.orbits, t.is_grouped);
    sm_draft_distinct_nodes(&draft);
    if (t.is_grouped) sm_draft_node(&draft, " RETURN ", t.orbits->nodes[0]);
    sm_text_add(&draft.text, "%s AS x, count(*) / %" PRId64 " * %u AS y",
                t.is_grouped ? "" : " RETURN count(*)", divisor ? divisor : 1, t.multiplier);
    return sm_feed_run_draft(feed, &draft);
}

/* Dividing is quicker, but the number of all matches can overflow where that of the classes does not. */
static sm_rc count_classes(sm_feed *feed, tally t) {
    int64_t symmetries = sm_orbits_order(t.orbits, t.is_grouped);
    feed->has_rows = false;
    sm_rc rc = run_tally(feed, t, symmetries);
    if (rc != RC_QUERY || symmetries <= 1 || feed->has_rows) return rc;
    sm_job_forgive(sm_feed_job(feed));
    return run_tally(feed, t, 0);
}

sm_rc sm_produce_class_count(sm_feed *feed) {
    sm_arena arena = {.job = sm_feed_job(feed)};
    sm_orbits *orbits = NULL;
    sm_rc rc = sm_orbits_find(&arena, feed->outline, 0, &orbits);
    if (rc == RC_OK) rc = count_classes(feed, (tally){orbits, false, 1});
    sm_arena_release(&arena);
    return rc;
}

/* A vertex plays each node of an orbit equally often. */
static sm_rc rank_orbits(sm_feed *feed, sm_arena *arena) {
    bool is_ranked[SM_MOST_PATTERN_NODES] = {false};
    for (uint32_t node = 0; node < feed->outline->node_count; node++) {
        if (is_ranked[node]) continue;
        sm_orbits *orbits = NULL;
        sm_arena_release(arena);
        SM_CHECK(sm_orbits_find(arena, feed->outline, node, &orbits));
        sm_indexes others = orbits->orbits[0];
        for (uint32_t i = 0; i < others.count; i++) is_ranked[others.items[i]] = true;
        SM_CHECK(feed->outline->request.is_unique
                     ? count_classes(feed, (tally){orbits, true, 1})
                     : run_tally(feed, (tally){orbits, true, others.count + 1}, 1));
    }
    return RC_OK;
}

sm_rc sm_produce_ranks(sm_feed *feed) {
    sm_arena arena = {.job = sm_feed_job(feed)};
    sm_rc rc = rank_orbits(feed, &arena);
    sm_arena_release(&arena);
    return rc;
}
