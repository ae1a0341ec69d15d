/* sm_summary: what an import found in its files, in words. It outlives the import, so it comes from malloc,
 * and is kept small. Starts zeroed. */
#ifndef SM_IMPORT_SUMMARY_H
#define SM_IMPORT_SUMMARY_H

#include "storage/runtime/basics.h"

#define SM_MOST_REMARKS 32

typedef enum {
    FOUND_FILE,
    FOUND_KIND,
    FOUND_FORMAT,
    FOUND_COMPRESSION,
    FOUND_ENCODING,
    FOUND_SEPARATOR,
    FOUND_HEADER,
    FOUND_TOPICS
} sm_found_topic;

typedef struct {
    char *name;
    const char *type; /* a constant */
} sm_found_column;

typedef struct {
    char *facts[FOUND_TOPICS]; /* NULL where the topic does not apply */
    uint64_t rows;
    sm_found_column *columns;
    size_t column_count;
} sm_found_table;

typedef struct {
    sm_found_table *tables;
    size_t table_count;
    char *remarks[SM_MOST_REMARKS];
    size_t remark_count;
} sm_summary;

/* Leaves it zeroed. */
void sm_summary_clear(sm_summary *summary);

#endif
