/* Repeated and missing ids are met partition by partition. The trail leads back to the first in the files. */
#include "engine/import/ids/partitions.h"

sm_rc sm_ids_mark_bad(sm_job *job, sm_bad_id **first, uint64_t request, const uint8_t *id) {
    if (*first && (*first)->request <= request) return RC_OK;
    if (!*first) *first = sm_alloc(job, sizeof **first, "resolving ids");
    sm_bad_id *bad = *first;
    if (!bad) return RC_LIMIT;
    bad->request = request;
    bad->id = sm_show_id(id);
    return RC_OK;
}

/* Counts each partition's mark down along the trail. */
static sm_rc report_part(sm_ids *ids, sm_side side, size_t part) {
    sm_rc rc = RC_OK;
    sm_bad_id **marks = &ids->sides[side].first_bad[part * ids->partition_count];
    sm_pile_reader trail = {.pile = sm_shelf_part(ids->sides[side].trails, part)};
    sm_batch_range range = sm_ids_part(ids, side, part);
    unsigned per_row = sm_ids_per_row(side);
    for (const sm_batch *batch = range.first; batch != range.end; batch++) {
        for (uint32_t i = 0; i < batch->rows * per_row; i++, trail.at += sizeof(uint16_t)) {
            SM_TRY(sm_pile_need(ids->crew.lanes, &trail));
            uint16_t partition = *(const uint16_t *)trail.at;
            sm_bad_id *bad = marks[partition];
            if (bad && bad->request-- == 0)
                SM_TRY(sm_fail_at_id(ids->staging, batch, i / per_row, ids->partitions[partition].space,
                                     side == SIDE_NODES ? "an earlier node" : "no node", bad->id.text,
                                     side == SIDE_NODES ? REPEATED_ID_HINT : MISSING_ID_HINT));
        }
    }
done:
    sm_pile_reader_close(&trail);
    return rc;
}

bool sm_ids_have_bad(const sm_ids *ids) {
    for (int side = 0; side < SIDES; side++)
        for (size_t i = 0; i < ids->parts * ids->partition_count; i++)
            if (ids->sides[side].first_bad[i]) return true;
    return false;
}

sm_rc sm_ids_report_bad(sm_ids *ids) {
    for (int side = 0; side < SIDES; side++)
        for (size_t i = 0; i < ids->parts * ids->partition_count; i++)
            if (ids->sides[side].first_bad[i]) return report_part(ids, side, i / ids->partition_count);
    return RC_OK;
}
