/* sm_ball: the vertices within some distance of a centre, each with its distance. It starts as a hash table,
 * so that its memory grows with what it holds, and becomes an array by vertex once that is smaller or the
 * table does not fit: of bytes while the distances fit in those, else of words. One worker's. */
#ifndef SM_BALL_H
#define SM_BALL_H

#include "join/expand/arrivals.h"
#include "join/expand/claims.h"
#include "join/expand/hops.h"

typedef struct {
    sm_vertex vertex;
    uint32_t distance;
    uint32_t epoch; /* the slot is in use if this is the ball's */
} sm_ball_slot;

typedef struct {
    sm_job *job;
    uint32_t vertex_count;
    sm_vertex centre;
    uint32_t radius;
    size_t count, rim; /* `rim` of the members are nearer than `radius` */
    enum { BALL_TABLE, BALL_BYTES, BALL_WORDS } form;
    sm_paged bytes, words; /* these two hold a vertex's distance plus one, or 0 */
    sm_arrivals arrivals;
    sm_ball_slot *slots;
    size_t mask;
    uint32_t epoch;
    sm_vertex *members; /* by distance: all of a table, the last rims of words, and none of bytes */
    size_t listed, capacity;
    bool is_rim_listed; /* words drop the list when it does not fit */
} sm_ball;

static inline sm_ball sm_ball_empty(sm_job *job, uint32_t vertex_count) {
    return (sm_ball){job, vertex_count, .centre = SM_NONE};
}
sm_rc sm_ball_start(sm_ball *ball, sm_vertex centre);
void sm_ball_release(sm_ball *ball);

static inline sm_ball_slot *sm_ball_slot_of(const sm_ball *ball, sm_vertex vertex) {
    size_t at = (vertex * 0x9e3779b97f4a7c15U >> 28) & ball->mask;
    while (ball->slots[at].epoch == ball->epoch && ball->slots[at].vertex != vertex)
        at = (at + 1) & ball->mask;
    return &ball->slots[at];
}

/* SM_NONE outside the ball. */
static inline uint32_t sm_ball_distance(const sm_ball *ball, sm_vertex vertex) {
    if (ball->form == BALL_BYTES) return *(const uint8_t *)sm_paged_read(&ball->bytes, vertex) - 1U;
    if (ball->form == BALL_WORDS)
        return *(const uint32_t *)sm_paged_read(&ball->words, vertex * sizeof(uint32_t)) - 1;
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
    size_t most_bytes;        /* if not 0, the rim is left unfinished on passing this */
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
sm_rc sm_two_sided_distance(sm_two_sided *search, sm_vertex from, sm_vertex to, uint32_t most,
                            bool marks_paths, uint32_t *distance);

#endif
