/* Works out from the start of a file how it is written: separator, comments, title and header. */
#ifndef SM_IMPORT_SNIFF_H
#define SM_IMPORT_SNIFF_H

#include "engine/import/import.h"
#include "engine/import/text/header.h"

/* What is known beforehand. */
typedef struct {
    const char *name; /* of the file */
    sm_side side;
    char delimiter;
    sm_header_choice header;
    const sm_header *columns; /* from --columns or an earlier file; may be NULL */
    const sm_cell *headings;  /* the names that `columns` was made from; may be NULL */
    bool ids_are_checked;     /* there are node files, so a header taken for an edge cannot pass unnoticed */
    bool has_no_title;
} sm_clues;

typedef struct {
    sm_dialect dialect;
    size_t body_offset;
    uint32_t body_line;      /* lines before the body */
    uint32_t width;          /* cells in the header or the first row; 0 if the file has neither */
    bool unreadable;         /* the first row has a bad quote */
    bool starts_with_number; /* the body does */
    sm_cell *headings;       /* NULL if there is no header */
    uint32_t header_line;    /* from 1 */
    sm_span repeated;        /* a later line with this text is the header again; empty if it could be data */
} sm_sniffed;

/* Whether the text has enough rows to judge by. */
bool sm_sniff_has_enough(sm_span text);
/* The text ends with a line end. The result is in the arena. Other graph formats are RC_INPUT, by name. */
sm_rc sm_sniff(sm_arena *arena, const sm_clues *clues, sm_span text, sm_sniffed *out);
/* Moves the body past a row of units or dashes below the header, if there is one. */
sm_rc sm_sniff_units(sm_job *job, const sm_header *header, sm_side side, sm_span text, sm_sniffed *layout,
                     bool *found);
/* Cuts the text of --columns into cells. */
sm_rc sm_split_columns(sm_arena *arena, const char *columns, sm_cell **cells, uint32_t *count);

#endif
