/* sm_scribe: text that is put together in memory from the budget. Start with the job set. Once it is refused
 * memory it drops what it is given, and `rc` says so. */
#ifndef SM_IMPORT_SCRIBE_H
#define SM_IMPORT_SCRIBE_H

#include "engine/import/text/literal.h"
#include "storage/value/value.h"

typedef struct {
    sm_job *job;
    char *text;
    size_t length, capacity;
    sm_rc rc;
} sm_scribe;

void sm_scribe_span(sm_scribe *out, sm_span span);
static inline void sm_scribe_text(sm_scribe *out, const char *text) {
    sm_scribe_span(out, sm_span_of(text));
}
static inline void sm_scribe_char(sm_scribe *out, char c) {
    if (out->length < out->capacity)
        out->text[out->length++] = c;
    else
        sm_scribe_span(out, (sm_span){&c, 1});
}
/* A number or a boolean as it reads back, a string as it is, and anything else as null. */
void sm_scribe_scalar(sm_scribe *out, const sm_value *value);
/* Makes the text from `start` on a cell that an import reads back as it is, with quotes if it needs them. */
void sm_scribe_close_cell(sm_scribe *out, size_t start, char separator);

static inline sm_span sm_scribed(const sm_scribe *scribe) {
    return (sm_span){scribe->length ? scribe->text : "", scribe->length};
}
void sm_scribe_release(sm_scribe *scribe);

#endif
