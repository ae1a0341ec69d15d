/* sm_text: the growing text of EXPLAIN and PROFILE. Start with `sm_text text = {.job = job}`; end with
 * sm_free(text.data). After a failure nothing more is added, so it is enough to look at `rc` at the end. */
#ifndef SM_TEXT_H
#define SM_TEXT_H

#include "engine/cypher/ast.h"

typedef struct {
    sm_job *job;
    char *data;
    size_t length, capacity;
    sm_rc rc;
} sm_text;

void sm_text_add(sm_text *text, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Adds a user's text, with a blank in place of each line break and its indentation. */
void sm_text_add_inline(sm_text *text, const char *bytes, size_t length);

static inline void sm_text_quote(sm_text *text, const sm_ast_statement *statement, sm_span span) {
    sm_text_add_inline(text, statement->text + span.start, span.end - span.start);
}

#endif
