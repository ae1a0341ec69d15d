/* The inside of a machine, for the files that run its steps. */
#ifndef SM_MACHINE_STATE_H
#define SM_MACHINE_STATE_H

#include "join/expand/finder.h"
#include "join/kernels/kernels.h"
#include "join/machine.h"

typedef struct {
    const sm_vertex *ids;
    size_t count;
    /* A ROW's: */
    const sm_entries *entries; /* the arrays in which `ids` lies */
    size_t hint;               /* where the last search in it ended */
    sm_walker *walker;
    sm_vertex whole_root; /* whose whole list the buffer holds, or SM_NONE */
    /* The left side of a MEET: */
    uint32_t *marks;
    bool is_marked;
    size_t unmarked_work;
    /* A MEET's result, or what a lookup read: */
    sm_entries buffer;
    size_t capacity;
    /* A COLUMN's, in place of `ids`: */
    const uint64_t *bits;
    uint32_t first_word, words;
} sm_set;

struct sm_machine {
    sm_vertex *nodes; /* the tester's */
    sm_set *sets;
    const sm_kernels *kernels;
    const sm_join_step *steps;
    const sm_window **windows;
    uint64_t *words;           /* the payloads of the bound edges */
    const uint64_t **edge_ids; /* by relationship; most are never looked at, and would be cache misses */
    uint64_t *tallies;
    unsigned __int128 gathered; /* matches under the current binding of the needed elements */
    int64_t fuel;               /* work until the next look at the outside */
    uint64_t factor;            /* matches that each one found stands for; 0: it has to be worked out */
    bool is_undivided;          /* every loop so far has had one turn */
    bool is_untouched;          /* nothing has been done for this root that taking it over would repeat */
    bool is_abandoned; /* the loops are being left, as the root has been taken over or the join is over */
    size_t mark_bytes;
    uint64_t pruned;
    const sm_machine_setup *setup;
    const sm_join_plan *plan;
    const sm_join_part *part;
    sm_tester tester, lookup_tester;
    sm_binding *images;
    sm_path_finder *finders; /* by relationship */
    sm_claims *claims;       /* by the first relationship of each scope */
    sm_arena arena;
};

static inline bool sm_bit_set_has(const sm_set *set, const sm_ranking *ranking, sm_vertex vertex) {
    uint64_t at = (uint64_t)sm_rank_of(ranking, vertex) - (uint64_t)set->first_word * 64;
    return at < (uint64_t)set->words * 64 && sm_ranking_has(ranking, vertex) && sm_bit(set->bits, at);
}

static inline void sm_set_unmark(sm_set *set) {
    if (set->is_marked) sm_unmark(set->marks, set->ids, set->count);
    set->is_marked = false;
    set->unmarked_work = 0;
}

static inline bool sm_is_settled(const sm_machine *machine, const sm_join_step *step) {
    return step->settles && machine->gathered;
}

/* NULL if the relationship may repeat edges. */
static inline sm_claims *sm_claims_of(const sm_machine *machine, uint32_t rel) {
    const sm_pattern_rel *rels = machine->plan->problem->pattern->rels;
    uint32_t first = 0;
    while (rels[first].scope != rels[rel].scope) first++;
    return rels[rel].scope == SM_NONE ? NULL : &machine->claims[first];
}

/* machine.c: one turn of the loop that `step` is. */
sm_rc sm_machine_descend(sm_machine *machine, const sm_join_step *step, uint64_t weight);

/* paths.c: runs a BFS, WALK or SEARCH step, and those after it. */
sm_rc sm_run_path_step(sm_machine *machine, const sm_join_step *step, uint64_t weight);

static inline sm_value sm_path_of_length(uint32_t hops) {
    return (sm_value){.kind = VALUE_PATH, .length = 2 * hops + 1};
}

/* sets.c */
/* `*has_any` is false if no bit is left. */
sm_rc sm_set_fetch_bits(sm_machine *machine, const sm_path_step *step, bool *has_any);
sm_rc sm_set_sieve(sm_machine *machine, const sm_meet_step *step);
sm_rc sm_set_reserve(sm_machine *machine, sm_set *set, size_t entries, uint32_t payloads);
void sm_set_release(sm_set *set);
sm_rc sm_set_meet_lopsided(sm_machine *machine, const sm_meet_step *step, const sm_vertex *right,
                           size_t count);
/* Reads the first piece of a ROW from the store, and then each next one. */
sm_rc sm_set_look_up(sm_machine *machine, const sm_row_step *step, bool is_first, bool *is_last);

/* Whether all-pairs is the kernel for sets of these sizes. */
static inline bool sm_sets_are_even(const sm_kernels *kernels, size_t left, size_t right) {
    return left <= right + 24 && right <= kernels->gallop_ratio * left && !kernels->always_marks;
}

/* Runs a MEET. `right` is `count` long, which may be less than its set. */
static inline sm_rc sm_set_meet(sm_machine *machine, const sm_meet_step *step, const sm_vertex *right,
                                size_t count) {
    const sm_kernels *kernels = machine->kernels;
    sm_set *left = &machine->sets[step->left], *result = &machine->sets[step->set];
    sm_set_unmark(result);
    if (!sm_sets_are_even(kernels, left->count, count) || count > result->capacity)
        return sm_set_meet_lopsided(machine, step, right, count);
    machine->fuel -= (int64_t)(count / 32);
    result->count = step->size_only
                        ? kernels->count_pairs(left->ids, left->count, right, count)
                        : kernels->all_pairs(left->ids, left->count, right, count, result->buffer.ids);
    return RC_OK;
}

/* report.c */
sm_rc sm_machine_overflow(const sm_machine *machine);
/* How many matches the bound one stands for, when symmetric nodes may coincide. */
sm_rc sm_machine_count_images(sm_machine *machine, uint64_t *out);
/* Hands the gathered matches to the host. */
sm_rc sm_machine_report(sm_machine *machine);

#endif
