/* The reports of `starmatch match`, as prepared statements. starmatch.h gives their columns. */
#ifndef SM_REPORT_H
#define SM_REPORT_H

#include "engine/exec/statement.h"
#include "star/prune/precision.h"

typedef enum {
    REPORT_COUNT,
    REPORT_EXISTS,
    REPORT_LIST,
    REPORT_NODES,
    REPORT_EDGES,
    REPORT_RANK,
    REPORT_SUBGRAPH,
} sm_report_kind;

typedef struct {
    sm_report_kind kind;
    bool is_unique, is_induced;
    sm_precision precision;
    uint64_t limit; /* more than INT64_MAX: none */
    sm_plan_options options;
} sm_report_request;

/* `text` is a Cypher pattern with an optional WHERE. The result lasts as sm_prepared_create's does; release
 * it after a failure too. */
sm_rc sm_report_prepare(sm_job *job, sm_store *store, const sm_report_request *request, const char *text,
                        size_t length, sm_prepared **out);

#endif
