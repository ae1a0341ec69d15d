#include "join/expand/finder.h"

/* Up to SHORT_PATH hops, a guide has to reach only half way, and goes further as it is used more. */
enum { SHORT_PATH = 8, GUIDE_MEMBERS_PER_USE = 16 };

void sm_finder_init(sm_path_finder *finder, const sm_finder_request *request) {
    *finder = (sm_path_finder){.request = *request};
    for (int has_edges = 0; has_edges < 2; has_edges++) {
        sm_hops_init(&finder->outward[has_edges], request->cache, request->rel_index, request->root_is_to,
                     has_edges, request->tester);
        sm_hops_init(&finder->inward[has_edges], request->cache, request->rel_index, !request->root_is_to,
                     has_edges, request->tester);
    }
}

void sm_finder_release(sm_path_finder *finder) {
    for (int has_edges = 0; has_edges < 2; has_edges++) {
        sm_hops_release(&finder->outward[has_edges]);
        sm_hops_release(&finder->inward[has_edges]);
    }
    sm_bfs_release(&finder->bfs);
    sm_trails_release(&finder->trails);
    sm_ball_release(&finder->two_sided.from);
    sm_ball_release(&finder->two_sided.to);
    sm_ball_release(&finder->guide);
}

void sm_finder_forget(sm_path_finder *finder) {
    finder->has_guide = false;
}

/* Grows the guide to `radius` if memory allows, and on towards `useful_radius` while it is small for its use.
 */
static sm_rc grow_guide(sm_path_finder *f, sm_vertex root, uint32_t radius, uint32_t useful_radius) {
    sm_ball *guide = &f->guide;
    if (!f->has_guide || guide->members[0] != root) {
        SM_CHECK(sm_ball_start(guide, f->request.job, root));
        f->has_guide = true;
        f->guide_is_cut = false;
        f->guide_uses = 0;
    }
    f->guide_uses++;
    sm_ball_growth growth = {&f->outward[0],
                             .most_members = f->request.guide_bytes / SM_BALL_MEMBER_BYTES + 2};
    while (!f->guide_is_cut && !sm_ball_is_exhausted(guide) &&
           (guide->radius < radius ||
            (guide->radius < useful_radius && guide->count < f->guide_uses / GUIDE_MEMBERS_PER_USE)))
        SM_CHECK(sm_ball_grow(guide, &growth, &f->guide_is_cut));
    return RC_OK;
}

/* How far the vertices outside the guide are at least. */
static uint32_t beyond_guide(const sm_path_finder *f) {
    if (f->guide_is_cut) return f->guide.radius;
    return sm_ball_is_exhausted(&f->guide) ? SM_NONE : f->guide.radius + 1;
}

sm_rc sm_finder_may_be_near(sm_path_finder *f, sm_vertex root, sm_vertex leaf, bool *out) {
    uint32_t least = f->request.rel->least_hops;
    if ((*out = root == leaf) || least < 2) return RC_OK;
    SM_CHECK(grow_guide(f, root, least - 1, 0));
    *out = SM_MIN(sm_ball_distance(&f->guide, leaf), beyond_guide(f)) < least;
    return RC_OK;
}

static sm_trail_query query_between(sm_path_finder *f, sm_vertex root, sm_vertex leaf, uint32_t least,
                                    uint32_t most) {
    return (sm_trail_query){f->request.job, &f->inward[1], f->request.claims, leaf, root,
                            least,          most,          .guide = NULL};
}

sm_rc sm_finder_walk_out(sm_path_finder *f, sm_vertex root) {
    sm_trail_query query =
        query_between(f, SM_NONE, root, f->request.rel->least_hops, f->request.rel->most_hops);
    query.hops = &f->outward[1];
    return sm_trails_start(&f->trails, &query);
}

sm_rc sm_finder_walk_between(sm_path_finder *f, sm_vertex root, sm_vertex leaf, uint32_t least,
                             uint32_t most) {
    sm_trail_query query = query_between(f, root, leaf, least, most);
    query.guide = &f->two_sided.to;
    query.beyond_guide = SM_NONE;
    if (!f->has_marked_paths) {
        SM_CHECK(grow_guide(f, root, most > SHORT_PATH ? most - 1 : most / 2, most ? most - 1 : 0));
        query.guide = &f->guide;
        query.beyond_guide = beyond_guide(f);
    }
    SM_CHECK(sm_trails_start(&f->trails, &query));
    f->trails.was_cut = f->has_marked_paths; /* those marks hide the longer paths */
    f->has_marked_paths = false;
    return RC_OK;
}

static sm_rc distance(sm_path_finder *f, sm_vertex root, sm_vertex from, uint32_t most, bool marks_paths,
                      uint32_t *out) {
    bool avoids = f->request.claims && f->request.claims->count;
    f->two_sided.forward = &f->inward[avoids];
    f->two_sided.backward = &f->outward[avoids];
    f->two_sided.avoided = avoids ? f->request.claims : NULL;
    return sm_two_sided_distance(&f->two_sided, f->request.job, from, root, most, marks_paths, out);
}

static sm_rc length_by_listing(sm_path_finder *f, sm_vertex root, sm_vertex leaf, uint32_t *out) {
    bool is_found = false;
    for (*out = f->request.rel->least_hops; *out <= f->request.rel->most_hops; ++*out) {
        SM_CHECK(sm_finder_walk_between(f, root, leaf, *out, *out));
        sm_rc rc = sm_trails_next(&f->trails, &is_found);
        sm_trails_stop(&f->trails);
        if (rc != RC_OK || is_found) return rc;
    }
    *out = SM_NONE;
    return RC_OK;
}

/* Once a path is as long as the lower bound, its best way on is a shortest one over the edges that are left.
 */
static sm_rc length_by_prefixes(sm_path_finder *f, sm_vertex root, sm_vertex leaf, sm_length_goal goal,
                                uint32_t *out) {
    sm_rc rc = RC_OK;
    uint32_t least = f->request.rel->least_hops, most = f->request.rel->most_hops;
    sm_trail_query query = query_between(f, root, leaf, least, most);
    query.lists_prefixes = true;
    *out = SM_NONE;
    SM_TRY(sm_trails_start(&f->trails, &query));
    while (*out == SM_NONE || (goal != LENGTH_ANY && *out > least)) {
        bool is_found;
        uint32_t rest;
        SM_TRY(sm_trails_next(&f->trails, &is_found));
        if (!is_found) break;
        SM_TRY(distance(f, root, sm_trails_end(&f->trails), SM_MIN(most, *out - 1) - least, false, &rest));
        if (rest != SM_NONE) *out = least + rest;
    }
done:
    sm_trails_stop(&f->trails);
    return rc;
}

sm_rc sm_finder_length(sm_path_finder *f, sm_vertex root, sm_vertex leaf, sm_length_goal goal,
                       uint32_t *out) {
    const sm_pattern_rel *rel = f->request.rel;
    SM_CHECK(distance(f, root, leaf, rel->most_hops, goal == LENGTH_AND_PATHS, out));
    f->has_marked_paths = goal == LENGTH_AND_PATHS && *out != SM_NONE && *out >= rel->least_hops;
    if (*out >= rel->least_hops) return RC_OK;
    bool has_few_lengths = rel->most_hops - rel->least_hops < 2;
    return has_few_lengths ? length_by_listing(f, root, leaf, out)
                           : length_by_prefixes(f, root, leaf, goal, out);
}
