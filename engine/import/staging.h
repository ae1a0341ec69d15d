/* sm_staging: the files after parsing, and the stages that turn them into a graph.
 *
 *   sm_parse_sources   text to batches of packed rows                        parse.c, tables.c, rows.c
 *   sm_name_tags       label and type cells to label sets, clusters, types   tags.c
 *   sm_ids_resolve     ids to vertices                                       ids/
 *   sm_write_nodes     node rows, ordered by vertex, to columns              write/
 *   sm_write_edges     edge rows, ordered by their ends, to streams          write/
 *
 * Nothing that is stored depends on the lanes or the memory: batches are in file order, and every sort is
 * stable.
 */
#ifndef SM_IMPORT_STAGING_H
#define SM_IMPORT_STAGING_H

#include "engine/import/text/input.h"
#include "engine/import/text/sniff.h"
#include "engine/import/work/dictionary.h"
#include "engine/import/work/pile.h"

#define DEFAULT_TYPE "EDGE"

typedef struct {
    uint64_t count, bytes; /* of the texts */
    int64_t least, most;   /* of the integers */
    bool has_text;
} sm_id_tally;
#define SM_NO_IDS ((sm_id_tally){.least = INT64_MAX, .most = INT64_MIN})

typedef struct {
    sm_span name;
    sm_id_tally ids[SIDES];
    uint32_t table; /* of the nodes that edges create */
} sm_id_space;

/* A property of a table. */
typedef struct {
    uint32_t key, column;
    sm_cell_type type; /* as declared, until parsing ends and settles it */
    bool is_id;
    unsigned fits;
} sm_field;

/* The rows of one source. */
typedef struct {
    const sm_import_source *source; /* NULL for nodes that edges create */
    sm_side side;
    sm_header header;
    const sm_cell *headings;
    uint32_t spaces[2];
    sm_field *fields;
    uint32_t field_count;
    uint32_t *tag_columns;
    uint32_t tag_column_count;
    bool is_typed; /* each row has a tag, and after its fields any keys and values */
} sm_table;

static inline bool sm_table_has_rows(const sm_table *table) {
    return table->field_count > 0 || table->is_typed;
}

/* For each row of a batch: its packed ids; its tag's number, if the table has tag columns; and its packed
 * row, if the table has fields. PILE_LINES has a pair (row, line) wherever a row is not on the line after the
 * last. */
typedef enum { PILE_IDS, PILE_TAGS, PILE_ROWS, PILE_LINES, BATCH_PILES } sm_batch_pile;

typedef struct {
    uint32_t table, path;
    uint32_t lane; /* that parsed it: the part of the shelves */
    uint32_t rows, lines, line_jumps;
    uint32_t tag;   /* of every row, if the table has no tag columns */
    uint32_t piles; /* a bit for each in which it has records */
    uint64_t first_line;
    sm_pile_mark marks[BATCH_PILES];
} sm_batch;

typedef struct {
    sm_batch *batches;
    size_t count, capacity;
    uint64_t rows;
    sm_shelf *shelves[BATCH_PILES];
} sm_batches;

#define MOST_CLUSTERS (1U << 23)

/* A tag is a table's number followed by the text of a row's label or type cells. */
#define TYPED_NAME_SEPARATOR '\xff' /* no UTF-8 has it */
typedef struct {
    uint32_t name; /* a label set or a type */
    uint32_t cluster;
} sm_tag;

typedef struct {
    _Alignas(SM_CACHE_LINE) sm_dictionary texts; /* the values count rows */
    sm_tag *tags;
} sm_lane_tags;

typedef struct {
    sm_job *job;
    const sm_import_request *request;
    sm_loader *loader;
    sm_workspace workspace;
    sm_arena arena;
    bool has_node_files;
    sm_table *tables;
    uint32_t table_count;
    sm_id_space *spaces;
    uint32_t space_count;
    sm_batches sides[SIDES];
    sm_lane_tags *lane_tags;
    uint32_t key_count, type_count;
    bool *type_has_rows;
    uint32_t *id_keys;
    uint32_t id_key_count;
    size_t id_key_capacity;
    /* A row that could not be parsed. The batches end before it, so a missing or repeated id comes earlier.
     */
    sm_error bad_row;
} sm_staging;

static inline void sm_id_tally_merge(sm_id_tally *into, sm_id_tally more) {
    *into = (sm_id_tally){into->count + more.count, into->bytes + more.bytes, SM_MIN(into->least, more.least),
                          SM_MAX(into->most, more.most), into->has_text || more.has_text};
}

/* The ids that decide a space's type and size: the nodes', or the edges' if they create the nodes. */
static inline const sm_id_tally *sm_defining_ids(const sm_staging *staging, const sm_id_space *space) {
    return &space->ids[staging->has_node_files ? SIDE_NODES : SIDE_EDGES];
}

/* Does nothing if the batch has nothing in that pile. */
static inline sm_rc sm_batch_seek(sm_lane *lane, const sm_batches *side, const sm_batch *batch,
                                  sm_batch_pile pile, sm_pile_reader *reader) {
    if (!(batch->piles >> pile & 1)) return RC_OK;
    return sm_pile_seek(lane, reader, sm_shelf_part(side->shelves[pile], batch->lane), batch->marks[pile]);
}

static inline void sm_batches_release(sm_batches *side) {
    for (int i = 0; i < BATCH_PILES; i++) sm_shelf_release(&side->shelves[i]);
    sm_free(side->batches);
    *side = (sm_batches){0};
}

/* The next row's tag, from a reader of PILE_TAGS. */
static inline sm_rc sm_next_tag(const sm_staging *staging, sm_lane *lane, const sm_batch *batch,
                                sm_pile_reader *reader, sm_tag *out) {
    uint32_t number = batch->tag;
    if (number == SM_NONE) {
        SM_CHECK(sm_pile_need(lane, reader));
        memcpy(&number, reader->at, sizeof number);
        reader->at += sizeof number;
    }
    *out = staging->lane_tags[batch->lane].tags[number];
    return RC_OK;
}

/* A row or a source as messages name it. */
typedef struct {
    char text[500];
} sm_row_place;
sm_row_place sm_place_of(const sm_table *table, uint32_t path, uint64_t line);
sm_row_place sm_source_name(const sm_import_source *source);
/* Sets `bad_row`. */
void sm_stop_at_row(sm_staging *staging, sm_row_place place, const sm_error *cause);

sm_rc sm_name_key(sm_staging *staging, sm_span name, uint32_t *out);
sm_rc sm_index_key(sm_staging *staging, uint32_t key);
/* Gives the table its fields and id spaces, once it has a header. */
sm_rc sm_table_define(sm_staging *staging, sm_table *table);
/* The same, from a header as --columns gives it. */
sm_rc sm_table_define_columns(sm_staging *staging, sm_table *table, const char *columns);
/* Gives every field its type, and adds the tables of the nodes that edges create. */
sm_rc sm_tables_settle(sm_staging *staging);

sm_rc sm_parse_sources(sm_staging *staging);
sm_rc sm_name_tags(sm_staging *staging);

#endif
