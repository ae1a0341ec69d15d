/* Counts that use the pattern's symmetries. The nodes of a match differ, so no symmetry but the identity
 * keeps a match as it is, and each class has as many matches as there are symmetries. */
#include <inttypes.h>

#include "engine/report/orbits.h"
#include "engine/report/producers.h"
#include "engine/report/twins.h"

/* Ends the draft with one count, or unless `grouped` is SM_NONE one for each vertex that this node binds. */
static sm_rc run_tally(sm_feed *feed, sm_draft *draft, uint32_t grouped, int64_t divisor, uint32_t factor) {
    sm_draft_distinct_nodes(draft);
    if (grouped == SM_NONE)
        sm_text_add(&draft->text, " RETURN count(*)");
    else
        sm_draft_node(draft, " RETURN ", grouped);
    sm_text_add(&draft->text, " AS x, count(*) / %" PRId64 " * %u AS y", divisor, factor);
    return sm_feed_run_draft(feed, draft);
}

/* A way to count the classes, by the vertex of the node `grouped` unless that is SM_NONE. */
typedef struct {
    sm_feed *feed;
    uint32_t grouped;
    const sm_orbits *orbits; /* whose chain starts with that node */
    sm_indexes twins;
} class_count;

static sm_rc count_by_dividing(const class_count *c, int64_t symmetries) {
    sm_draft draft = sm_draft_begin(sm_feed_job(c->feed), c->feed->outline);
    return run_tally(c->feed, &draft, c->grouped, symmetries, 1);
}

/* Counts the choices d of one twin, and adds up binomials. Each step divides first, so as not to overflow. */
static sm_rc count_by_choosing(const class_count *c, int64_t other_symmetries) {
    const sm_outline *outline = c->feed->outline;
    sm_draft draft = sm_draft_begin(sm_feed_job(c->feed), outline);
    draft.dropped = (sm_indexes){c->twins.count - 1, c->twins.items + 1};
    sm_draft_distinct_nodes(&draft);
    sm_text_add(&draft.text, " WITH count(*) - %u AS spare", c->twins.count);
    for (uint32_t n = 0; n < outline->node_count; n++) {
        if (sm_indexes_have(c->twins, n)) continue;
        sm_draft_node(&draft, ", ", n);
        sm_text_add(&draft.text, n == c->grouped ? " AS x" : " AS node%u", n);
    }
    sm_text_add(&draft.text,
                " WHERE spare >= 0 RETURN %s, sum(reduce(ways = 1, i IN range(1, %u) |"
                " ways / i * (spare + i) + ways %% i * (spare + i) / i)) / %" PRId64 " AS y",
                c->grouped == SM_NONE ? "count(*) AS x" : "x", c->twins.count, other_symmetries);
    return sm_feed_run_draft(c->feed, &draft);
}

static sm_rc count_by_ordering(const class_count *c) {
    sm_draft draft = sm_draft_begin(sm_feed_job(c->feed), c->feed->outline);
    sm_draft_one_per_class(&draft, c->orbits, c->grouped != SM_NONE);
    return run_tally(c->feed, &draft, c->grouped, 1, 1);
}

/* Whether a way that divides in the end has failed, as by overflow, with nothing lost. */
static bool may_try_again(const class_count *c, sm_rc rc, int64_t divisor) {
    bool may = rc == RC_QUERY && divisor != 1 && !c->feed->has_rows;
    if (may) sm_job_forgive(sm_feed_job(c->feed));
    return may;
}

/* The number of all matches can overflow where that of the classes does not. The ways are tried from the
 * quickest to the safest. */
static sm_rc try_each_way(sm_arena *arena, class_count *c) {
    uint32_t fixed = c->grouped != SM_NONE;
    int64_t symmetries = sm_orbits_order(c->orbits, fixed, 0);
    c->feed->has_rows = false;
    sm_rc rc = symmetries ? count_by_dividing(c, symmetries) : RC_QUERY;
    if (!may_try_again(c, rc, symmetries)) return rc;
    SM_CHECK(sm_find_twins(arena, c->feed->outline, c->grouped, &c->twins));
    symmetries = sm_orbits_order(c->orbits, fixed, c->twins.count);
    rc = symmetries && c->twins.count > 1 ? count_by_choosing(c, symmetries) : RC_QUERY;
    return may_try_again(c, rc, symmetries) ? count_by_ordering(c) : rc;
}

static sm_rc count_classes(sm_feed *feed, uint32_t grouped) {
    sm_arena arena = {.job = sm_feed_job(feed)};
    sm_orbits *orbits = NULL;
    sm_rc rc = sm_orbits_find(&arena, feed->outline, grouped == SM_NONE ? 0 : grouped, &orbits);
    if (rc == RC_OK) rc = try_each_way(&arena, &(class_count){feed, grouped, .orbits = orbits});
    sm_arena_release(&arena);
    return rc;
}

sm_rc sm_produce_class_count(sm_feed *feed) {
    return count_classes(feed, SM_NONE);
}

/* A vertex plays each node of an orbit equally often. */
static sm_rc rank_orbit(sm_feed *feed, const sm_orbits *orbits, uint32_t leader) {
    if (feed->outline->request.is_unique) return count_classes(feed, leader);
    uint32_t members = 0;
    for (uint32_t n = leader; n < orbits->node_count; n++) members += orbits->leaders[n] == leader;
    sm_draft draft = sm_draft_begin(sm_feed_job(feed), feed->outline);
    return run_tally(feed, &draft, leader, 1, members);
}

sm_rc sm_produce_ranks(sm_feed *feed) {
    sm_arena arena = {.job = sm_feed_job(feed)};
    sm_orbits *orbits = NULL;
    sm_rc rc = feed->outline->request.is_unique ? sm_orbits_find(&arena, feed->outline, 0, &orbits)
                                                : sm_orbits_find_some(&arena, feed->outline, &orbits);
    for (uint32_t n = 0; rc == RC_OK && n < orbits->node_count; n++)
        if (orbits->leaders[n] == n) rc = rank_orbit(feed, orbits, n);
    sm_arena_release(&arena);
    return rc;
}
