/* sm_reading: one file of a source, which is read once, a chunk at a time, and the formats that it may have.
 * Each of those adds its rows to the staging. A bad row that ends the import is no failure, but `bad_row`. */
#ifndef SM_IMPORT_READING_H
#define SM_IMPORT_READING_H

#include "engine/import/typed/packer.h"

/* A source's tables, each made when it is first needed. */
typedef struct {
    const sm_import_source *source;
    sm_table *text, *typed[SIDES];
} sm_source_tables;

/* Start with the first three set. */
typedef struct {
    sm_staging *staging;
    sm_source_tables *tables;
    uint32_t path;
    const char *name;
    uint64_t lines_before; /* the text, where that is a section of the file */
    sm_input *input;
    sm_buffer pending; /* read, and in no chunk yet */
    size_t pending_bytes;
    bool read_all, finished;
} sm_reading;

/* Gives the first bytes. Close it even if this fails. */
sm_rc sm_reading_open(sm_reading *file, sm_span *start);
void sm_reading_close(sm_reading *file);

/* Whole lines from the start, enough to judge by. They stay pending until they are dropped. */
sm_rc sm_reading_sample(sm_reading *file, sm_span *out);
void sm_reading_drop(sm_reading *file, size_t bytes);
/* Whole rows, or without a dialect whole lines, in the lane's work area. `cut`: it is the start of one that
 * is too long. */
sm_rc sm_reading_chunk(sm_reading *file, sm_lane *lane, const sm_dialect *dialect, sm_span *chunk, bool *cut);

/* Gives the table its facts, unless an earlier file has. */
void sm_reading_describe(const sm_reading *file, sm_table *table, const char *format);
/* Starts the packer on the source's typed table of that side, unless it is started. */
sm_rc sm_reading_packer(sm_reading *file, sm_side side, const char *format, sm_typed_packer *packer);

/* The pending text as rows of a table that is defined, in parallel. */
sm_rc sm_read_rows(sm_reading *file, sm_table *table, const sm_sniffed *layout);

sm_rc sm_read_table(sm_reading *file, sm_span sample);
sm_rc sm_read_tve(sm_reading *file, sm_span sample);
bool sm_is_json_lines(sm_span start);
sm_rc sm_read_json_lines(sm_reading *file);
bool sm_is_graphml(sm_span start);
sm_rc sm_read_graphml(sm_reading *file);
bool sm_is_matrix_market(sm_span start);
sm_rc sm_read_matrix_market(sm_reading *file);

#endif
