#include "join/expand/trails.h"

#include "storage/runtime/memory.h"

enum { MOST_SAVED_ENTRIES = 32 * 1024, STEPS_BETWEEN_CHECKS = 1024 };
static const char PURPOSE[] = "a long path";

/* How far the search has come in the steps from one vertex of the path. */
struct sm_trail_frame {
    size_t base; /* of its list, in the window or among the saved entries */
    uint32_t at, end;
    uint32_t piece;
    bool is_last_piece, is_in_window;
};

static sm_rc make_room(sm_trails *t) {
    size_t frames = (size_t)t->length + 2;
    if (frames <= t->frame_capacity) return RC_OK;
    size_t capacity = t->frame_capacity;
    SM_CHECK(sm_grow(t->query.job, &t->frames, &capacity, frames, sizeof *t->frames, PURPOSE));
    SM_CHECK(sm_grow(t->query.job, &t->items, &t->item_capacity, 2 * capacity, sizeof *t->items, PURPOSE));
    t->frame_capacity = capacity;
    return RC_OK;
}

/* Keeps the list above those of the frames below, or in their place if there are too many: they are read
 * again when the search returns to them. */
static sm_rc save_list(sm_trails *t, sm_trail_frame *frame, sm_hop_list *list) {
    SM_CHECK(sm_hops_look_up(t->query.hops, sm_trails_end(t), frame->piece, list));
    if (t->length <= t->first_saved || t->saved.count + list->count > MOST_SAVED_ENTRIES) {
        t->first_saved = t->length;
        t->saved.count = 0;
    }
    frame->base = t->saved.count;
    t->saved.count += list->count;
    size_t needed = t->saved.count + 1;
    SM_CHECK(sm_grow(t->query.job, &t->saved.ids, &t->saved_capacity[0], needed, sizeof(sm_vertex), PURPOSE));
    SM_CHECK(sm_grow(t->query.job, &t->saved.payloads[0], &t->saved_capacity[1], needed, sizeof(uint64_t),
                     PURPOSE));
    memcpy(t->saved.ids + frame->base, list->ids, list->count * sizeof(sm_vertex));
    memcpy(t->saved.payloads[0] + frame->base, list->edges, list->count * sizeof(uint64_t));
    return RC_OK;
}

static sm_rc read_piece(sm_trails *t, sm_trail_frame *frame) {
    const sm_trail_query *q = &t->query;
    sm_hop_list list;
    if (frame->is_in_window) {
        SM_CHECK(sm_hops_read(q->hops, sm_trails_end(t), 0, &list));
        frame->base = (size_t)(list.ids - q->hops->window->entries.ids);
    } else {
        SM_CHECK(save_list(t, frame, &list));
    }
    frame->at = 0;
    frame->end = (uint32_t)list.count;
    frame->is_last_piece = list.is_last;
    if (q->target == SM_NONE || t->length + 1 < q->most || q->lists_prefixes) return RC_OK;
    frame->at = (uint32_t)sm_count_below(list.ids, list.count, q->target);
    frame->end = (uint32_t)sm_count_below(list.ids, list.count, q->target + 1);
    t->was_cut |= list.count != 0;
    return RC_OK;
}

/* Opens the frame of the path's last vertex, and says whether the path is one to report. */
static sm_rc enter(sm_trails *t, bool *is_found) {
    const sm_trail_query *q = &t->query;
    SM_CHECK(make_room(t));
    sm_trail_frame *frame = &t->frames[t->length];
    *frame = (sm_trail_frame){.is_last_piece = true, .is_in_window = true};
    *is_found =
        t->length >= q->least && (q->lists_prefixes || q->target == SM_NONE || sm_trails_end(t) == q->target);
    if (t->length == (q->lists_prefixes ? q->least : q->most)) {
        t->was_cut = true;
        return RC_OK;
    }
    frame->is_in_window = q->hops->window != NULL;
    return read_piece(t, frame);
}

static bool can_arrive(sm_trails *t, sm_vertex vertex) {
    const sm_trail_query *q = &t->query;
    if (!q->guide) return true;
    uint32_t distance = sm_ball_distance(q->guide, vertex);
    if (distance == SM_NONE && (distance = q->beyond_guide) == SM_NONE) return false;
    bool is_near_enough = distance < q->most - t->length;
    t->was_cut |= !is_near_enough;
    return is_near_enough;
}

/* `*has_moved` is false if the frame has no step left in its piece. */
static sm_rc step_forward(sm_trails *t, sm_trail_frame *frame, bool *has_moved) {
    const sm_trail_query *q = &t->query;
    const sm_entries *entries = frame->is_in_window ? &q->hops->window->entries : &t->saved;
    while ((*has_moved = frame->at < frame->end)) {
        size_t at = frame->base + frame->at++;
        sm_vertex vertex = entries->ids[at];
        sm_value edge = sm_edge_from_payload(entries->payloads[0][at], sm_trails_end(t), vertex);
        if ((q->claims && sm_is_claimed(q->claims, edge.edge)) || !can_arrive(t, vertex)) continue;
        if (q->claims) SM_CHECK(sm_claim(q->claims, q->job, edge.edge));
        size_t last = 2 * (size_t)++t->length;
        t->items[last - 1] = edge;
        t->items[last] = sm_node(vertex);
        break;
    }
    return RC_OK;
}

static sm_rc step_back(sm_trails *t) {
    const sm_trail_frame *left = &t->frames[t->length];
    if (!left->is_in_window) t->saved.count = left->base;
    if (t->query.claims) sm_unclaim(t->query.claims);
    sm_trail_frame *frame = &t->frames[--t->length];
    sm_hop_list list;
    bool is_lost = !frame->is_in_window && t->length < t->first_saved && frame->at < frame->end;
    return is_lost ? save_list(t, frame, &list) : RC_OK;
}

sm_rc sm_trails_start(sm_trails *t, const sm_trail_query *query) {
    t->query = *query;
    t->length = t->first_saved = 0;
    t->saved.count = 0;
    t->was_cut = false;
    t->state = TRAILS_FRESH;
    SM_CHECK(make_room(t));
    t->items[0] = sm_node(query->from);
    return sm_hops_review(query->hops, 0);
}

sm_rc sm_trails_next(sm_trails *t, bool *is_found) {
    *is_found = false;
    if (t->state == TRAILS_FRESH) {
        t->state = TRAILS_RUNNING;
        SM_CHECK(enter(t, is_found));
    }
    while (!*is_found && t->state == TRAILS_RUNNING) {
        if (++t->steps % STEPS_BETWEEN_CHECKS == 0) {
            SM_CHECK(sm_job_check(t->query.job));
            SM_CHECK(sm_hops_review(t->query.hops, 0));
        }
        sm_trail_frame *frame = &t->frames[t->length];
        bool has_moved = false;
        if (frame->at < frame->end) SM_CHECK(step_forward(t, frame, &has_moved));
        if (has_moved) {
            SM_CHECK(enter(t, is_found));
        } else if (!frame->is_last_piece) {
            t->saved.count = frame->base;
            frame->piece++;
            SM_CHECK(read_piece(t, frame));
        } else if (t->length) {
            SM_CHECK(step_back(t));
        } else {
            t->state = TRAILS_OVER;
        }
    }
    return RC_OK;
}

void sm_trails_stop(sm_trails *t) {
    for (; t->length; t->length--)
        if (t->query.claims) sm_unclaim(t->query.claims);
    t->state = TRAILS_OVER;
}

void sm_trails_release(sm_trails *t) {
    sm_free(t->items);
    sm_free(t->frames);
    sm_free(t->saved.ids);
    sm_free(t->saved.payloads[0]);
}
