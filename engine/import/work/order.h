/* A stable sort of the records in a group of piles, however many there are.
 * It samples the keys, deals the records into key ranges that fit the processor's cache (again, for a range
 * that is still too large), and sorts each range by radix. */
#ifndef SM_IMPORT_ORDER_H
#define SM_IMPORT_ORDER_H

#include "engine/import/work/packed.h"
#include "engine/import/work/pile.h"

/* A record is a 64-bit key, a word of 0, 4 or 8 bytes, and perhaps a packed row. */
typedef struct {
    unsigned word_bytes;
    bool has_row;
} sm_layout;

static inline const uint8_t *sm_record_row(sm_layout layout, const uint8_t *record) {
    return record + sizeof(uint64_t) + layout.word_bytes;
}
static inline uint64_t sm_record_word(sm_layout layout, const uint8_t *record) {
    return layout.word_bytes == 4 ? sm_load32(record + sizeof(uint64_t))
                                  : sm_load64(record + sizeof(uint64_t));
}
static inline size_t sm_record_bytes(sm_layout layout, const uint8_t *record) {
    return sizeof(uint64_t) + layout.word_bytes +
           (layout.has_row ? sm_row_bytes(sm_record_row(layout, record)) : 0);
}

/* `row` is read only if the layout has one. */
static inline sm_rc sm_record_put(sm_lane *lane, sm_pile *pile, sm_layout layout, uint64_t key, uint64_t word,
                                  const uint8_t *row) {
    const uint64_t head[] = {key, word};
    if (!layout.has_row) {
        if (layout.word_bytes == 0) return sm_pile_put_fixed(lane, pile, head, 8);
        if (layout.word_bytes == 4) return sm_pile_put_fixed(lane, pile, head, 12);
        return sm_pile_put_fixed(lane, pile, head, 16);
    }
    if (layout.word_bytes == 0) return sm_pile_put(lane, pile, head, 8, row, sm_row_bytes(row));
    if (layout.word_bytes == 4) return sm_pile_put(lane, pile, head, 12, row, sm_row_bytes(row));
    return sm_pile_put(lane, pile, head, 16, row, sm_row_bytes(row));
}

/* Consecutive records of the result; never none. */
typedef struct {
    uint64_t first; /* the position of the first */
    size_t count;
    const uint64_t *keys;
    const uint8_t *records;
    const uint32_t *offsets; /* into `records`; NULL if records are only keys */
    uint64_t *spare;         /* `count` words for the visitor's use */
} sm_ordered_run;

/* For a loop over the run: it fetches ahead. */
static inline const uint8_t *sm_run_record(const sm_ordered_run *run, size_t index) {
    __builtin_prefetch(run->records + run->offsets[SM_MIN(index + 16, run->count - 1)] + sizeof(uint64_t));
    return run->records + run->offsets[index];
}

typedef struct {
    sm_layout layout;
    uint64_t highest_key;  /* or more */
    unsigned ignored_bits; /* low bits of the key that take no part in the order */
    /* Called on several lanes at once, the runs starting in order: take turns by `first`. */
    sm_rc (*visit)(void *context, sm_lane *lane, const sm_ordered_run *run);
    void *context;
} sm_ordering;

/* Consumes the group, which is sealed. Uses the lanes' work areas. */
sm_rc sm_order(sm_crew crew, sm_shelf *shelf, size_t group, const sm_ordering *ordering);

#endif
