/* result: prints the rows of one statement in one of the output formats. */
#ifndef CLI_RESULT_H
#define CLI_RESULT_H

#include <starmatch.h>

#include "tools/cli/format/table.h"
#include "tools/cli/output.h"

#define ROW_FORMATS "table|csv|excel|jsonl|cypher"
#define FORMATS ROW_FORMATS "|dot|graphml|html"
typedef enum {
    FORMAT_TABLE,
    FORMAT_CSV,
    FORMAT_EXCEL,
    FORMAT_JSONL,
    FORMAT_CYPHER,
    FORMAT_DOT, /* from here on they are pictures, which print_result does not know */
    FORMAT_GRAPHML,
    FORMAT_HTML,
} result_format;

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

/* Set the first three fields, and zero the rest. It serves one statement after another. */
typedef struct {
    output *out;
    result_format format;
    bool omits_headings;
    table *table;
    uint64_t results; /* printed so far */
} result_printer;

/* Steps the statement to its end, or until the output fails. Nothing is printed before the first step has
 * succeeded. Returns false if the system has no memory; `*status` is SM_OK or the statement's failure. */
bool print_result(result_printer *printer, sm_stmt *stmt, sm_status *status);
/* Sends the rows so far on their way. Call it only between rows. */
void flush_result(result_printer *printer);

#endif
