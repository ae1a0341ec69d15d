#include "join/expand/ball.h"

#include <stdlib.h>

#include "storage/runtime/memory.h"

enum { FIRST_SLOTS = 256, VERTICES_BETWEEN_CHECKS = 256, MOST_DENSE_RADIUS = UINT8_MAX - 1 };
/* About what a member of the hash table takes, with the slack of the arrays and of their growing. */
enum { MEMBER_BYTES = 80 };
static const char PURPOSE[] = "the nodes that a search has reached";

static sm_rc grow_slots(sm_ball *ball) {
    sm_ball old = *ball;
    size_t slots = old.slots ? 2 * (old.mask + 1) : FIRST_SLOTS;
    sm_ball_slot *table = sm_alloc_zeroed(ball->job, slots * sizeof *table, PURPOSE);
    if (!table) return RC_LIMIT;
    ball->slots = table;
    ball->mask = slots - 1;
    for (size_t i = 0; old.slots && i <= old.mask; i++)
        if (old.slots[i].epoch == old.epoch) *sm_ball_slot_of(ball, old.slots[i].vertex) = old.slots[i];
    sm_free(old.slots);
    return RC_OK;
}

static sm_rc add_to_table(sm_ball *ball, sm_vertex vertex, uint32_t distance) {
    if (2 * ball->count >= ball->mask) SM_CHECK(grow_slots(ball));
    if (ball->count == ball->capacity)
        SM_CHECK(
            sm_grow(ball->job, &ball->members, &ball->capacity, ball->count + 1, sizeof vertex, PURPOSE));
    *sm_ball_slot_of(ball, vertex) = (sm_ball_slot){vertex, distance, ball->epoch};
    ball->members[ball->count++] = vertex;
    return RC_OK;
}

static void clear_table(sm_ball *ball) {
    if (++ball->epoch == 0) {
        memset(ball->slots, 0, (ball->mask + 1) * sizeof *ball->slots);
        ball->epoch = 1;
    }
    ball->count = 0;
    ball->is_dense = false;
}

/* Leaves `members` as it is, for the rim that is being read. */
static void try_to_make_dense(sm_ball *ball) {
    if (!ball->bytes && !(ball->bytes = sm_try_alloc(ball->job, ball->vertex_count))) return;
    memset(ball->bytes, 0, ball->vertex_count);
    for (const sm_vertex *member = ball->members; member < ball->members + ball->count; member++)
        ball->bytes[*member] = (uint8_t)(sm_ball_distance(ball, *member) + 1);
    ball->is_dense = true;
}

static sm_rc make_sparse(sm_ball *ball) {
    clear_table(ball);
    for (int of_rim = 0; of_rim < 2; of_rim++)
        for (sm_vertex vertex = 0; vertex < ball->vertex_count; vertex++)
            if (ball->bytes[vertex] && (ball->bytes[vertex] > ball->radius) == of_rim)
                SM_CHECK(add_to_table(ball, vertex, ball->bytes[vertex] - 1U));
    return RC_OK;
}

static sm_rc add(sm_ball *ball, sm_vertex vertex) {
    if (ball->count == ball->vertex_count / MEMBER_BYTES + 1 && ball->radius < MOST_DENSE_RADIUS / 2)
        try_to_make_dense(ball);
    if (!ball->is_dense) return add_to_table(ball, vertex, ball->radius);
    ball->bytes[vertex] = (uint8_t)(ball->radius + 1);
    ball->count++;
    return RC_OK;
}

sm_rc sm_ball_start(sm_ball *ball, sm_vertex centre) {
    clear_table(ball);
    ball->centre = centre;
    ball->rim = ball->radius = 0;
    return add(ball, centre);
}

void sm_ball_release(sm_ball *ball) {
    sm_free(ball->bytes);
    sm_free(ball->slots);
    sm_free(ball->members);
}

static bool table_is_too_large(const sm_ball *ball, const sm_ball_growth *growth) {
    return growth->most_bytes && ball->count > growth->most_bytes / MEMBER_BYTES + 2;
}

static bool is_on_path(const sm_ball_growth *growth, sm_vertex vertex, uint32_t distance) {
    return !growth->path_length || sm_ball_distance(growth->other, vertex) == growth->path_length - distance;
}

static sm_rc add_list(sm_ball *ball, const sm_ball_growth *growth, sm_hop_list list, bool *is_cut) {
    for (size_t i = 0; i < list.count; i++) {
        sm_vertex vertex = list.ids[i];
        if (sm_ball_distance(ball, vertex) != SM_NONE || !is_on_path(growth, vertex, ball->radius) ||
            (growth->avoided && sm_is_claimed(growth->avoided, list.edges[i] & ~SM_EDGE_INCOMING)))
            continue;
        SM_CHECK(add(ball, vertex));
        if (!ball->is_dense && table_is_too_large(ball, growth)) return (*is_cut = true), RC_STOP;
        *is_cut |= growth->other && sm_ball_distance(growth->other, vertex) != SM_NONE;
        if (*is_cut && growth->stops_at_other) return RC_STOP;
    }
    return RC_OK;
}

/* The vertex is number `index` of the last rim. */
static sm_rc add_neighbours(sm_ball *ball, const sm_ball_growth *growth, sm_vertex vertex, size_t index,
                            bool *is_cut) {
    if (index % VERTICES_BETWEEN_CHECKS == 0) {
        SM_CHECK(sm_job_check(ball->job));
        SM_CHECK(sm_hops_review(growth->hops, 0));
    }
    sm_hop_list list = {.is_last = !is_on_path(growth, vertex, ball->radius - 1)};
    for (uint32_t piece = 0; !list.is_last; piece++) {
        SM_CHECK(sm_hops_read(growth->hops, vertex, piece, &list));
        SM_CHECK(add_list(ball, growth, list, is_cut));
    }
    return RC_OK;
}

static sm_rc add_rim(sm_ball *ball, const sm_ball_growth *growth, bool *is_cut) {
    size_t first = ball->rim, count = ball->count - first;
    ball->rim = ball->count;
    ball->radius++;
    if (ball->is_dense) {
        const uint8_t *at = ball->bytes, *end = at + ball->vertex_count;
        for (size_t i = 0; i < count; i++, at++) {
            at = memchr(at, (int)ball->radius, (size_t)(end - at));
            SM_CHECK(add_neighbours(ball, growth, (sm_vertex)(at - ball->bytes), i, is_cut));
        }
        return RC_OK;
    }
    if (!growth->hops->window) qsort(ball->members + first, count, sizeof(sm_vertex), sm_by_vertex);
    for (size_t i = 0; i < count; i++)
        SM_CHECK(add_neighbours(ball, growth, ball->members[first + i], i, is_cut));
    return RC_OK;
}

sm_rc sm_ball_grow(sm_ball *ball, const sm_ball_growth *growth, bool *is_cut) {
    bool outgrows_bytes = ball->is_dense && ball->radius == MOST_DENSE_RADIUS;
    if ((*is_cut = outgrows_bytes && table_is_too_large(ball, growth))) return RC_OK;
    if (outgrows_bytes) SM_CHECK(make_sparse(ball));
    sm_rc rc = add_rim(ball, growth, is_cut);
    return rc == RC_STOP ? RC_OK : rc;
}

sm_rc sm_two_sided_distance(sm_two_sided *s, sm_vertex from, sm_vertex to, uint32_t most, bool marks_paths,
                            uint32_t *distance) {
    SM_CHECK(sm_ball_start(&s->from, from));
    SM_CHECK(sm_ball_start(&s->to, to));
    *distance = SM_NONE;
    for (bool have_met = from == to; !have_met;) {
        if (s->from.radius + s->to.radius >= most || sm_ball_is_exhausted(&s->from) ||
            sm_ball_is_exhausted(&s->to))
            return RC_OK;
        bool is_forward = s->from.count - s->from.rim <= s->to.count - s->to.rim;
        sm_ball_growth growth = {is_forward ? s->forward : s->backward,
                                 s->avoided,
                                 is_forward ? &s->to : &s->from,
                                 !marks_paths,
                                 0,
                                 0};
        SM_CHECK(sm_ball_grow(is_forward ? &s->from : &s->to, &growth, &have_met));
    }
    *distance = s->from.radius + s->to.radius;
    sm_ball_growth along_paths = {s->backward, s->avoided, &s->from, false, *distance, 0};
    for (bool is_cut; marks_paths && s->to.radius < *distance;)
        SM_CHECK(sm_ball_grow(&s->to, &along_paths, &is_cut));
    return RC_OK;
}
