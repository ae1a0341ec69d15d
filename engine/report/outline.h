/* sm_outline: a report's pattern as the user wrote it, whatever the graph holds. Read-only once made. */
#ifndef SM_OUTLINE_H
#define SM_OUTLINE_H

#include "engine/report/report.h"
#include "star/pattern.h"

typedef struct {
    const sm_ast_relationship *ast;
    uint32_t ends[2]; /* as written, left to right */
} sm_outline_rel;

typedef struct {
    sm_report_request request;
    sm_store *store;
    sm_ast_statement statement;  /* its text is the user's alone */
    const sm_ast_clause *clause; /* checked */
    bool has_paths;              /* a relationship of variable length, or a shortest path */
    uint32_t node_count, rel_count;
    const sm_ast_element *nodes[SM_MOST_PATTERN_NODES]; /* in order of first appearance */
    sm_outline_rel rels[SM_MOST_PATTERN_RELS];
} sm_outline;

/* Copies the text into the arena. */
sm_rc sm_outline_create(sm_arena *arena, sm_store *store, const sm_report_request *request, const char *text,
                        size_t length, sm_outline **out);

#endif
