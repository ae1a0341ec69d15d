/* The t/v/e format of the subgraph matching literature, a line at a time:
 *     t VERTICES EDGES     or "t # 0", or nothing
 *     v ID LABEL...        or "v ID LABEL DEGREE"
 *     e FROM TO [LABEL]
 * docs/import.md states how the dialects are told apart. */
#ifndef SM_IMPORT_TVE_H
#define SM_IMPORT_TVE_H

#include "engine/import/text/csv.h"

typedef struct {
    sm_job *job;
    const char *name; /* of the file */
    uint64_t line;    /* the last one read, from 1 */
    bool has_degrees, degrees_are_guessed;
    bool has_header, is_closed;
    uint64_t stated[2]; /* the vertices and edges that the header promises; zeros if it does not */
    uint64_t vertices, edges, degree_sum;
} sm_tve_reader;

typedef enum { TVE_NOTHING, TVE_VERTEX, TVE_EDGE } sm_tve_kind;

typedef struct {
    sm_tve_kind kind;
    sm_span ids[2];
    sm_span labels; /* for sm_tve_take_word; an edge has one at most */
} sm_tve_record;

/* By the start of the file. */
bool sm_is_tve(sm_span text);
/* `sample` is whole lines from the start of the file, or with `is_whole` all of it. */
void sm_tve_begin(sm_tve_reader *reader, sm_job *job, const char *name, sm_span sample, bool is_whole);
/* Takes a line off the text. A bad one is RC_INPUT. */
sm_rc sm_tve_read(sm_tve_reader *reader, sm_span *text, sm_tve_record *out);
/* Checks the totals after the last line. */
sm_rc sm_tve_finish(const sm_tve_reader *reader);

/* Empty after the last. */
sm_span sm_tve_take_word(sm_span *words);
/* RC_INPUT, at the last line read. */
sm_rc sm_tve_fail(const sm_tve_reader *reader, const char *hint, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif
