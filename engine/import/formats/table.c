/* Delimited text. The lanes take turns to read a chunk of whole rows, and pack their chunks side by side. */
#include <inttypes.h>

#include "engine/import/formats/reading.h"
#include "engine/import/formats/rows.h"

#define NOWHERE UINT64_MAX

typedef struct {
    sm_reading *file;
    sm_table *table;
    const sm_sniffed *layout;
    sm_batches *side;
    sm_packer *packers;
    /* The rest, and the file, are under the lock. A place is a batch's number << 32 | a line in it. */
    pthread_mutex_t lock;
    uint64_t first_places[CHARACTERS_UNKNOWN];
    uint64_t bad_place;
    sm_error bad_row;
} body;

static void file_batch(body *rows, const sm_packer *packer, size_t number) {
    uint64_t place = (uint64_t)number << 32;
    rows->side->batches[number] = packer->filler.batch;
    rows->side->batches[number].path = rows->file->path;
    for (size_t i = 0; i < SM_COUNT_OF(rows->first_places); i++)
        if (packer->first_lines[i] != SM_NONE)
            rows->first_places[i] = SM_MIN(rows->first_places[i], place | packer->first_lines[i]);
    if (packer->bad_row.code == RC_OK || place > rows->bad_place) return;
    rows->bad_place = place | packer->csv.row_line;
    rows->bad_row = packer->bad_row;
    rows->file->finished = true;
}

static sm_rc parse_chunks(void *context, sm_lane *lane, size_t index) {
    (void)index;
    sm_rc rc = RC_OK;
    body *rows = context;
    sm_packer *packer = &rows->packers[lane->number];
    sm_batches *side = rows->side;
    pthread_mutex_lock(&rows->lock);
    while (!rows->file->finished) {
        sm_span chunk;
        bool cut = false;
        SM_TRY(sm_reading_chunk(rows->file, lane, &rows->layout->dialect, &chunk, &cut));
        SM_TRY(sm_grow(lane->job, &side->batches, &side->capacity, side->count + 1, sizeof *side->batches,
                       "the list of the import's batches"));
        size_t number = packer->filler.order = side->count++;
        pthread_mutex_unlock(&rows->lock);
        rc = sm_pack_rows(packer, chunk, cut);
        pthread_mutex_lock(&rows->lock);
        SM_TRY(rc);
        file_batch(rows, packer, number);
    }
done:
    rows->file->finished = true;
    pthread_mutex_unlock(&rows->lock);
    return rc;
}

static uint64_t line_at(const body *rows, uint64_t place) {
    return rows->side->batches[place >> 32].first_line + (uint32_t)place;
}

static sm_rc check_characters(const body *rows) {
    sm_staging *staging = rows->file->staging;
    uint64_t utf8 = rows->first_places[CHARACTERS_UTF8], legacy = rows->first_places[CHARACTERS_WINDOWS_1252];
    if (legacy >= rows->bad_place) return RC_OK;
    if (utf8 < rows->bad_place)
        return sm_fail(staging->job, RC_INPUT,
                       "Save the whole file as UTF-8, or name its encoding with --encoding.",
                       "\"%s\" line %" PRIu64 ": the row is not UTF-8, though the one on line %" PRIu64 " is",
                       rows->file->name, line_at(rows, legacy), line_at(rows, utf8));
    if (rows->file->path == 0) strcpy(rows->table->file.encoding, "Windows-1252");
    sm_remark(staging,
              "\"%s\" line %" PRIu64
              " is not UTF-8, so the file is read as Windows-1252; --encoding names another",
              rows->file->name, line_at(rows, legacy));
    return RC_OK;
}

/* Gives the batches their lines, and drops those after a bad row. */
static sm_rc close_batches(body *rows, size_t first) {
    sm_batches *side = rows->side;
    if (rows->bad_place != NOWHERE) side->count = (rows->bad_place >> 32) + 1;
    uint64_t line = rows->file->lines_before + rows->layout->body_line + 1;
    for (sm_batch *batch = side->batches + first; batch < side->batches + side->count; batch++) {
        batch->first_line = line;
        line += batch->lines;
        side->rows += batch->rows;
    }
    if (rows->bad_place != NOWHERE)
        sm_stop_at_row(rows->file->staging,
                       sm_place_of(rows->table, rows->file->path, line_at(rows, rows->bad_place)),
                       &rows->bad_row);
    return check_characters(rows);
}

sm_rc sm_read_rows(sm_reading *file, sm_table *table, const sm_sniffed *layout) {
    sm_rc rc = RC_OK;
    sm_staging *staging = file->staging;
    sm_crew crew = staging->workspace.crew;
    if (file->read_all) crew.count = 1;
    body rows = {file,
                 table,
                 layout,
                 &staging->sides[table->side],
                 .lock = PTHREAD_MUTEX_INITIALIZER,
                 .bad_place = NOWHERE};
    memset(rows.first_places, UINT8_MAX, sizeof rows.first_places);
    size_t first = rows.side->count;
    rows.packers = sm_alloc_zeroed(staging->job, crew.count * sizeof(sm_packer), "the import's threads");
    if (!rows.packers) return RC_LIMIT;
    for (unsigned i = 0; i < crew.count; i++)
        SM_TRY(sm_packer_init(&rows.packers[i], staging, &crew.lanes[i], table, layout));
    SM_TRY(sm_crew_run(crew, crew.count, parse_chunks, &rows));
    for (unsigned i = 0; i < crew.count; i++) sm_packer_report(&rows.packers[i]);
    SM_TRY(close_batches(&rows, first));
done:
    for (unsigned i = 0; i < crew.count; i++) sm_packer_release(&rows.packers[i]);
    sm_free(rows.packers);
    pthread_mutex_destroy(&rows.lock);
    return rc;
}

static sm_rc adopt_header(sm_reading *file, sm_table *table, const sm_sniffed *found) {
    sm_staging *staging = file->staging;
    sm_row_place place = sm_place_of(table, file->path, file->lines_before + found->header_line);
    table->headings = found->headings;
    SM_CHECK(found->headings
                 ? sm_header_parse(&staging->arena, (sm_header_origin){table->side, place.text, RC_INPUT},
                                   found->headings, found->width, &table->header)
                 : sm_header_invent(&staging->arena, table->side, found->width, &table->header));
    return sm_table_define(staging, table);
}

static sm_clues clues_for(const sm_reading *file, const sm_table *table) {
    const sm_import_request *request = file->staging->request;
    const sm_section *section = table->source->section;
    bool defined = table->header.columns;
    sm_clues clues = {.name = file->name,
                      .side = table->side,
                      .delimiter = section ? section->separator : request->delimiter,
                      .header = section ? HEADER_YES : request->header,
                      .columns = defined ? &table->header : NULL,
                      .headings = table->headings,
                      .ids_are_checked = file->staging->has_node_files,
                      .has_no_title = section};
    if (file->path > 0 && defined && clues.header == HEADER_YES) clues.header = HEADER_DETECT;
    return clues;
}

static sm_rc read_table(sm_reading *file, sm_table *table, sm_span sample) {
    sm_staging *staging = file->staging;
    sm_clues clues = clues_for(file, table);
    if (file->read_all && sample.length == 1 && !clues.columns && table->source->path_count == 1)
        return sm_fail(staging->job, RC_INPUT, "For a table with no rows, give its header.",
                       "\"%s\" is empty", file->name);
    sm_sniffed found;
    SM_CHECK(sm_sniff(&staging->arena, &clues, sample, &found));
    bool has_rows = found.width || found.unreadable || !file->read_all;
    if (!clues.columns && has_rows) SM_CHECK(adopt_header(file, table, &found));
    if (!table->header.columns) return RC_OK;
    if (!table->file.format) {
        sm_reading_describe(file, table, "table");
        table->file.separator = found.dialect.separator;
        table->file.header_line = found.headings ? (uint32_t)file->lines_before + found.header_line : 0;
    }
    bool has_units = false;
    if (found.headings && !table->source->section)
        SM_CHECK(sm_sniff_units(staging->job, &table->header, table->side, sample, &found, &has_units));
    if (has_units)
        sm_remark(staging, "\"%s\" line %u is passed over as a row of units", file->name, found.body_line);
    sm_reading_drop(file, found.body_offset);
    return sm_read_rows(file, table, &found);
}

sm_rc sm_read_table(sm_reading *file, sm_span sample) {
    sm_staging *staging = file->staging;
    const sm_import_source *source = file->tables->source;
    if (!file->tables->text) {
        file->tables->text = sm_table_add(staging, source, sm_side_of(source));
        if (source->columns) SM_CHECK(sm_table_define_columns(staging, file->tables->text, source->columns));
    }
    bool defined = file->tables->text->header.columns;
    sm_arena_mark before = sm_arena_here(&staging->arena);
    sm_rc rc = read_table(file, file->tables->text, sample);
    if (defined) sm_arena_rewind(&staging->arena, before);
    return rc;
}
