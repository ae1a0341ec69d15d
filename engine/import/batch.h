/* Fills one batch after another, for one table on one lane. */
#ifndef SM_IMPORT_BATCH_H
#define SM_IMPORT_BATCH_H

#include "engine/import/staging.h"
#include "engine/import/work/packed.h"

/* Start with the first three set, and `ids` as SM_NO_IDS. Lines count from 0 in the batch. */
typedef struct {
    sm_staging *staging;
    sm_lane *lane;
    sm_table *table;
    sm_id_tally ids[2];
    sm_pile *piles[BATCH_PILES];
    sm_batch batch;
    uint64_t order; /* of the batch among its side's */
    uint32_t expected_line;
    sm_buffer scratch;
} sm_filler;

void sm_filler_begin(sm_filler *filler);
void sm_filler_end(sm_filler *filler);
/* Adds the rows and ids that it saw to the table and its id spaces. */
void sm_filler_report(const sm_filler *filler);
void sm_filler_release(sm_filler *filler);

/* Appends a batch to the table's side. */
sm_rc sm_filler_file(const sm_filler *filler, uint32_t path, uint64_t first_line);

/* Gives the number of the tag that has these names, joined by the separator, and counts its rows. */
sm_rc sm_filler_tag(sm_filler *filler, const sm_span *names, uint32_t count, char separator, uint64_t rows,
                    uint32_t *out);

sm_rc sm_filler_put_text_id(sm_filler *filler, unsigned end, sm_span id);
static inline sm_rc sm_filler_put_integer_id(sm_filler *filler, unsigned end, int64_t id) {
    sm_pile *pile = filler->piles[PILE_IDS];
    sm_id_range_merge(&filler->ids[end].integers, (sm_id_range){id, id});
    SM_CHECK(sm_pile_room(filler->lane, pile, CELL_OVERHEAD));
    pile->at = sm_pack_integer(pile->at, id);
    return RC_OK;
}

/* For rows on consecutive lines. */
static inline sm_rc sm_filler_count(sm_filler *filler, uint32_t line, uint32_t rows) {
    const uint32_t jump[] = {filler->batch.rows, line};
    if (line != filler->expected_line) {
        SM_CHECK(sm_pile_put_fixed(filler->lane, filler->piles[PILE_LINES], jump, sizeof jump));
        filler->batch.line_jumps++;
    }
    filler->expected_line = line + rows;
    filler->batch.rows += rows;
    return RC_OK;
}

/* A record of PILE_SKIPPED or PILE_TEXTS is the head, the reason and the text. */
typedef struct {
    uint32_t row; /* the good ones before it */
    uint32_t line, reason_bytes, text_bytes;
} sm_row_text_head;

typedef struct {
    sm_row_text_head head;
    sm_span reason, text;
    const uint8_t *end;
} sm_row_text;
sm_row_text sm_row_text_at(const uint8_t *record);

/* For a row that is skipped, or without a reason for a good one of an import that saves rejects. */
sm_rc sm_filler_note(sm_filler *filler, uint32_t line, const char *reason, sm_span text);

#endif
