#include "engine/import/tve_rows.h"

static const char *const columns[SIDES] = {"id:ID,:LABEL", ":START_ID,:END_ID,:TYPE"};

sm_rc sm_tve_rows_init(sm_tve_rows *rows, sm_staging *staging, sm_table *edges) {
    rows->staging = staging;
    rows->layout.dialect.separator = ',';
    rows->tables[SIDE_EDGES] = edges;
    rows->tables[SIDE_NODES] = &staging->tables[staging->table_count++];
    *rows->tables[SIDE_NODES] = (sm_table){.source = edges->source, .side = SIDE_NODES};
    staging->has_node_files = true;
    for (int side = 0; side < SIDES; side++) {
        SM_CHECK(sm_table_define_columns(staging, rows->tables[side], columns[side]));
        SM_CHECK(sm_packer_init(&rows->packers[side], staging, staging->workspace.crew.lanes,
                                rows->tables[side], &rows->layout));
    }
    return RC_OK;
}

void sm_tve_rows_release(sm_tve_rows *rows) {
    for (int side = 0; side < SIDES; side++) {
        sm_packer_release(&rows->packers[side]);
        sm_buffer_release(&rows->rows[side]);
    }
}

/* No longer than the line that the record came from. */
static char *write_row(char *at, sm_tve_record record) {
    for (unsigned i = 0; i < (record.kind == TVE_VERTEX ? 1 : 2); i++) {
        at = mempcpy(at, record.ids[i].text, record.ids[i].length);
        *at++ = ',';
    }
    const char *first = at;
    for (sm_span label; (label = sm_tve_take_word(&record.labels)).length;) {
        if (at > first) *at++ = LIST_SEPARATOR;
        at = mempcpy(at, label.text, label.length);
    }
    return at;
}

static sm_rc pack_side(sm_tve_rows *rows, sm_side side, sm_span text, uint64_t first_line) {
    sm_packer *packer = &rows->packers[side];
    SM_CHECK(sm_pack_rows(packer, text, false));
    SM_CHECK(sm_filler_file(&packer->filler, 0, first_line));
    if (packer->bad_row.code == RC_OK) return RC_OK;
    rows->reader.line = first_line + packer->csv.row_line;
    return sm_tve_fail(&rows->reader, packer->bad_row.hint, "%s", packer->bad_row.message);
}

sm_rc sm_tve_rows_pack(sm_tve_rows *rows, sm_span chunk) {
    uint64_t first_line = rows->reader.line + 1;
    char *ends[SIDES];
    bool has_rows[SIDES] = {false};
    for (int side = 0; side < SIDES; side++) {
        SM_CHECK(sm_buffer_reserve(rows->staging->job, &rows->rows[side], chunk.length));
        ends[side] = (char *)rows->rows[side].bytes;
    }
    while (chunk.length) {
        sm_tve_record record;
        SM_CHECK(sm_tve_read(&rows->reader, &chunk, &record));
        if (record.kind != TVE_NOTHING) {
            sm_side side = record.kind == TVE_VERTEX ? SIDE_NODES : SIDE_EDGES;
            ends[side] = write_row(ends[side], record);
            has_rows[side] = true;
        }
        for (int side = 0; side < SIDES; side++) *ends[side]++ = '\n';
    }
    for (int side = 0; side < SIDES; side++) {
        const char *text = (const char *)rows->rows[side].bytes;
        if (has_rows[side]) SM_CHECK(pack_side(rows, side, (sm_span){text, ends[side] - text}, first_line));
    }
    return RC_OK;
}

sm_rc sm_tve_rows_finish(sm_tve_rows *rows) {
    for (int side = 0; side < SIDES; side++) sm_packer_report(&rows->packers[side]);
    return sm_tve_finish(&rows->reader);
}
