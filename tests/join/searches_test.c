/* The searches from single vertices against plain ones, with steps from the store and from memory. */
#include "tests/join/one_relationship.h"

#include <stdlib.h>

#include "join/expand/finder.h"

typedef struct {
    sm_job *job;
    sm_arena arena;
    sm_facts facts;
    sm_tester tester;
    sm_hop_cache *cache;
    sm_claims claims;
    sm_path_finder finder;
} searcher;

static void open_searcher(const scene *s, size_t cache_bytes, size_t guide_bytes, searcher *out) {
    sm_job *job = s->fixture->job;
    *out = (searcher){job, .arena = {.job = job}};
    sm_assert_ok(job, sm_facts_derive(&out->arena, sm_store_catalog(s->store), &s->pattern, &out->facts));
    sm_assert_ok(job, sm_tester_init(&out->tester, &s->matching, 0));
    sm_assert_ok(job, sm_hop_cache_create(&s->matching, &out->facts, cache_bytes, &out->cache));
    sm_finder_init(&out->finder, &(sm_finder_request){job, out->cache, &out->tester, 0, &s->rel, false,
                                                      &out->claims, guide_bytes});
}

static void close_searcher(searcher *x) {
    assert_int_equal(x->claims.count, 0);
    sm_finder_release(&x->finder);
    sm_claims_release(&x->claims);
    sm_hop_cache_release(x->cache);
    sm_tester_release(&x->tester);
    sm_arena_release(&x->arena);
}

/* ---- Trails ---- */

typedef struct {
    uint64_t count, checksum;
} tally;

static uint64_t with_step(uint64_t hash, sm_edge edge, sm_vertex vertex) {
    return sm_random_next(&(sm_random){hash + edge}) + vertex;
}

/* `firsts` is where each vertex's edges start. */
static void add_plain_trails(const scene *s, const size_t *firsts, bool *is_used, sm_vertex vertex,
                             uint64_t hash, tally *out) {
    out->count++;
    out->checksum += hash;
    for (size_t e = firsts[vertex]; e < firsts[vertex + 1]; e++) {
        if (is_used[e]) continue;
        is_used[e] = true;
        sm_vertex next = s->edges[e].target;
        add_plain_trails(s, firsts, is_used, next, with_step(hash, s->edge_ids[e], next), out);
        is_used[e] = false;
    }
}

static tally list_trails(searcher *x, sm_vertex root) {
    tally listed = {0};
    sm_trails *trails = &x->finder.trails;
    sm_assert_ok(x->job, sm_finder_walk_out(&x->finder, root, 0, SM_NONE));
    for (bool is_found;; listed.count++) {
        sm_assert_ok(x->job, sm_trails_next(trails, &is_found));
        if (!is_found) break;
        uint64_t hash = 0;
        for (size_t i = 1; i <= trails->length; i++)
            hash = with_step(hash, trails->items[2 * i - 1].edge, trails->items[2 * i].node);
        listed.checksum += hash;
    }
    sm_trails_stop(trails);
    return listed;
}

/* A ring of hubs with one chord, whose other edges are dead ends. Each list comes in pieces, the way on lies
 * somewhere inside it, and the lists along one path are more than a search keeps. */
static void trails_through_hubs(void **state) {
    (void)state;
    enum { HUBS = 24, SPACING = 400, VERTICES = HUBS * SPACING };
    scene *s = scene_create(VERTICES);
    static size_t firsts[VERTICES + 1];
    for (sm_vertex hub = 0; hub < VERTICES; firsts[++hub] = s->edge_count) {
        if (hub % SPACING) continue;
        for (sm_vertex v = 0; v < VERTICES; v++)
            if (v % SPACING && (v + hub / SPACING) % 9) scene_add_edge(s, hub, v);
        scene_add_edge(s, hub, (hub + SPACING) % VERTICES);
        if (hub == 15 * SPACING) scene_add_edge(s, hub, 3 * SPACING);
    }
    scene_store(s);
    tally wanted = {0};
    bool *is_used = calloc(s->edge_count, sizeof *is_used);
    assert_non_null(is_used);
    add_plain_trails(s, firsts, is_used, 5 * SPACING, 0, &wanted);
    free(is_used);
    for (int may_load = 0; may_load < 2; may_load++) {
        searcher x;
        open_searcher(s, may_load ? 64 * SM_MIB : 0, 0, &x);
        for (int round = 0; round < 2; round++) {
            tally got = list_trails(&x, 5 * SPACING);
            assert_int_equal(got.count, wanted.count);
            assert_int_equal(got.checksum, wanted.checksum);
        }
        assert_int_equal(x.finder.outward[1].window != NULL, may_load);
        assert_true(x.finder.trails.saved_capacity[0] < (size_t)VERTICES * HUBS / 2);
        close_searcher(&x);
    }
    scene_release(s);
}

/* ---- Distances ---- */

enum { CROWD = 3000, TAIL = 700, LONERS = 8000 };

/* A crowd turns a ball into an array, and its tail then leads further than a byte can say. */
static scene *crowd_with_a_tail(void) {
    scene *s = scene_create(CROWD + TAIL + LONERS);
    sm_random random = {9};
    for (sm_vertex v = 0; v < 3 * CROWD; v++)
        scene_add_edge(s, v % CROWD, (sm_vertex)sm_random_below(&random, CROWD));
    for (sm_vertex v = CROWD; v < CROWD + TAIL; v++) scene_add_edge(s, v - 1, v);
    scene_store(s);
    return s;
}

static void check_distances(const scene *s, searcher *x, sm_vertex root) {
    static uint32_t wanted[CROWD + TAIL + LONERS];
    scene_find_lengths(s, root, wanted);
    for (sm_vertex leaf = 0; leaf < CROWD + TAIL + 50; leaf += 23) {
        uint32_t length;
        sm_assert_ok(x->job, sm_finder_length(&x->finder, root, leaf, LENGTH_AND_PATHS, &length));
        assert_int_equal(length, wanted[leaf]);
        if (length == SM_NONE) continue;
        bool is_found;
        sm_trails *trails = &x->finder.trails;
        sm_assert_ok(x->job, sm_finder_walk_between(&x->finder, root, leaf, length, length));
        sm_assert_ok(x->job, sm_trails_next(trails, &is_found));
        assert_true(is_found);
        for (size_t i = 0; i <= length; i++) assert_int_equal(wanted[trails->items[2 * i].node], length - i);
        sm_trails_stop(trails);
    }
}

static void shortest_paths_with_a_guide_of_any_size(void **state) {
    (void)state;
    static const size_t guide_bytes[] = {0, 2 * SM_KIB, 16 * SM_KIB, SM_MIB};
    scene *s = crowd_with_a_tail();
    for (size_t i = 0; i < 2 * SM_COUNT_OF(guide_bytes); i++) {
        searcher x;
        s->rel.is_directed = i % 2;
        open_searcher(s, i % 3 ? 16 * SM_MIB : 0, guide_bytes[i / 2], &x);
        check_distances(s, &x, 17);
        check_distances(s, &x, CROWD + TAIL / 2);
        close_searcher(&x);
    }
    scene_release(s);
}

/* Returns the forms that it took, a bit for each. */
static unsigned grow_whole_ball(const scene *s, searcher *x, sm_vertex centre) {
    static uint32_t wanted[CROWD + TAIL + LONERS];
    scene_find_lengths(s, centre, wanted);
    sm_ball *ball = &x->finder.guide;
    sm_assert_ok(x->job, sm_ball_start(ball, centre));
    unsigned forms = 0;
    for (bool is_cut; !sm_ball_is_exhausted(ball); forms |= 1U << ball->form) {
        sm_assert_ok(x->job, sm_ball_grow(ball, &(sm_ball_growth){.hops = &x->finder.outward[0]}, &is_cut));
        assert_false(is_cut);
    }
    for (sm_vertex v = 0; v < s->vertex_count; v++) assert_int_equal(sm_ball_distance(ball, v), wanted[v]);
    return forms;
}

static void a_ball_takes_the_smallest_form_that_holds_it(void **state) {
    (void)state;
    scene *s = crowd_with_a_tail();
    searcher x;
    open_searcher(s, 0, 0, &x);
    assert_int_equal(grow_whole_ball(s, &x, 17), 1 << BALL_TABLE | 1 << BALL_BYTES | 1 << BALL_WORDS);
    assert_int_equal(grow_whole_ball(s, &x, CROWD), 1 << BALL_TABLE | 1 << BALL_WORDS);
    assert_int_equal(grow_whole_ball(s, &x, CROWD + TAIL - 200), 1 << BALL_TABLE);
    close_searcher(&x);
    scene_release(s);
}

/* ---- State that does not fit ---- */

enum { MANY = 300000, LONG_TAIL = 300 };

/* A tail leads from vertex 0 to a crowd, further than a byte can say. */
static scene *tail_with_a_large_crowd(void) {
    scene *s = scene_create(MANY);
    sm_random random = {4};
    for (sm_vertex v = 1; v <= LONG_TAIL; v++) scene_add_edge(s, v - 1, v);
    for (sm_vertex v = 1; v < 100; v++) scene_add_edge(s, LONG_TAIL, LONG_TAIL + v);
    for (size_t i = 0; i < 2 * (size_t)MANY; i++)
        scene_add_edge(s, LONG_TAIL + i / 2 % (MANY - LONG_TAIL),
                       LONG_TAIL + sm_random_below(&random, MANY - LONG_TAIL));
    scene_store(s);
    return s;
}

static void check_paged_ball(const scene *s, searcher *x, sm_vertex centre, uint32_t *wanted) {
    scene_find_lengths(s, centre, wanted);
    sm_ball *ball = &x->finder.guide;
    sm_assert_ok(x->job, sm_ball_start(ball, centre));
    for (bool is_cut; !sm_ball_is_exhausted(ball);)
        sm_assert_ok(x->job, sm_ball_grow(ball, &(sm_ball_growth){.hops = &x->finder.outward[0]}, &is_cut));
    for (sm_vertex v = 0; v < MANY; v++) assert_int_equal(sm_ball_distance(ball, v), wanted[v]);
}

static void check_paged_bfs(searcher *x, sm_vertex source, const uint32_t *wanted) {
    sm_bfs *bfs = &x->finder.bfs;
    size_t reached = 0, reachable = 0;
    sm_assert_ok(x->job, sm_bfs_start(bfs, x->job, MANY, source, 0));
    while (!bfs->is_exhausted) {
        SM_EACH_WORD(word, &bfs->frontier) {
            for (uint64_t left = sm_vertex_set_word(&bfs->frontier, word); left; left &= left - 1, reached++)
                assert_int_equal(wanted[sm_first_of_word(word, left)], bfs->hops);
        }
        sm_assert_ok(x->job, sm_bfs_advance(bfs, x->job, &x->finder.outward[0]));
    }
    for (sm_vertex v = 0; v < MANY; v++) reachable += wanted[v] != SM_NONE;
    assert_int_equal(reached, reachable);
}

static void searches_page_their_state(void **state) {
    (void)state;
    static uint32_t wanted[MANY];
    scene *s = tail_with_a_large_crowd();
    searcher x;
    open_searcher(s, 16 * SM_MIB, 0, &x);
    sm_assert_ok(x.job, sm_hops_review(&x.finder.outward[0], MANY));
    assert_non_null(x.finder.outward[0].window);
    for (sm_vertex centre = 0; centre <= LONG_TAIL; centre += LONG_TAIL) {
        sm_fixture_leave_memory(s->fixture, 200 * SM_KIB);
        check_paged_ball(s, &x, centre, wanted);
        sm_fixture_leave_memory(s->fixture, 100 * SM_KIB);
        check_paged_bfs(&x, centre, wanted);
    }
    assert_true(x.finder.guide.bytes.frames && x.finder.guide.words.frames && x.finder.bfs.next.bits.frames);
    assert_true(x.job->counters[COUNTER_SPILL_BYTES_READ] > 0);
    close_searcher(&x);
    scene_release(s);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(trails_through_hubs),
                                       cmocka_unit_test(searches_page_their_state),
                                       cmocka_unit_test(shortest_paths_with_a_guide_of_any_size),
                                       cmocka_unit_test(a_ball_takes_the_smallest_form_that_holds_it)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
