/* sm_ball: the vertices within some distance of a centre, each with its distance. Its memory grows with what
 * it holds, not with the graph. One worker's; start with zeros. */
#ifndef SM_BALL_H
#define SM_BALL_H

#include "join/expand/claims.h"
#include "join/expand/hops.h"

typedef struct {
    sm_vertex vertex;
    uint32_t distance;
    uint32_t epoch; /* the slot is in use if this is the ball's */
} sm_ball_slot;

typedef struct {
    sm_job *job;
    sm_ball_slot *slots;
    size_t mask;
    uint32_t epoch;
    sm_vertex *members;          /* by distance */
    size_t count, capacity, rim; /* those from `rim` on are at the distance `radius` */
    uint32_t radius;
} sm_ball;

/* About what a member takes, with the slack of the arrays and of their growing. */
#define SM_BALL_MEMBER_BYTES 80

sm_rc sm_ball_start(sm_ball *ball, sm_job *job, sm_vertex centre);
void sm_ball_release(sm_ball *ball);

static inline sm_ball_slot *sm_ball_slot_of(const sm_ball *ball, sm_vertex vertex) {
    size_t at = (vertex * 0x9e3779b97f4a7c15U >> 28) & ball->mask;
    while (ball->slots[at].epoch == ball->epoch && ball->slots[at].vertex != vertex)
        at = (at + 1) & ball->mask;
    return &ball->slots[at];
}

/* SM_NONE outside the ball. */
static inline uint32_t sm_ball_distance(const sm_ball *ball, sm_vertex vertex) {
    const sm_ball_slot *slot = sm_ball_slot_of(ball, vertex);
    return slot->epoch == ball->epoch ? slot->distance : SM_NONE;
}

static inline bool sm_ball_is_exhausted(const sm_ball *ball) {
    return ball->rim == ball->count;
}

typedef struct {
    sm_hops *hops;            /* with edges, if any are to be avoided */
    const sm_claims *avoided; /* may be NULL */
    const sm_ball *other;     /* may be NULL */
    bool stops_at_other;      /* the rim is left unfinished once it touches the other ball */
    uint32_t path_length;     /* if not 0, only vertices whose two distances add up to this are taken */
    size_t most_members;      /* if not 0, the rim is left unfinished on passing this */
} sm_ball_growth;

/* Adds the next rim. `*is_cut` says that it touched the other ball, or passed the limit. */
sm_rc sm_ball_grow(sm_ball *ball, const sm_ball_growth *growth, bool *is_cut);

/* A search from both ends, always on the side with the shorter rim. */
typedef struct {
    sm_ball from, to;
    sm_hops *forward, *backward;
    const sm_claims *avoided; /* may be NULL */
} sm_two_sided;

/* `*distance` is SM_NONE if it exceeds `most`. With `marks_paths`, search->to ends up holding every vertex of
 * a shortest path. */
sm_rc sm_two_sided_distance(sm_two_sided *search, sm_job *job, sm_vertex from, sm_vertex to, uint32_t most,
                            bool marks_paths, uint32_t *distance);

#endif
