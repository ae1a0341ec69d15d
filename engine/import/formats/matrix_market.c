/* A sparse matrix as a graph: an entry is an edge from its row to its column. A square matrix has one node
 * for each index, and any other one for each row and one for each column. */
#include <inttypes.h>
#include <stdio.h>

#include "engine/import/formats/reading.h"
#include "engine/import/text/tve.h"

#define FORMAT "Matrix Market"

typedef struct {
    const char *values; /* the headings after the ends' */
    int64_t rows, columns, entries;
} matrix;

bool sm_is_matrix_market(sm_span start) {
    sm_span line = sm_take_line(&start), word = sm_tve_take_word(&line);
    return sm_span_is(word, "%%MatrixMarket") || sm_span_is(word, "%MatrixMarket");
}

static sm_rc read_banner(const sm_reading *file, sm_span line, matrix *out) {
    static const char *const fields[][2] = {{"pattern", ""},
                                            {"integer", ",weight:long"},
                                            {"real", ",weight:double"},
                                            {"double", ",weight:double"},
                                            {"complex", ",real:double,imaginary:double"}};
    sm_span rest = line, words[4];
    for (size_t i = 0; i < SM_COUNT_OF(words); i++) words[i] = sm_tve_take_word(&rest);
    for (size_t i = 0; i < SM_COUNT_OF(fields); i++)
        if (sm_span_is(words[3], fields[i][0])) out->values = fields[i][1];
    if (out->values && sm_span_is(words[1], "matrix") && sm_span_is(words[2], "coordinate")) return RC_OK;
    return sm_fail(file->staging->job, RC_INPUT,
                   "Save it as a sparse matrix of pattern, integer, real or complex entries.",
                   "\"%s\" line 1: \"%s\" is not a matrix in coordinate form", file->name,
                   sm_show(line).text);
}

static sm_rc read_sizes(const sm_reading *file, sm_span *text, uint32_t *lines, matrix *out) {
    sm_span line = {"", 0};
    for (; text->length && (line.length == 0 || *line.text == '%'); ++*lines)
        line = sm_span_trim(sm_take_line(text));
    sm_span rest = line;
    int64_t *sizes[] = {&out->rows, &out->columns, &out->entries};
    bool is_sound = true;
    for (size_t i = 0; i < SM_COUNT_OF(sizes); i++)
        is_sound &= sm_read_integer(sm_tve_take_word(&rest), sizes[i]) && *sizes[i] >= 0;
    if (!is_sound || sm_tve_take_word(&rest).length)
        return sm_fail(file->staging->job, RC_INPUT, NULL,
                       "\"%s\" line %u: \"%s\" is not the numbers of rows, columns and entries", file->name,
                       *lines, sm_show(line).text);
    uint64_t nodes = (uint64_t)out->rows + (out->rows == out->columns ? 0 : (uint64_t)out->columns);
    if (nodes < SM_NONE) return RC_OK;
    return sm_fail(file->staging->job, RC_LIMIT, NULL,
                   "\"%s\" has %" PRIu64 " nodes, and a database holds at most %u", file->name, nodes,
                   SM_NONE - 1);
}

/* The label, which may be empty, is also their id space. */
static sm_rc add_nodes(sm_reading *file, const char *label, int64_t count, uint32_t line) {
    sm_table *table = sm_table_add(file->staging, file->tables->source, SIDE_NODES);
    char columns[sizeof "id:ID(Column)"];
    snprintf(columns, sizeof columns, "id:ID(%s)", label);
    file->staging->has_node_files = true;
    sm_reading_describe(file, table, FORMAT);
    SM_CHECK(sm_table_define_columns(file->staging, table, columns));
    sm_typed_packer packer = {0};
    sm_span name = sm_span_of(label);
    sm_rc rc = sm_typed_packer_init(&packer, file->staging, table, file->path);
    for (int64_t id = 1; rc == RC_OK && id <= count; id++)
        rc = sm_typed_pack(
            &packer, &(sm_typed_row){.ids = {sm_integer(id)}, .names = &name, .name_count = 1, .line = line});
    return sm_typed_packer_finish(&packer, rc);
}

static sm_rc read_entries(sm_reading *file, const char *columns, const sm_sniffed *layout, int64_t stated) {
    sm_staging *staging = file->staging;
    sm_table *table = sm_table_add(staging, file->tables->source, SIDE_EDGES);
    sm_reading_describe(file, table, FORMAT);
    SM_CHECK(sm_table_define_columns(staging, table, columns));
    table->header.rows_may_end = false;
    uint64_t skipped = staging->skipped_rows;
    SM_CHECK(sm_read_rows(file, table, layout));
    uint64_t entries = table->rows + staging->skipped_rows - skipped;
    if (staging->bad_row.code || entries == (uint64_t)stated) return RC_OK;
    return sm_fail(staging->job, RC_INPUT, "Copy the file again, or correct that line.",
                   "\"%s\" line %u promises %" PRId64 " entries, but the file has %" PRIu64, file->name,
                   layout->body_line, stated, entries);
}

sm_rc sm_read_matrix_market(sm_reading *file) {
    const sm_import_source *source = file->tables->source;
    sm_sniffed layout = {.dialect = {SEPARATOR_BLANKS, .loose_comments = true}, .body_line = 1};
    sm_span sample;
    matrix found = {0};
    SM_CHECK(sm_reading_sample(file, &sample));
    sm_span rest = sample;
    SM_CHECK(read_banner(file, sm_take_line(&rest), &found));
    SM_CHECK(read_sizes(file, &rest, &layout.body_line, &found));
    sm_reading_drop(file, sample.length - rest.length);

    bool has_own_nodes =
        source->kind != SOURCE_EDGES || !(file->staging->has_node_files || file->staging->stored);
    bool has_two_kinds = has_own_nodes && found.rows != found.columns;
    if (has_own_nodes) SM_CHECK(add_nodes(file, has_two_kinds ? "Row" : "", found.rows, layout.body_line));
    if (has_two_kinds) SM_CHECK(add_nodes(file, "Column", found.columns, layout.body_line));
    char columns[128];
    snprintf(columns, sizeof columns, "%s%s",
             has_two_kinds ? ":START_ID(Row),:END_ID(Column)" : ":START_ID,:END_ID", found.values);
    return read_entries(file, source->columns ? source->columns : columns, &layout, found.entries);
}
