#include "join/expand/ball.h"

#include <stdlib.h>

#include "storage/runtime/memory.h"

enum { FIRST_SLOTS = 256, VERTICES_BETWEEN_CHECKS = 256 };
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

static sm_rc add(sm_ball *ball, sm_vertex vertex) {
    if (2 * ball->count >= ball->mask) SM_CHECK(grow_slots(ball));
    if (ball->count == ball->capacity)
        SM_CHECK(
            sm_grow(ball->job, &ball->members, &ball->capacity, ball->count + 1, sizeof vertex, PURPOSE));
    *sm_ball_slot_of(ball, vertex) = (sm_ball_slot){vertex, ball->radius, ball->epoch};
    ball->members[ball->count++] = vertex;
    return RC_OK;
}

sm_rc sm_ball_start(sm_ball *ball, sm_job *job, sm_vertex centre) {
    ball->job = job;
    if (++ball->epoch == 0) {
        memset(ball->slots, 0, (ball->mask + 1) * sizeof *ball->slots);
        ball->epoch = 1;
    }
    ball->count = ball->rim = ball->radius = 0;
    return add(ball, centre);
}

void sm_ball_release(sm_ball *ball) {
    sm_free(ball->slots);
    sm_free(ball->members);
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
        if (ball->count == growth->most_members) return (*is_cut = true), RC_STOP;
        *is_cut |= growth->other && sm_ball_distance(growth->other, vertex) != SM_NONE;
        if (*is_cut && growth->stops_at_other) return RC_STOP;
    }
    return RC_OK;
}

static sm_rc add_rim(sm_ball *ball, const sm_ball_growth *growth, bool *is_cut) {
    size_t first = ball->rim, end = ball->rim = ball->count;
    ball->radius++;
    SM_CHECK(sm_hops_review(growth->hops, 0));
    if (!growth->hops->window) qsort(ball->members + first, end - first, sizeof(sm_vertex), sm_by_vertex);
    for (size_t i = first; i < end; i++) {
        if ((i - first) % VERTICES_BETWEEN_CHECKS == 0) SM_CHECK(sm_job_check(ball->job));
        sm_vertex vertex = ball->members[i];
        sm_hop_list list = {.is_last = !is_on_path(growth, vertex, ball->radius - 1)};
        for (uint32_t piece = 0; !list.is_last; piece++) {
            SM_CHECK(sm_hops_read(growth->hops, vertex, piece, &list));
            SM_CHECK(add_list(ball, growth, list, is_cut));
        }
    }
    return RC_OK;
}

sm_rc sm_ball_grow(sm_ball *ball, const sm_ball_growth *growth, bool *is_cut) {
    *is_cut = false;
    sm_rc rc = add_rim(ball, growth, is_cut);
    return rc == RC_STOP ? RC_OK : rc;
}

sm_rc sm_two_sided_distance(sm_two_sided *s, sm_job *job, sm_vertex from, sm_vertex to, uint32_t most,
                            bool marks_paths, uint32_t *distance) {
    SM_CHECK(sm_ball_start(&s->from, job, from));
    SM_CHECK(sm_ball_start(&s->to, job, to));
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
