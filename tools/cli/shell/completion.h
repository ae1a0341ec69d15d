/* completion: what the word before the cursor could become. */
#ifndef CLI_COMPLETION_H
#define CLI_COMPLETION_H

#include "tools/cli/format/text.h"
#include "tools/cli/shell/shell.h"

/* It must not be moved. */
typedef struct {
    const char *typed; /* the word so far, without a backtick */
    size_t typed_length;
    long_text candidates; /* each is terminated, and the next follows it */
    size_t count;
    size_t common_length;  /* what all share with the first, whatever the case */
    long_text replacement; /* empty if the word cannot be taken further */
    size_t replaced_characters;
} completion;

/* `text` is the statement or directive up to the cursor, and must outlast the completion. */
void complete(const shell *owner, const char *text, completion *out);
void completion_free(completion *self);
void write_candidates(writer *out, const completion *self, size_t columns);

#endif
