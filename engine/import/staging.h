/* sm_staging: the files after parsing, and the stages that turn them into a graph.
 *
 *   sm_parse_sources   files to batches of packed rows                       parse.c, formats/, typed/
 *   sm_name_tags       label and type cells to label sets, clusters, types   tags.c
 *   sm_tables_settle   what the rows held to the types of ids and columns    settle.c, append/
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
#include "engine/import/text/outfile.h"
#include "engine/import/text/sniff.h"
#include "engine/import/work/dictionary.h"
#include "engine/import/work/pile.h"

#define DEFAULT_TYPE "EDGE"

#define REPEATED_ID_HINT "If files number their nodes separately, give each an id space: id:ID(Person)."
#define MISSING_ID_HINT                                                                                      \
    "Add the node to a node file, or go on with --skip-bad-rows. If this line is a header, use --header "    \
    "yes."

struct sm_section {
    uint64_t offset, length, lines_before;
    char separator;   /* 0 for JSON Lines */
    bool needs_nodes; /* its edges create none */
};

/* Cells of a kind that a remark may be about: how many, and the start of the first. */
typedef struct {
    uint64_t count, order;
    char text[40];
} sm_oddity;

static inline void sm_oddity_note(sm_oddity *oddity, uint64_t order, sm_span text) {
    if (oddity->count++) return;
    oddity->order = order;
    memcpy(oddity->text, text.text, SM_MIN(text.length, sizeof oddity->text));
}
static inline void sm_oddity_merge(sm_oddity *into, const sm_oddity *more) {
    uint64_t count = into->count + more->count;
    if (more->count && (!into->count || more->order < into->order)) *into = *more;
    into->count = count;
}

typedef struct {
    int64_t least, most;
} sm_id_range;

typedef struct {
    uint64_t count, bytes;           /* the second of the texts */
    sm_id_range integers, respelled; /* the second of the integers that are written another way: 1.0 */
    sm_oddity respellings, words;
    bool has_text; /* a word, or a declaration */
} sm_id_tally;
#define SM_NO_IDS ((sm_id_tally){.integers = {INT64_MAX, INT64_MIN}, .respelled = {INT64_MAX, INT64_MIN}})

typedef struct {
    sm_span name;
    sm_id_tally ids[SIDES];
    uint32_t table; /* of the nodes that edges create */
    bool reads_respelled;
} sm_id_space;

/* A property of a table. */
typedef struct {
    uint32_t key, column;
    sm_cell_type type; /* as declared, until parsing ends and settles it */
    bool is_id;
    unsigned fits;
    uint64_t absent;
    sm_oddity words;
} sm_field;

/* A key of a typed table. */
typedef struct {
    uint64_t last_row; /* that had it, from 1 */
    unsigned kinds;    /* bit 1 << sm_value_kind for each kind of value */
} sm_key_use;

/* What was found of a table's first file. */
typedef struct {
    const char *format, *compression; /* constants; a table with no format is not in the summary */
    char encoding[64];
    char separator;       /* 0 unless it was found by looking or given */
    uint32_t header_line; /* 0 for none */
} sm_file_facts;

/* The rows of one source. */
typedef struct {
    const sm_import_source *source; /* NULL for nodes that edges create */
    sm_side side;
    uint32_t name_count; /* of the source's names that are for it */
    sm_file_facts file;
    uint64_t rows;
    sm_header header;
    const sm_cell *headings;
    uint32_t spaces[2];
    sm_field *fields;
    uint32_t field_count;
    uint32_t *tag_columns;
    uint32_t tag_column_count;
    bool is_typed;    /* each row has a tag, and after its fields any keys and values */
    bool is_stored;   /* in the database that is appended to */
    sm_key_use *keys; /* by key */
    size_t key_count, key_capacity;
    uint64_t typed_rows; /* bad ones included */
} sm_table;

static inline bool sm_table_has_rows(const sm_table *table) {
    return table->field_count > 0 || table->is_typed;
}

/* For each row of a batch: its packed ids; its tag's number, if the table has tag columns; and its packed
 * row, if the table has fields. PILE_LINES has a pair (row, line) wherever a row is not on the line after the
 * last. PILE_SKIPPED has the bad rows, and PILE_TEXTS the others if rejects are saved, as batch.h has them.
 */
typedef enum {
    PILE_IDS,
    PILE_TAGS,
    PILE_ROWS,
    PILE_LINES,
    PILE_SKIPPED,
    PILE_TEXTS,
    BATCH_PILES
} sm_batch_pile;

typedef struct {
    uint32_t table, path;
    uint32_t lane; /* that parsed it: the part of the shelves */
    uint32_t rows, lines, line_jumps, skipped;
    char separator; /* 0 for typed rows */
    uint32_t tag;   /* of every row, if the table has no tag columns */
    uint32_t piles; /* a bit for each in which it has records */
    uint64_t first_line;
    sm_pile_mark marks[BATCH_PILES];
} sm_batch;

typedef struct {
    sm_batch *batches;
    size_t count, capacity;
    uint64_t rows;
    uint64_t unresolved; /* of those, skipped for their ids */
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
    sm_store *stored; /* that is appended to; else NULL */
    sm_outfile *rejects;
    bool has_node_files; /* rows declare the nodes; in the end always so in an append */
    bool creates_nodes;  /* the files have none */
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
    _Atomic uint64_t skipped_rows;
    sm_import_totals totals;
} sm_staging;

static inline sm_side sm_side_of(const sm_import_source *source) {
    return source->kind == SOURCE_NODES ? SIDE_NODES : SIDE_EDGES;
}

static inline void sm_id_range_merge(sm_id_range *into, sm_id_range more) {
    *into = (sm_id_range){SM_MIN(into->least, more.least), SM_MAX(into->most, more.most)};
}

static inline void sm_id_tally_merge(sm_id_tally *into, const sm_id_tally *more) {
    into->count += more->count;
    into->bytes += more->bytes;
    into->has_text |= more->has_text;
    sm_id_range_merge(&into->integers, more->integers);
    sm_id_range_merge(&into->respelled, more->respelled);
    sm_oddity_merge(&into->respellings, &more->respellings);
    sm_oddity_merge(&into->words, &more->words);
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
sm_rc sm_line_of(sm_staging *staging, const sm_batch *batch, uint32_t row, uint64_t *out);
sm_shown sm_show_id(const uint8_t *packed);
/* RC_INPUT: "`holder` has the id". */
sm_rc sm_fail_at_id(sm_staging *staging, const sm_batch *batch, uint32_t row, uint32_t space,
                    const char *holder, const char *id, const char *hint);

sm_table *sm_table_add(sm_staging *staging, const sm_import_source *source, sm_side side);
sm_rc sm_name_key(sm_staging *staging, sm_span name, uint32_t *out);
sm_rc sm_index_key(sm_staging *staging, uint32_t key);
/* Gives the table its fields and id spaces, once it has a header. */
sm_rc sm_table_define(sm_staging *staging, sm_table *table);
/* The same, from a header as --columns gives it. */
sm_rc sm_table_define_columns(sm_staging *staging, sm_table *table, const char *columns);
sm_rc sm_add_tables_of_created(sm_staging *staging);

sm_rc sm_parse_sources(sm_staging *staging);
sm_rc sm_seal_batches(sm_staging *staging);
sm_rc sm_name_tags(sm_staging *staging);
/* In this order. `stored_integers`: the database that is appended to has such ids. */
void sm_spaces_settle(sm_staging *staging, bool stored_integers);
void sm_tables_settle(sm_staging *staging);

/* These add to the request's summary, if it has one. Remarks past SM_MOST_REMARKS are dropped. */
void sm_remark(sm_staging *staging, const char *format, ...) __attribute__((format(printf, 2, 3)));
sm_rc sm_summarize(const sm_staging *staging);

#endif
