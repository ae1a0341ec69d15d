#include "star/prune/search.h"

#include <string.h>

enum {
    STEPS_BETWEEN_CHECKS = 1 << 14,
    TEST_STEPS = 16,
    MARKS_ADVANTAGE = 32, /* looking a vertex up in the marks is this much quicker than in a list */
    ROOT_NUMBER_BITS = 24,
};

void sm_searcher_enter(sm_searcher *s, sm_vertex root) {
    s->bound[0] = root;
    if (++s->root_number >> ROOT_NUMBER_BITS) {
        memset(s->dead_ends, 0, sizeof *s->dead_ends << s->dead_end_bits);
        s->root_number = 1;
    }
}

static void mark_root(sm_searcher *s) {
    sm_slice row = sm_neighbours_in(s->pruner, s->route->marked_list, s->bound[0]);
    for (size_t i = 0; i < row.count; i++) sm_bit_set(s->marks, row.ids[i]);
    s->is_marked = true;
}

void sm_searcher_leave(sm_searcher *s) {
    if (!s->is_marked) return;
    sm_slice row = sm_neighbours_in(s->pruner, s->route->marked_list, s->bound[0]);
    for (size_t i = 0; i < row.count; i++) s->marks[row.ids[i] / 64] = 0;
    s->is_marked = false;
}

static bool must_abandon(sm_searcher *s) {
    if (SM_LIKELY(s->steps < s->next_check)) return false;
    if (s->rc == RC_OK) s->rc = sm_job_check(s->pruner->job);
    if (s->rc != RC_OK || s->steps >= s->most_steps || (s->is_over && *s->is_over)) return true;
    s->next_check = SM_MIN(s->steps + STEPS_BETWEEN_CHECKS, s->most_steps);
    return false;
}

static void fail(sm_searcher *s, sm_rc rc) {
    s->rc = rc;
    s->next_check = 0;
}

static sm_rc fetch_from_store(sm_searcher *s, uint32_t link, sm_vertex vertex, sm_slice *out) {
    sm_walker *walker = s->lane->walker;
    sm_entries piece = {.ids = s->lane->piece};
    sm_vertex next = 0;
    size_t entries = 0;
    s->steps += SM_FETCH_STEPS;
    SM_CHECK(sm_walker_start(walker, vertex, &next));
    if (next == vertex) SM_CHECK(sm_walker_next_piece(walker, &entries));
    if (entries) SM_CHECK(sm_walker_select(walker, s->route->links[link].list, &piece));
    sm_vertex *ids = s->fetched + (size_t)link * SM_FETCHED_ENTRIES;
    *out = (sm_slice){ids, SM_MIN(piece.count, SM_FETCHED_ENTRIES)};
    memcpy(ids, piece.ids, out->count * sizeof *ids);
    return RC_OK;
}

static inline void fetch(sm_searcher *s, uint32_t link) {
    sm_route_link from = s->route->links[link];
    if (SM_LIKELY(!s->fetched)) {
        s->rows[link] = sm_neighbours_in(s->pruner, from.list, s->bound[from.level]);
        return;
    }
    s->rows[link].count = 0;
    sm_rc rc = fetch_from_store(s, link, s->bound[from.level], &s->rows[link]);
    if (rc != RC_OK) fail(s, rc);
}

static inline bool is_marked(const sm_searcher *s, uint32_t link) {
    return s->is_marked && s->route->links[link].level == 0 &&
           s->route->links[link].list == s->route->marked_list;
}

/* The rows of the step's links have been fetched, except for its loops. */
static bool has_links(sm_searcher *s, uint32_t level, uint32_t source) {
    const sm_route_step *step = &s->route->steps[level];
    sm_vertex vertex = s->bound[level];
    for (uint32_t link = step->first_link; link < step->first_link + step->link_count; link++) {
        if (link == source) continue;
        if (is_marked(s, link)) {
            if (!sm_bit(s->marks, vertex)) return false;
            continue;
        }
        if (s->route->links[link].level == level) fetch(s, link);
        sm_slice row = s->rows[link];
        size_t at = sm_count_below(row.ids, row.count, vertex);
        if (at == row.count || row.ids[at] != vertex) return false;
    }
    return true;
}

static bool passes_tests(sm_searcher *s, const sm_route_step *step) {
    sm_tester *tester = &s->lane->tester;
    bool holds = true;
    for (uint32_t i = 0; i < step->tests.count && holds; i++) {
        const sm_test *test = &s->pruner->model.pattern->tests[step->tests.items[i]];
        for (const uint32_t *node = test->nodes.items; node < test->nodes.items + test->nodes.count; node++)
            tester->binding.nodes[*node] = s->bound[s->route->levels[*node]];
        s->steps += TEST_STEPS;
        sm_rc rc = sm_tester_holds(tester, test, &holds);
        if (rc != RC_OK) fail(s, rc);
        holds &= rc == RC_OK;
    }
    return holds;
}

/* Binds the vertex, which has the step's role. A level that already holds it is added to `blame`. */
static bool admits(sm_searcher *s, uint32_t level, sm_vertex vertex, uint32_t source, sm_small_set *blame) {
    const sm_route_step *step = &s->route->steps[level];
    s->bound[level] = vertex;
    if (!has_links(s, level, source)) return false;
    for (uint32_t i = 0; i < step->apart.count; i++) {
        if (s->bound[step->apart.items[i]] != vertex) continue;
        sm_bit_set(blame->words, step->apart.items[i]);
        return false;
    }
    return passes_tests(s, step);
}

static void add_all(sm_small_set *to, const sm_small_set *more) {
    for (size_t i = 0; i < SM_COUNT_OF(to->words); i++) to->words[i] |= more->words[i];
}

static bool blames_only_root(const sm_small_set *blame) {
    uint64_t others = blame->words[0] >> 1;
    for (size_t i = 1; i < SM_COUNT_OF(blame->words); i++) others |= blame->words[i];
    return !others;
}

static sm_try_outcome extend(sm_searcher *s, uint32_t level, sm_small_set *blame);

/* Goes on from a level that has just been bound. `*jumps`: no other vertex there would do better. */
static sm_try_outcome descend(sm_searcher *s, uint32_t level, sm_small_set *blame, bool *jumps) {
    if (level + 1 == s->route->step_count) return TRY_FOUND;
    uint64_t key = ((uint64_t)s->root_number << 8 | level) << 32 | s->bound[level];
    uint64_t *dead_end =
        level < 2 ? NULL : &s->dead_ends[key * 0x9e3779b97f4a7c15U >> (64 - s->dead_end_bits)];
    if (dead_end && *dead_end == key) {
        sm_bit_set(blame->words, 0);
        return TRY_FAILED;
    }
    sm_small_set below = {{0}};
    sm_try_outcome outcome = extend(s, level + 1, &below);
    if (outcome != TRY_FAILED) return outcome;
    if ((*jumps = !sm_bit(below.words, level))) {
        *blame = below;
        return TRY_FAILED;
    }
    below.words[level / 64] ^= (uint64_t)1 << level % 64;
    if (dead_end && blames_only_root(&below)) *dead_end = key;
    add_all(blame, &below);
    return TRY_FAILED;
}

/* Fetches the step's rows, and returns the link whose row is the cheapest to go through, or SM_NONE. */
static uint32_t choose_source(sm_searcher *s, uint32_t level) {
    const sm_route_step *step = &s->route->steps[level];
    uint32_t best = SM_NONE;
    size_t least = SIZE_MAX;
    for (uint32_t link = step->first_link; link < step->first_link + step->link_count; link++) {
        if (s->route->links[link].level == level) continue;
        fetch(s, link);
        size_t cost = s->rows[link].count * (is_marked(s, link) ? MARKS_ADVANTAGE : 1);
        if (cost < least) best = link;
        least = SM_MIN(least, cost);
    }
    return best;
}

/* The vertices that a level may try: a row, or for a node with no link every vertex of its role. */
typedef struct {
    const uint64_t *role, *sieve;
    const sm_vertex *at, *end;
    sm_vertex next, limit;
} choices;

static choices choices_for(const sm_searcher *s, uint32_t level, uint32_t source) {
    const sm_route_step *step = &s->route->steps[level];
    const uint64_t *role = s->pruner->roles[step->node];
    sm_vertex least = step->twin == SM_NONE ? 0 : s->bound[step->twin] + 1;
    if (source == SM_NONE)
        return (choices){role, role, .next = least, .limit = s->pruner->model.facts->domains[step->node].end};
    sm_slice row = s->rows[source];
    choices all = {role, role, row.ids + (least ? sm_count_below(row.ids, row.count, least) : 0),
                   .end = row.ids + row.count};
    for (uint32_t link = step->first_link; link < step->first_link + step->link_count; link++)
        if (link != source && is_marked(s, link)) all.sieve = s->marks;
    return all;
}

static inline sm_vertex take_choice(sm_searcher *s, choices *c) {
    const sm_vertex *at = c->at;
    while (at != c->end && !(sm_shared_bit(c->sieve, *at) && sm_shared_bit(c->role, *at))) at++;
    s->steps += (uint64_t)(at - c->at) + 1;
    c->at = at == c->end ? at : at + 1;
    if (at != c->end) return *at;
    for (; c->next < c->limit; s->steps++) {
        uint64_t word = __atomic_load_n(&c->role[c->next / 64], __ATOMIC_RELAXED) >> c->next % 64;
        uint64_t found = word ? c->next + (uint64_t)__builtin_ctzll(word) : c->next | 63;
        c->next = (sm_vertex)SM_MIN(found + 1, c->limit);
        if (word) return (sm_vertex)found;
    }
    return SM_NONE;
}

static sm_try_outcome extend(sm_searcher *s, uint32_t level, sm_small_set *blame) {
    uint32_t source = choose_source(s, level);
    choices left = choices_for(s, level, source);
    uint32_t next_list = level == 1 && left.at && !s->fetched ? s->route->steps[level].next_list : SM_NONE;
    const sm_slice row = {left.at, (size_t)(left.end - left.at)};
    size_t tried = 0;
    for (sm_vertex vertex; (vertex = take_choice(s, &left)) != SM_NONE;) {
        if (must_abandon(s)) return TRY_ABANDONED;
        if (next_list != SM_NONE)
            sm_prefetch_ahead(s->pruner, next_list, row, tried++ ? (size_t)(left.at - row.ids) - 1 : 0);
        if (!admits(s, level, vertex, source, blame)) continue;
        bool jumps = false;
        sm_try_outcome outcome = descend(s, level, blame, &jumps);
        if (outcome != TRY_FAILED || jumps) return outcome;
    }
    add_all(blame, &s->route->steps[level].parents);
    return must_abandon(s) ? TRY_ABANDONED : TRY_FAILED;
}

sm_try_outcome sm_searcher_try(sm_searcher *s, sm_vertex second, bool *is_hopeless) {
    sm_small_set blame = {{0}};
    uint32_t last = second != SM_NONE;
    *is_hopeless = false;
    s->next_check = SM_MIN(s->next_check, s->most_steps);
    if (!s->is_marked && s->marks && s->route->marked_list != SM_NONE) mark_root(s);
    bool is_admitted = admits(s, 0, s->bound[0], SM_NONE, &blame);
    if (is_admitted && last) {
        /* A lone link is the arc that the neighbour came by. */
        const sm_route_step *step = &s->route->steps[1];
        if (step->link_count > 1) choose_source(s, 1);
        is_admitted = admits(s, 1, second, step->link_count > 1 ? SM_NONE : step->first_link, &blame);
    }
    if (!is_admitted) return s->rc == RC_OK ? TRY_FAILED : TRY_ABANDONED;
    sm_try_outcome outcome = descend(s, last, &blame, is_hopeless);
    *is_hopeless &= !sm_bit(blame.words, 0);
    return outcome;
}
