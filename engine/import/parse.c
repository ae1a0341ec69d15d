/* Reads each file once. The lanes take turns to read a chunk of whole rows, and pack their chunks side by
 * side. */
#include <inttypes.h>
#include <stdio.h>

#include "engine/import/tve_rows.h"
#include "engine/import/typed/packer.h"
#include "engine/import/typed/spool.h"

#define SAMPLE_BYTES (64 * SM_KIB)
#define MOST_CHUNK (128 * SM_KIB)
#define NOWHERE UINT64_MAX

typedef struct {
    sm_staging *staging;
    sm_table *table;
    uint32_t path;
    const char *name;
    sm_input *input;
    sm_sniffed sniffed;
    sm_packer *packers;
    /* The rest is under the lock. A place is a batch's number << 32 | a line in it. */
    pthread_mutex_t lock;
    sm_buffer pending; /* read, and in no chunk yet */
    size_t pending_bytes;
    bool read_all, finished;
    uint64_t first_places[CHARACTERS_UNKNOWN];
    uint64_t bad_place;
    sm_error bad_row;
} reading;

static sm_batches *batches_of(const reading *file) {
    return &file->staging->sides[file->table->side];
}

/* Leaves room for a line end after the text. */
static sm_rc read_more(reading *file, sm_buffer *buffer, size_t *bytes, size_t wanted) {
    SM_CHECK(sm_buffer_reserve(file->staging->job, buffer, SM_MAX(wanted, *bytes) + 1));
    if (file->read_all || *bytes >= wanted) return RC_OK;
    size_t got = 0;
    SM_CHECK(sm_input_read(file->input, (char *)buffer->bytes + *bytes, wanted - *bytes, &got));
    *bytes += got;
    file->read_all = *bytes < wanted;
    return RC_OK;
}

static sm_span text_of(const sm_buffer *buffer, size_t bytes) {
    return (sm_span){(const char *)buffer->bytes, bytes};
}

static sm_span end_with_line_end(sm_buffer *buffer, size_t bytes) {
    if (bytes == 0 || !sm_is_line_end((char)buffer->bytes[bytes - 1])) buffer->bytes[bytes++] = '\n';
    return text_of(buffer, bytes);
}

/* The chunk is in the lane's work area. `cut`: it is the start of a row that is too long. */
static sm_rc take_chunk(reading *file, sm_lane *lane, sm_span *chunk, bool *cut) {
    size_t wanted = SM_MIN(MOST_CHUNK, 16 * lane->workspace->block_bytes),
           most = lane->workspace->row_most_bytes;
    size_t bytes = file->pending_bytes, whole = 0;
    SM_CHECK(sm_buffer_reserve(lane->job, &lane->area, bytes + 1));
    memcpy(lane->area.bytes, file->pending.bytes, bytes);
    for (;; wanted = SM_MIN(most, 2 * bytes)) {
        SM_CHECK(read_more(file, &lane->area, &bytes, wanted));
        whole =
            file->read_all ? bytes : sm_csv_whole_rows(file->sniffed.dialect, text_of(&lane->area, bytes));
        if (whole || file->read_all || bytes >= most) break;
    }
    *cut = whole == 0 && !file->read_all;
    file->finished = *cut || file->read_all;
    if (*cut) whole = bytes;
    file->pending_bytes = bytes - whole;
    SM_CHECK(sm_buffer_reserve(lane->job, &file->pending, file->pending_bytes));
    memcpy(file->pending.bytes, lane->area.bytes + whole, file->pending_bytes);
    *chunk = end_with_line_end(&lane->area, whole);
    return RC_OK;
}

static void file_batch(reading *file, const sm_packer *packer, size_t number) {
    uint64_t place = (uint64_t)number << 32;
    batches_of(file)->batches[number] = packer->filler.batch;
    batches_of(file)->batches[number].path = file->path;
    for (size_t i = 0; i < SM_COUNT_OF(file->first_places); i++)
        if (packer->first_lines[i] != SM_NONE)
            file->first_places[i] = SM_MIN(file->first_places[i], place | packer->first_lines[i]);
    if (packer->bad_row.code == RC_OK || place > file->bad_place) return;
    file->bad_place = place | packer->csv.row_line;
    file->bad_row = packer->bad_row;
    file->finished = true;
}

static sm_rc parse_chunks(void *context, sm_lane *lane, size_t index) {
    (void)index;
    sm_rc rc = RC_OK;
    reading *file = context;
    sm_packer *packer = &file->packers[lane->number];
    sm_batches *side = batches_of(file);
    pthread_mutex_lock(&file->lock);
    while (!file->finished) {
        sm_span chunk;
        bool cut = false;
        SM_TRY(take_chunk(file, lane, &chunk, &cut));
        SM_TRY(sm_grow(lane->job, &side->batches, &side->capacity, side->count + 1, sizeof *side->batches,
                       "the list of the import's batches"));
        size_t number = side->count++;
        pthread_mutex_unlock(&file->lock);
        rc = sm_pack_rows(packer, chunk, cut);
        pthread_mutex_lock(&file->lock);
        SM_TRY(rc);
        file_batch(file, packer, number);
    }
done:
    file->finished = true;
    pthread_mutex_unlock(&file->lock);
    return rc;
}

static uint64_t line_at(const reading *file, uint64_t place) {
    return batches_of(file)->batches[place >> 32].first_line + (uint32_t)place;
}

/* Gives the batches their lines, and drops those after a bad row. */
static sm_rc close_batches(reading *file, size_t first) {
    sm_batches *side = batches_of(file);
    if (file->bad_place != NOWHERE) side->count = (file->bad_place >> 32) + 1;
    uint64_t line = file->sniffed.body_line + 1;
    for (sm_batch *batch = side->batches + first; batch < side->batches + side->count; batch++) {
        batch->first_line = line;
        line += batch->lines;
        side->rows += batch->rows;
    }
    uint64_t utf8 = file->first_places[CHARACTERS_UTF8], legacy = file->first_places[CHARACTERS_WINDOWS_1252];
    if (SM_MAX(utf8, legacy) < file->bad_place)
        return sm_fail(file->staging->job, RC_INPUT, "Save the whole file as UTF-8.",
                       "\"%s\" line %" PRIu64 ": the row is not UTF-8, though the one on line %" PRIu64 " is",
                       file->name, line_at(file, legacy), line_at(file, utf8));
    if (file->bad_place == NOWHERE) return RC_OK;
    sm_stop_at_row(file->staging, sm_place_of(file->table, file->path, line_at(file, file->bad_place)),
                   &file->bad_row);
    return RC_OK;
}

static sm_rc parse_body(reading *file) {
    sm_rc rc = RC_OK;
    sm_staging *staging = file->staging;
    sm_crew crew = staging->workspace.crew;
    if (file->read_all) crew.count = 1;
    size_t first = batches_of(file)->count;
    file->packers = sm_alloc_zeroed(staging->job, crew.count * sizeof(sm_packer), "the import's threads");
    if (!file->packers) return RC_LIMIT;
    for (unsigned i = 0; i < crew.count; i++)
        SM_TRY(sm_packer_init(&file->packers[i], staging, &crew.lanes[i], file->table, &file->sniffed));
    SM_TRY(sm_crew_run(crew, crew.count, parse_chunks, file));
    for (unsigned i = 0; i < crew.count; i++) sm_packer_report(&file->packers[i]);
    SM_TRY(close_batches(file, first));
done:
    for (unsigned i = 0; i < crew.count; i++) sm_packer_release(&file->packers[i]);
    sm_free(file->packers);
    return rc;
}

/* The sample is the same whatever the memory, unless its first rows are longer than that allows. */
static sm_rc read_sample(reading *file, sm_span *out) {
    size_t most = SM_MAX(SAMPLE_BYTES, file->staging->workspace.row_most_bytes);
    for (size_t wanted = SAMPLE_BYTES;; wanted = SM_MIN(most, 2 * wanted)) {
        SM_CHECK(read_more(file, &file->pending, &file->pending_bytes, wanted));
        *out = text_of(&file->pending, file->pending_bytes);
        if (file->read_all || wanted == most || sm_sniff_has_enough(*out)) break;
    }
    if (file->read_all) {
        *out = end_with_line_end(&file->pending, file->pending_bytes);
        file->pending_bytes = out->length;
        return RC_OK;
    }
    if (out->text[out->length - 1] == '\r') out->length--;
    while (out->length && !sm_is_line_end(out->text[out->length - 1])) out->length--;
    return RC_OK;
}

static sm_rc adopt_header(reading *file) {
    sm_staging *staging = file->staging;
    sm_table *table = file->table;
    const sm_sniffed *found = &file->sniffed;
    char place[sizeof staging->bad_row.message / 2];
    snprintf(place, sizeof place, "\"%s\" line %u", file->name, found->header_line);
    table->headings = found->headings;
    SM_CHECK(found->headings
                 ? sm_header_parse(&staging->arena, (sm_header_origin){table->side, place, RC_INPUT},
                                   found->headings, found->width, &table->header)
                 : sm_header_invent(&staging->arena, table->side, found->width, &table->header));
    return sm_table_define(staging, table);
}

/* Leaves the start of the body pending. */
static sm_rc read_preamble(reading *file, sm_span sample) {
    const sm_import_request *request = file->staging->request;
    sm_table *table = file->table;
    bool defined = table->header.columns;
    sm_clues clues = {file->name,
                      table->side,
                      request->delimiter,
                      request->header,
                      defined ? &table->header : NULL,
                      table->headings,
                      file->staging->has_node_files};
    if (file->path > 0 && defined && clues.header == HEADER_YES) clues.header = HEADER_DETECT;
    if (file->read_all && sample.length == 1 && !defined && table->source->path_count == 1)
        return sm_fail(file->staging->job, RC_INPUT, "For a table with no rows, give its header.",
                       "\"%s\" is empty", file->name);
    SM_CHECK(sm_sniff(&file->staging->arena, &clues, sample, &file->sniffed));
    file->pending_bytes -= file->sniffed.body_offset;
    memmove(file->pending.bytes, file->pending.bytes + file->sniffed.body_offset, file->pending_bytes);
    bool has_rows = file->sniffed.width || file->sniffed.unreadable || !file->read_all;
    return !defined && has_rows ? adopt_header(file) : RC_OK;
}

static sm_rc parse_table(reading *file, sm_span sample) {
    SM_CHECK(read_preamble(file, sample));
    return file->table->header.columns ? parse_body(file) : RC_OK;
}

static sm_rc parse_tve(reading *file, sm_span sample) {
    sm_rc rc = RC_OK;
    sm_staging *staging = file->staging;
    const sm_import_source *source = file->table->source;
    if (staging->request->source_count > 1 || source->path_count > 1 || source->kind != SOURCE_BARE ||
        source->name_count)
        return sm_fail(staging->job, RC_INPUT, "Import it alone, and without --nodes or --edges.",
                       "\"%s\" is a whole graph in the t/v/e format", file->name);
    sm_tve_rows rows = {0};
    sm_tve_begin(&rows.reader, staging->job, file->name, sample, file->read_all);
    file->sniffed.dialect.separator = SEPARATOR_BLANKS;
    SM_TRY(sm_tve_rows_init(&rows, staging, file->table));
    while (!file->finished) {
        sm_span chunk;
        bool cut = false;
        SM_TRY(take_chunk(file, staging->workspace.crew.lanes, &chunk, &cut));
        SM_TRY(sm_tve_rows_pack(&rows, chunk));
        if (cut) SM_TRY(sm_tve_fail(&rows.reader, NULL, "the line is too long"));
    }
    SM_TRY(sm_tve_rows_finish(&rows));
done:
    sm_tve_rows_release(&rows);
    return rc;
}

static sm_rc parse_file(sm_staging *staging, sm_table *table, uint32_t path) {
    sm_rc rc = RC_OK;
    reading file = {staging,
                    table,
                    path,
                    sm_input_name(table->source->paths[path]),
                    .lock = PTHREAD_MUTEX_INITIALIZER,
                    .bad_place = NOWHERE};
    bool defined = table->header.columns;
    sm_arena_mark before = sm_arena_here(&staging->arena);
    memset(file.first_places, UINT8_MAX, sizeof file.first_places);
    SM_TRY(sm_input_open(staging->job, table->source->paths[path], &file.input));
    sm_span sample;
    SM_TRY(read_sample(&file, &sample));
    SM_TRY(!defined && sm_is_tve(sample) ? parse_tve(&file, sample) : parse_table(&file, sample));
done:
    if (defined) sm_arena_rewind(&staging->arena, before);
    sm_input_close(file.input);
    sm_buffer_release(&file.pending);
    pthread_mutex_destroy(&file.lock);
    return rc;
}

static sm_rc pack_spooled(sm_staging *staging, sm_table *table) {
    sm_typed_packer packer = {0};
    sm_rc rc = sm_typed_packer_init(&packer, staging, table, 0);
    for (uint64_t left = table->source->row_count; rc == RC_OK && left > 0; left--) {
        sm_typed_row row;
        rc = sm_spool_next(staging->job, staging->request->spools[table->side], &row);
        if (rc == RC_OK) rc = sm_typed_pack(&packer, &row);
    }
    return sm_typed_packer_finish(&packer, rc);
}

static sm_rc parse_source(sm_staging *staging, const sm_import_source *source, sm_side side) {
    sm_table *table = &staging->tables[staging->table_count++];
    *table = (sm_table){.source = source, .side = side};
    if (source->columns) SM_CHECK(sm_table_define_columns(staging, table, source->columns));
    if (source->row_count) return pack_spooled(staging, table);
    for (uint32_t path = 0; path < source->path_count && !staging->bad_row.code; path++)
        SM_CHECK(parse_file(staging, table, path));
    return RC_OK;
}

static sm_side side_of(const sm_import_source *source) {
    return source->kind == SOURCE_NODES ? SIDE_NODES : SIDE_EDGES;
}

static sm_rc parse_side(sm_staging *staging, sm_side side) {
    if (staging->request->spools[side]) sm_spool_rewind(staging->request->spools[side]);
    for (uint32_t i = 0; i < staging->request->source_count && !staging->bad_row.code; i++)
        if (side_of(&staging->request->sources[i]) == side)
            SM_CHECK(parse_source(staging, &staging->request->sources[i], side));
    return RC_OK;
}

static sm_rc seal_side(sm_staging *staging, sm_side side) {
    for (int i = 0; i < BATCH_PILES; i++)
        SM_CHECK(sm_shelf_seal(staging->workspace.crew.lanes, staging->sides[side].shelves[i]));
    return RC_OK;
}

/* Without node sources the nodes' side stays open, for a file that holds a whole graph. */
static sm_rc parse_sides(sm_staging *staging) {
    sm_workspace *workspace = &staging->workspace;
    bool has_node_sources = staging->has_node_files;
    for (int side = 0; side < SIDES; side++)
        for (int i = 0; i < BATCH_PILES; i++)
            SM_CHECK(sm_shelf_create(workspace, workspace->crew.count, 1, &staging->sides[side].shelves[i]));
    SM_CHECK(parse_side(staging, SIDE_NODES));
    if (has_node_sources) SM_CHECK(seal_side(staging, SIDE_NODES));
    SM_CHECK(parse_side(staging, SIDE_EDGES));
    if (!has_node_sources) SM_CHECK(seal_side(staging, SIDE_NODES));
    return seal_side(staging, SIDE_EDGES);
}

sm_rc sm_parse_sources(sm_staging *staging) {
    const sm_import_request *request = staging->request;
    size_t sources = request->source_count;
    uint64_t bytes = 0;
    for (const sm_import_source *source = request->sources; source < request->sources + sources; source++) {
        staging->has_node_files |= side_of(source) == SIDE_NODES;
        for (uint32_t path = 0; path < source->path_count; path++)
            bytes += sm_input_size(source->paths[path]);
    }
    sm_job_begin_phase(staging->job, "reading files", bytes);
    SM_CHECK(SM_NEW(&staging->arena, staging->spaces, 2 * sources));
    SM_CHECK(SM_NEW(&staging->arena, staging->tables, 3 * sources)); /* one for each source and each space */
    SM_CHECK(parse_sides(staging));
    return sm_tables_settle(staging);
}
