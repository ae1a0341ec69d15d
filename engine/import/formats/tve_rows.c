/* Packs a t/v/e file as a node table and an edge table, in one reading. Each chunk is rewritten as the rows
 * of either table, with an empty line for every other line, so that a row keeps its line number. */
#include "engine/import/formats/reading.h"
#include "engine/import/formats/rows.h"
#include "engine/import/text/tve.h"

typedef struct {
    sm_staging *staging;
    sm_tve_reader reader;
    sm_sniffed layout;
    sm_packer packers[SIDES];
    sm_buffer rows[SIDES];
} tve_rows;

static sm_rc add_tables(tve_rows *rows, const sm_reading *file) {
    static const char *const columns[SIDES] = {"id:ID,:LABEL", ":START_ID,:END_ID,:TYPE"};
    sm_staging *staging = rows->staging;
    staging->has_node_files = true;
    for (int side = 0; side < SIDES; side++) {
        sm_table *table = sm_table_add(staging, file->tables->source, side);
        sm_reading_describe(file, table, "t/v/e");
        SM_CHECK(sm_table_define_columns(staging, table, columns[side]));
        SM_CHECK(sm_packer_init(&rows->packers[side], staging, staging->workspace.crew.lanes, table,
                                &rows->layout));
    }
    return RC_OK;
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

static sm_rc pack_side(tve_rows *rows, sm_side side, sm_span text, uint64_t first_line) {
    sm_packer *packer = &rows->packers[side];
    SM_CHECK(sm_pack_rows(packer, text, false));
    SM_CHECK(sm_filler_file(&packer->filler, 0, first_line));
    if (packer->bad_row.code == RC_OK) return RC_OK;
    rows->reader.line = first_line + packer->csv.row_line;
    return sm_tve_fail(&rows->reader, packer->bad_row.hint, "%s", packer->bad_row.message);
}

static sm_rc pack_chunk(tve_rows *rows, sm_span chunk) {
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

sm_rc sm_read_tve(sm_reading *file, sm_span sample) {
    sm_rc rc = RC_OK;
    sm_staging *staging = file->staging;
    const sm_import_source *source = file->tables->source;
    if (staging->request->source_count > 1 || source->path_count > 1 || source->kind != SOURCE_BARE ||
        source->name_count)
        return sm_fail(staging->job, RC_INPUT, "Import it alone, and without --nodes or --edges.",
                       "\"%s\" is a whole graph in the t/v/e format", file->name);
    tve_rows rows = {.staging = staging, .layout.dialect.separator = ','};
    sm_tve_begin(&rows.reader, staging->job, file->name, sample, file->read_all);
    SM_TRY(add_tables(&rows, file));
    while (!file->finished) {
        sm_span chunk;
        bool cut = false;
        SM_TRY(sm_reading_chunk(file, staging->workspace.crew.lanes, NULL, &chunk, &cut));
        SM_TRY(pack_chunk(&rows, chunk));
        if (cut) SM_TRY(sm_tve_fail(&rows.reader, NULL, "the line is too long"));
    }
    for (int side = 0; side < SIDES; side++) sm_packer_report(&rows.packers[side]);
    SM_TRY(sm_tve_finish(&rows.reader));
done:
    for (int side = 0; side < SIDES; side++) {
        sm_packer_release(&rows.packers[side]);
        sm_buffer_release(&rows.rows[side]);
    }
    return rc;
}
