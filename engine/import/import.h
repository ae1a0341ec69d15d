/* Turns node and edge files into a database, in parallel and inside the budget. */
#ifndef SM_IMPORT_H
#define SM_IMPORT_H

#include "storage/store/loader.h"

typedef struct sm_spool sm_spool;

typedef enum { SOURCE_BARE, SOURCE_NODES, SOURCE_EDGES } sm_source_kind;
typedef enum { HEADER_DETECT, HEADER_YES, HEADER_NO } sm_header_choice;

typedef struct {
    sm_source_kind kind;
    const char *const *names; /* labels for every node, or at most one type for the edges */
    uint32_t name_count;
    const char *const *paths; /* read as one file; "-" is standard input */
    uint32_t path_count;
    const char *columns; /* the header, for files that have none; may be NULL */
    uint64_t row_count;  /* in place of paths: so many rows of its kind's spool */
} sm_import_source;

typedef struct {
    const sm_import_source *sources;
    uint32_t source_count;
    sm_load_mode mode;
    bool simple;    /* drop loops, and keep one edge per unordered pair */
    char delimiter; /* 0: find it by looking */
    sm_header_choice header;
    sm_spool *spools[2]; /* of nodes and of edges; may be NULL */
} sm_import_request;

typedef struct {
    uint64_t nodes, edges;
    uint64_t dropped_edges; /* by `simple` */
} sm_import_totals;

/* A bad file is RC_INPUT, with file, line and value in the message. A failure leaves `path` as it was. */
sm_rc sm_import_files(sm_job *job, const char *path, const sm_import_request *request, sm_import_totals *out);

#endif
