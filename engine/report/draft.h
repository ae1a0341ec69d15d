/* sm_draft: generated Cypher on its way to a statement. The statement's text starts with the user's pattern,
 * unchanged, so that errors point into that; the generated text is parsed apart and joined to it as a tree.
 * Start with sm_draft_begin, write with sm_text_add and the functions here, and end with sm_draft_prepare. */
#ifndef SM_DRAFT_H
#define SM_DRAFT_H

#include "engine/exec/prepared.h"
#include "engine/report/outline.h"

typedef struct {
    const sm_outline *outline;
    sm_text text;
    sm_indexes dropped; /* twins that are to be left out of the pattern */
    bool has_pattern, has_conditions;
} sm_draft;

/* What is written continues the pattern's MATCH: first any conditions, then clauses. */
sm_draft sm_draft_begin(sm_job *job, const sm_outline *outline);
/* What is written is a whole query. */
sm_draft sm_draft_begin_apart(sm_job *job, const sm_outline *outline);

/* Writes the word that goes before a condition. */
void sm_draft_begin_condition(sm_draft *draft);
/* Writes `before`, then the name in backticks. */
void sm_draft_name(sm_draft *draft, const char *before, const sm_ast_name *name);
static inline void sm_draft_node(sm_draft *draft, const char *before, uint32_t node) {
    sm_draft_name(draft, before, &draft->outline->nodes[node]->variable);
}
/* The same as a string literal. */
void sm_draft_string(sm_draft *draft, const char *before, const sm_ast_name *name);
/* Writes `before`, then the expression that shows the node in `variable` by its imported id. */
void sm_draft_id(sm_draft *draft, const char *before, const sm_ast_name *variable);
/* The clause that keeps parallel edges from multiplying a match. */
void sm_draft_distinct_nodes(sm_draft *draft);

/* Ends the draft, also on failure. The statement's arena can still be used. */
sm_rc sm_draft_prepare(sm_draft *draft, sm_prepared **out);

#endif
