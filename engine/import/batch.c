#include "engine/import/batch.h"

void sm_filler_begin(sm_filler *filler) {
    sm_staging *staging = filler->staging;
    filler->batch = (sm_batch){
        .table = (uint32_t)(filler->table - staging->tables), .lane = filler->lane->number, .tag = SM_NONE};
    filler->expected_line = 0;
    for (int i = 0; i < BATCH_PILES; i++) {
        filler->piles[i] =
            sm_shelf_part(staging->sides[filler->table->side].shelves[i], filler->lane->number);
        filler->batch.marks[i] = sm_pile_here(filler->piles[i]);
    }
}

void sm_filler_end(sm_filler *filler) {
    sm_batch *batch = &filler->batch;
    for (int i = 0; i < BATCH_PILES; i++) {
        sm_pile_mark end = sm_pile_here(filler->piles[i]);
        if (end.block != batch->marks[i].block || end.offset != batch->marks[i].offset)
            batch->piles |= 1U << i;
    }
    for (int end = 0; end < 2; end++) filler->ids[end].count += batch->rows;
}

void sm_filler_report(const sm_filler *filler) {
    const sm_table *table = filler->table;
    for (unsigned end = 0; end < sm_ids_per_row(table->side); end++)
        sm_id_tally_merge(&filler->staging->spaces[table->spaces[end]].ids[table->side], &filler->ids[end]);
    filler->table->rows += filler->ids[0].count;
}

void sm_filler_release(sm_filler *filler) {
    sm_buffer_release(&filler->scratch);
}

sm_rc sm_filler_file(const sm_filler *filler, uint32_t path, uint64_t first_line) {
    sm_batches *side = &filler->staging->sides[filler->table->side];
    SM_CHECK(sm_grow(filler->lane->job, &side->batches, &side->capacity, side->count + 1,
                     sizeof *side->batches, "the list of the import's batches"));
    sm_batch *batch = &side->batches[side->count++];
    *batch = filler->batch;
    batch->path = path;
    batch->first_line = first_line;
    side->rows += batch->rows;
    return RC_OK;
}

sm_rc sm_filler_tag(sm_filler *filler, const sm_span *names, uint32_t count, char separator, uint64_t rows,
                    uint32_t *out) {
    sm_job *job = filler->lane->job;
    size_t length = sizeof filler->batch.table;
    for (uint32_t i = 0; i < count; i++) length += names[i].length + 1;
    SM_CHECK(sm_buffer_reserve(job, &filler->scratch, length));
    uint8_t *start = filler->scratch.bytes, *at = mempcpy(start, &filler->batch.table, sizeof(uint32_t));
    for (uint32_t i = 0; i < count; i++) {
        if (i) *at++ = (uint8_t)separator;
        at = mempcpy(at, names[i].text, names[i].length);
    }
    length = (size_t)(at - start);
    sm_dictionary *texts = &filler->staging->lane_tags[filler->lane->number].texts;
    SM_CHECK(sm_dictionary_add(job, texts, sm_hash_bytes(start, length), start, length, out));
    texts->entries[*out].value += rows;
    return RC_OK;
}

sm_rc sm_filler_put_text_id(sm_filler *filler, unsigned end, sm_span id) {
    SM_CHECK(sm_buffer_reserve(filler->lane->job, &filler->scratch, id.length + CELL_OVERHEAD));
    uint8_t *start = filler->scratch.bytes;
    size_t bytes = (size_t)(sm_pack_text(start, id.text, (uint32_t)id.length) - start);
    sm_id_tally *tally = &filler->ids[end];
    int64_t integer = 0;
    tally->bytes += bytes;
    if (*id.text <= '9' && !filler->table->is_typed && sm_read_respelled_integer(id, &integer)) {
        sm_id_range_merge(&tally->respelled, (sm_id_range){integer, integer});
        sm_oddity_note(&tally->respellings, filler->order, id);
    } else {
        tally->has_text = true;
        sm_oddity_note(&tally->words, filler->order, id);
    }
    return sm_pile_put(filler->lane, filler->piles[PILE_IDS], NULL, 0, start, bytes);
}

sm_rc sm_filler_note(sm_filler *filler, uint32_t line, const char *reason, sm_span text) {
    sm_span why = sm_span_of(reason ? reason : "");
    if (!filler->staging->rejects) text.length = 0;
    sm_row_text_head head = {filler->batch.rows, line, (uint32_t)why.length, (uint32_t)text.length};
    uint8_t start[sizeof head + sizeof filler->staging->bad_row.message];
    memcpy(mempcpy(start, &head, sizeof head), why.text, why.length);
    if (reason) {
        filler->batch.skipped++;
        filler->staging->skipped_rows++;
    }
    return sm_pile_put_slowly(filler->lane, filler->piles[reason ? PILE_SKIPPED : PILE_TEXTS], start,
                              sizeof head + why.length, text.length ? text.text : "", text.length);
}

sm_row_text sm_row_text_at(const uint8_t *record) {
    sm_row_text found;
    memcpy(&found.head, record, sizeof found.head);
    found.reason = (sm_span){(const char *)record + sizeof found.head, found.head.reason_bytes};
    found.text = (sm_span){found.reason.text + found.reason.length, found.head.text_bytes};
    found.end = (const uint8_t *)found.text.text + found.text.length;
    return found;
}

sm_rc sm_seal_batches(sm_staging *staging) {
    for (int side = 0; side < SIDES; side++)
        for (int i = 0; i < BATCH_PILES; i++)
            SM_CHECK(sm_shelf_seal(staging->workspace.crew.lanes, staging->sides[side].shelves[i]));
    return RC_OK;
}
