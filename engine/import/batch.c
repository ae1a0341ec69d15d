#include "engine/import/batch.h"

#include <inttypes.h>
#include <stdio.h>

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
        sm_id_tally_merge(&filler->staging->spaces[table->spaces[end]].ids[table->side], filler->ids[end]);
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
    filler->ids[end].has_text = true;
    filler->ids[end].bytes += bytes;
    return sm_pile_put(filler->lane, filler->piles[PILE_IDS], NULL, 0, start, bytes);
}

sm_row_place sm_place_of(const sm_table *table, uint32_t path, uint64_t line) {
    sm_row_place place;
    if (table->source->path_count)
        snprintf(place.text, sizeof place.text, "\"%.460s\" line %" PRIu64,
                 sm_input_name(table->source->paths[path]), line);
    else
        snprintf(place.text, sizeof place.text, "%s row %" PRIu64,
                 table->side == SIDE_NODES ? "node" : "relationship", line);
    return place;
}

sm_row_place sm_source_name(const sm_import_source *source) {
    sm_row_place name = {"a source without files"};
    if (source->path_count)
        snprintf(name.text, sizeof name.text, "\"%.460s\"", sm_input_name(source->paths[0]));
    return name;
}

void sm_stop_at_row(sm_staging *staging, sm_row_place place, const sm_error *cause) {
    sm_error *error = &staging->bad_row;
    *error = *cause;
    snprintf(error->message, sizeof error->message, "%s: %.500s", place.text, cause->message);
}
