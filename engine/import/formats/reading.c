#include "engine/import/formats/reading.h"

#include <stdio.h>

#define SAMPLE_BYTES (64 * SM_KIB)
#define MOST_CHUNK (128 * SM_KIB)

/* Leaves room for a line end after the text. */
static sm_rc read_more(sm_reading *file, sm_buffer *buffer, size_t *bytes, size_t wanted) {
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

static size_t whole_lines(sm_span text) {
    if (text.length && text.text[text.length - 1] == '\r') text.length--; /* its LF may be still to come */
    while (text.length && !sm_is_line_end(text.text[text.length - 1])) text.length--;
    return text.length;
}

sm_rc sm_reading_open(sm_reading *file, sm_span *start) {
    const sm_import_source *source = file->tables->source;
    const sm_section *section = source->section;
    sm_input_options options = {.encoding = file->staging->request->encoding};
    if (section) {
        options = (sm_input_options){NULL, section->offset, section->length};
        file->lines_before = section->lines_before;
    }
    file->name = sm_input_name(source->paths[file->path]);
    SM_CHECK(sm_input_open_with(file->staging->job, source->paths[file->path], options, &file->input));
    SM_CHECK(read_more(file, &file->pending, &file->pending_bytes, SAMPLE_BYTES));
    *start = text_of(&file->pending, file->pending_bytes);
    return RC_OK;
}

void sm_reading_close(sm_reading *file) {
    sm_input_close(file->input);
    sm_buffer_release(&file->pending);
}

/* The sample is the same whatever the memory, unless its first rows are longer than that allows. */
sm_rc sm_reading_sample(sm_reading *file, sm_span *out) {
    size_t most = SM_MAX(SAMPLE_BYTES, file->staging->workspace.row_most_bytes);
    for (size_t wanted = SAMPLE_BYTES;; wanted = SM_MIN(most, 2 * wanted)) {
        SM_CHECK(read_more(file, &file->pending, &file->pending_bytes, wanted));
        *out = text_of(&file->pending, file->pending_bytes);
        if (file->read_all || wanted == most || sm_sniff_has_enough(*out)) break;
    }
    if (file->read_all) {
        *out = end_with_line_end(&file->pending, file->pending_bytes);
        file->pending_bytes = out->length;
    } else {
        out->length = whole_lines(*out);
    }
    return RC_OK;
}

void sm_reading_drop(sm_reading *file, size_t bytes) {
    file->pending_bytes -= bytes;
    memmove(file->pending.bytes, file->pending.bytes + bytes, file->pending_bytes);
}

sm_rc sm_reading_chunk(sm_reading *file, sm_lane *lane, const sm_dialect *dialect, sm_span *chunk,
                       bool *cut) {
    size_t wanted = SM_MIN(MOST_CHUNK, 16 * lane->workspace->block_bytes),
           most = lane->workspace->row_most_bytes;
    size_t bytes = file->pending_bytes, whole = 0;
    SM_CHECK(sm_buffer_reserve(lane->job, &lane->area, bytes + 1));
    memcpy(lane->area.bytes, file->pending.bytes, bytes);
    for (;; wanted = SM_MIN(most, 2 * bytes)) {
        SM_CHECK(read_more(file, &lane->area, &bytes, wanted));
        sm_span text = text_of(&lane->area, bytes);
        whole = file->read_all ? bytes : dialect ? sm_csv_whole_rows(*dialect, text) : whole_lines(text);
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

void sm_reading_describe(const sm_reading *file, sm_table *table, const char *format) {
    if (table->file.format) return;
    const char *encoding = sm_input_encoding(file->input);
    table->file = (sm_file_facts){.format = format, .compression = sm_input_compression(file->input)};
    snprintf(table->file.encoding, sizeof table->file.encoding, "%s", encoding ? encoding : "UTF-8");
}

sm_rc sm_reading_packer(sm_reading *file, sm_side side, const char *format, sm_typed_packer *packer) {
    if (packer->filler.table) return RC_OK;
    sm_table **table = &file->tables->typed[side];
    if (!*table) *table = sm_table_add(file->staging, file->tables->source, side);
    file->staging->has_node_files |= side == SIDE_NODES;
    sm_reading_describe(file, *table, format);
    return sm_typed_packer_init(packer, file->staging, *table, file->path);
}
