/* sm_pile: records that are appended and read back in the same order. sm_shelf: a grid of piles that share a
 * spill file and a lifetime, one pile for each part (a writer) and group (a destination).
 * 1. A full block stays in memory while the workspace has room, and otherwise until its lane has a batch of
 *    them for the spill file.
 * 2. A reader sees whole records: one that is longer than a block is spilled in pieces and joined again.
 * 3. SM_SLACK bytes past the last record of a block may be read and written.
 * 4. One thread at a time writes a pile. It can be read, by many, once it is sealed. */
#ifndef SM_IMPORT_PILE_H
#define SM_IMPORT_PILE_H

#include <string.h>

#include "engine/import/work/workspace.h"

typedef struct sm_shelf sm_shelf;
typedef struct sm_pile_block sm_pile_block;
typedef struct sm_outbox sm_outbox;

typedef struct {
    uint8_t *at, *end, *open; /* the block being filled */
    sm_shelf *shelf;
    sm_pile_block *blocks;
    size_t block_count, block_capacity;
    uint64_t bytes; /* in `blocks` */
} sm_pile;

struct sm_shelf {
    sm_workspace *workspace;
    sm_spill *file;
    sm_outbox *outboxes; /* by lane */
    size_t parts, groups;
    _Atomic uint64_t bytes; /* of the groups that are not discarded, from sm_shelf_seal on */
    _Alignas(SM_CACHE_LINE) sm_pile piles[];
};

sm_rc sm_shelf_create(sm_workspace *workspace, size_t parts, size_t groups, sm_shelf **out);
/* Clears the pointer, which may be NULL already. */
void sm_shelf_release(sm_shelf **shelf);
/* The part's piles, by group. */
static inline sm_pile *sm_shelf_part(sm_shelf *shelf, size_t part) {
    return &shelf->piles[part * shelf->groups];
}
sm_rc sm_shelf_seal(sm_lane *lane, sm_shelf *shelf);
uint64_t sm_shelf_group_bytes(sm_shelf *shelf, size_t group);
/* Empties a group of a sealed shelf, and gives back the disk space once no other group has records. */
void sm_shelf_discard(sm_shelf *shelf, size_t group);

/* For a pile that only this lane has written. */
sm_rc sm_pile_seal(sm_lane *lane, sm_pile *pile);
sm_rc sm_pile_open_block(sm_lane *lane, sm_pile *pile);
sm_rc sm_pile_put_slowly(sm_lane *lane, sm_pile *pile, const void *head, size_t head_bytes, const void *tail,
                         size_t tail_bytes);

static inline bool sm_pile_has_room(const sm_pile *pile, size_t bytes) {
    return SM_LIKELY((uintptr_t)pile->end - (uintptr_t)pile->at >= bytes);
}
/* Makes room at `at` for records of at most a block. The caller writes them and advances `at`. */
static inline sm_rc sm_pile_room(sm_lane *lane, sm_pile *pile, size_t bytes) {
    return sm_pile_has_room(pile, bytes) ? RC_OK : sm_pile_open_block(lane, pile);
}
/* Hundreds of piles are filled at once, more than the processor can follow by itself. */
static inline void sm_pile_advance(sm_pile *pile, uint8_t *to) {
    pile->at = to;
    __builtin_prefetch(to + 2 * SM_CACHE_LINE, 1);
}
/* Appends a record whose size is a small constant. */
static inline sm_rc sm_pile_put_fixed(sm_lane *lane, sm_pile *pile, const void *record, size_t bytes) {
    SM_CHECK(sm_pile_room(lane, pile, bytes));
    uint8_t *at = pile->at;
    memcpy(at, record, bytes);
    sm_pile_advance(pile, at + bytes);
    return RC_OK;
}
/* Appends one record of any size, given in two pieces. SM_SLACK bytes past the tail must be readable. */
static inline sm_rc sm_pile_put(sm_lane *lane, sm_pile *pile, const void *head, size_t head_bytes,
                                const void *tail, size_t tail_bytes) {
    enum { SHORT_TAIL = 32 };
    if (!sm_pile_has_room(pile, head_bytes + tail_bytes) || tail_bytes > SHORT_TAIL)
        return sm_pile_put_slowly(lane, pile, head, head_bytes, tail, tail_bytes);
    uint8_t *at = pile->at;
    if (head_bytes) memcpy(at, head, head_bytes);
    memcpy(at + head_bytes, tail, SHORT_TAIL);
    sm_pile_advance(pile, at + head_bytes + tail_bytes);
    return RC_OK;
}

/* Where the next record will be. */
typedef struct {
    uint32_t block, offset;
} sm_pile_mark;

static inline sm_pile_mark sm_pile_here(const sm_pile *pile) {
    return (sm_pile_mark){(uint32_t)pile->block_count,
                          (uint32_t)((uintptr_t)pile->at - (uintptr_t)pile->open)};
}

/* A consumed block is freed once readers have passed every byte of it. */
typedef enum { READ_KEEPING, READ_CONSUMING } sm_read_mode;

/* Start with `{.pile = pile, .mode = mode}`. The records from `at` to `end` last until the reader moves. */
typedef struct {
    const uint8_t *at, *end;
    const uint8_t *entered; /* the block here */
    sm_pile *pile;
    sm_read_mode mode;
    size_t next;      /* block */
    size_t ahead_end; /* it may read ahead up to this block, if no other reader of its lane does */
    size_t ahead_first, ahead_next; /* the blocks of the batch that was last asked for */
    uint8_t *buffer;                /* for spilled blocks */
    uint8_t *joined;                /* for a record in pieces */
} sm_pile_reader;

/* After the last block, `at` equals `end`. */
sm_rc sm_pile_next_block(sm_lane *lane, sm_pile_reader *reader);
/* Points `at` at the next record. */
static inline sm_rc sm_pile_need(sm_lane *lane, sm_pile_reader *reader) {
    return SM_LIKELY(reader->at != reader->end) ? RC_OK : sm_pile_next_block(lane, reader);
}
/* There must be a record at the mark. */
sm_rc sm_pile_seek(sm_lane *lane, sm_pile_reader *reader, sm_pile *pile, sm_pile_mark mark);
void sm_pile_reader_close(sm_pile_reader *reader);

typedef sm_rc (*sm_records_visitor)(void *context, sm_lane *lane, const uint8_t *at, const uint8_t *end);
sm_rc sm_pile_scan(sm_lane *lane, sm_pile *pile, sm_read_mode mode, sm_records_visitor visit, void *context);

/* One of `count` about equal and consecutive shares of a group's records, the parts taken in order. */
typedef struct {
    sm_shelf *shelf;
    size_t group, index, count;
} sm_share;
/* Visits about one block in `stride`, and keeps them. */
sm_rc sm_share_sample(sm_lane *lane, sm_share share, size_t stride, sm_records_visitor visit, void *context);
sm_rc sm_share_scan(sm_lane *lane, sm_share share, sm_read_mode mode, sm_records_visitor visit,
                    void *context);

#endif
