/* Bit matrices against plain searches, with plenty of memory and with so little that layers are files of many
 * tiles, tables spill and a window holds only a part of the targets. */
#include "tests/join/one_relationship.h"

#include <stdlib.h>
#include <string.h>

#include "join/expand/matrix.h"
#include "join/expand/vexpand.h"

enum { VERTICES = 4000, EDGES = 7000, HUB_EDGES = 2500, HUB = 1234 };
#define PLENTY (32 * SM_MIB)
#define SCARCE (96 * SM_KIB)

static int build_graph(void **state) {
    scene *s = *state = scene_create(VERTICES);
    sm_random random = {5};
    for (int i = 0; i < EDGES; i++) {
        sm_vertex source = (sm_vertex)sm_random_below(&random, VERTICES - 50);
        scene_add_edge(s, source, i % 100 ? (sm_vertex)sm_random_below(&random, VERTICES - 50) : source);
    }
    for (int i = 0; i < HUB_EDGES; i++) scene_add_edge(s, (sm_vertex)sm_random_below(&random, 300) * 13, HUB);
    scene_store(s);
    return 0;
}

static int release_graph(void **state) {
    scene_release(*state);
    return 0;
}

/* Every `stride`th vertex of a range. */
typedef struct {
    sm_vertex first, end;
    uint32_t stride;
} side;

static const side FEW = {100, 3900, 190}, OTHER_FEW = {7, VERTICES, 130}, SOME = {70, 3990, 7},
                  MANY = {0, VERTICES, 3}, RANGE = {1000, 1600, 1}, ALL = {0, VERTICES, 1};

typedef struct {
    uint64_t bits[VERTICES / 64 + 1];
    sm_ranking ranking;
} ranked_side;

static void rank_side(const scene *s, side from, ranked_side *out) {
    memset(out->bits, 0, sizeof out->bits);
    sm_candidates set = {{from.first, from.end}, true, from.stride > 1 ? out->bits : NULL, 0};
    for (sm_vertex v = from.first; v < from.end; v += from.stride) {
        sm_bit_set(out->bits, v - sm_candidates_origin(&set));
        set.count++;
    }
    sm_ranking_init(&out->ranking, s->fixture->job, &set, &(size_t){SM_MIB});
}

typedef struct {
    const sm_bit_window *window;
    bool by_distance, root_is_to;
    uint32_t *lengths; /* by rank of the source and by target */
    size_t pairs;
    uint8_t *seen; /* likewise */
    size_t visits;
} checker;

static void check_pair(checker *c, uint32_t root, uint32_t leaf) {
    const sm_bit_window *window = c->window;
    assert_true(leaf < window->leaves->size);
    sm_vertex target =
        c->root_is_to ? sm_ranked_vertex(window->roots, root) : sm_ranked_vertex(window->leaves, leaf);
    size_t pair = (size_t)(c->root_is_to ? leaf : root) * VERTICES + target;
    assert_int_not_equal(c->lengths[pair], SM_NONE);
    assert_int_equal(c->seen[pair]++, 0);
    if (c->by_distance) assert_int_equal(window->hops, c->lengths[pair]);
}

static sm_rc check_window(void *context) {
    checker *c = context;
    const sm_bit_window *window = c->window;
    c->visits++;
    for (uint32_t root = window->first_row; root < window->first_row + window->rows; root++) {
        const uint64_t *row = sm_bit_window_row(window, sm_ranked_vertex(window->roots, root));
        for (uint32_t bit = 0; bit < window->words * 64; bit++)
            if (sm_bit(row, bit)) check_pair(c, root, window->first_word * 64 + bit);
    }
    return RC_OK;
}

static void check_matrix(const scene *s, const sm_matrix_request *request, checker c) {
    sm_job *job = s->fixture->job;
    sm_matrix *matrix;
    sm_assert_ok(job, sm_matrix_create(request, &matrix));
    c.window = sm_matrix_window(matrix);
    c.by_distance = request->by_distance;
    c.root_is_to = request->root;
    memset(c.seen, 0, c.pairs);
    sm_assert_ok(job, sm_matrix_each_window(matrix, request->roots->set.range, request->leaves->set.range,
                                            check_window, &c));
    for (size_t pair = 0; pair < c.pairs; pair++)
        if (c.lengths[pair] != SM_NONE && !c.seen[pair]) fail_msg("pair %zu is missing", pair);
    bool is_large = SM_MAX(request->roots->size, request->leaves->size) > SM_LANES;
    if (!c.by_distance) assert_int_equal(c.visits > 1, request->memory == SCARCE && is_large);
    sm_matrix_release(matrix);
}

static uint64_t take_counter(const scene *s, sm_job_counter counter) {
    return atomic_exchange(&s->fixture->job->counters[counter], 0);
}

static checker find_all_lengths(const scene *s, const sm_ranking *sources, const sm_ranking *targets) {
    checker c = {.pairs = (size_t)sources->size * VERTICES};
    c.lengths = malloc(c.pairs * sizeof *c.lengths);
    c.seen = malloc(c.pairs);
    assert_true(c.lengths && c.seen);
    for (uint32_t rank = 0; rank < sources->size; rank++) {
        uint32_t *lengths = c.lengths + (size_t)rank * VERTICES;
        scene_find_lengths(s, sm_ranked_vertex(sources, rank), lengths);
        for (sm_vertex v = 0; v < VERTICES; v++)
            if (!sm_ranking_has(targets, v) || !sm_ranking_has(sources, sm_ranked_vertex(sources, rank)))
                lengths[v] = SM_NONE;
    }
    return c;
}

/* From either end as the root, which turns one of the two. Returns the bytes mapped with scarce memory. */
static uint64_t check_sides(scene *s, side from, side to, bool is_directed, uint32_t least, uint32_t most) {
    ranked_side ends[2];
    rank_side(s, from, &ends[0]);
    rank_side(s, to, &ends[1]);
    s->rel.is_directed = is_directed;
    s->rel.least_hops = least;
    s->rel.most_hops = most;
    checker c = find_all_lengths(s, &ends[0].ranking, &ends[1].ranking);
    uint64_t mapped = 0;
    for (uint32_t variant = 0; variant < 8; variant++) {
        uint32_t root = variant & 1;
        const sm_ranking *roots = &ends[root].ranking, *leaves = &ends[!root].ranking;
        sm_matrix_request request = {&s->matching, 0,
                                     root,         roots,
                                     leaves,       roots->size < leaves->size,
                                     variant & 2,  variant & 4 ? SCARCE : PLENTY};
        check_matrix(s, &request, c);
        mapped += take_counter(s, COUNTER_MATRIX_BYTES_MAPPED);
        if (request.memory == PLENTY) assert_int_equal(mapped, 0);
    }
    free(c.lengths);
    free(c.seen);
    sm_ranking_release(&ends[0].ranking);
    sm_ranking_release(&ends[1].ranking);
    return mapped;
}

static void hops_over_the_whole_graph(void **state) {
    take_counter(*state, COUNTER_SPILL_BYTES_READ);
    assert_true(check_sides(*state, MANY, ALL, true, 1, 3) >= (uint64_t)2 * VERTICES * sizeof(sm_lanes));
    assert_true(take_counter(*state, COUNTER_SPILL_BYTES_READ) > 0);
    assert_true(check_sides(*state, RANGE, MANY, false, 2, 4) > 0);
    check_sides(*state, MANY, SOME, true, 3, 3);
}

static void few_sources_push(void **state) {
    for (uint32_t most = 0; most <= 5; most++) check_sides(*state, FEW, ALL, most % 2, most / 2, most);
    check_sides(*state, MANY, FEW, true, 1, 3);
}

static void both_ends_grow(void **state) {
    for (uint32_t most = 1; most <= 8; most++)
        for (uint32_t least = 0; least <= most; least += 1 + least)
            check_sides(*state, FEW, OTHER_FEW, (least + most) % 3, least, most);
    check_sides(*state, SOME, RANGE, true, 1, 2);
    check_sides(*state, SOME, SOME, false, 0, 3);
}

static void unbounded_or_beyond_the_diameter(void **state) {
    assert_true(check_sides(*state, FEW, MANY, true, 1, SM_NONE) > 0);
    check_sides(*state, SOME, RANGE, false, 0, SM_NONE);
    check_sides(*state, OTHER_FEW, FEW, true, 6, SM_NONE);
    check_sides(*state, FEW, OTHER_FEW, true, 2, 1000000000);
}

typedef struct {
    uint32_t hops, first_columns, widest, last_columns;
} course;

static course expand(scene *s, uint32_t most) {
    ranked_side sources, targets;
    rank_side(s, FEW, &sources);
    rank_side(s, OTHER_FEW, &targets);
    s->rel.is_directed = true;
    s->rel.least_hops = 1;
    s->rel.most_hops = most;
    sm_job *job = s->fixture->job;
    sm_vexpand *x;
    sm_assert_ok(job, sm_vexpand_create(&(sm_vexpand_request){&s->matching, 0, false, &sources.ranking,
                                                              &targets.ranking, PLENTY},
                                        &x));
    sm_assert_ok(job, sm_vexpand_start(x, 0));
    course seen = {0};
    for (bool has_advanced = true; has_advanced;) {
        sm_assert_ok(job, sm_vexpand_advance(x, &has_advanced));
        seen.hops = sm_vexpand_now(x).hops;
        seen.last_columns = sm_vexpand_now(x).now->ranking->size;
        if (seen.hops == 1) seen.first_columns = seen.last_columns;
        seen.widest = SM_MAX(seen.widest, seen.last_columns);
    }
    sm_vexpand_release(x);
    sm_ranking_release(&sources.ranking);
    sm_ranking_release(&targets.ranking);
    return seen;
}

static void layers_are_narrow_near_the_ends_and_stop_at_the_fixed_point(void **state) {
    course short_way = expand(*state, 4), long_way = expand(*state, 8), endless = expand(*state, SM_NONE);
    assert_int_equal(short_way.hops, 4);
    assert_true(short_way.widest < VERTICES / 4);
    assert_true(long_way.widest >= VERTICES - 100);
    assert_true(long_way.first_columns < 100 && long_way.last_columns < 100);
    assert_in_range(endless.hops, 10, 60);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(hops_over_the_whole_graph), cmocka_unit_test(few_sources_push),
        cmocka_unit_test(both_ends_grow), cmocka_unit_test(unbounded_or_beyond_the_diameter),
        cmocka_unit_test(layers_are_narrow_near_the_ends_and_stop_at_the_fixed_point)};
    return cmocka_run_group_tests(tests, build_graph, release_graph);
}
