/* Writers that keep their text in memory. */
#ifndef CLI_TEXT_H
#define CLI_TEXT_H

#include "tools/cli/format/writer.h"

#define SPARE_BYTES 64

/* Keeps all that is written, unless the system has no memory. It must not be moved. */
typedef struct {
    writer text;
    bool failed;
    char spare[SPARE_BYTES];
} long_text;

void long_text_init(long_text *self);
void long_text_free(long_text *self);
/* Terminates the text, which lasts until more is written. Empty after a failure. */
char *long_text_string(long_text *self);

static inline size_t written_length(const writer *text) {
    return (size_t)(text->at - text->start);
}

#define EXCERPT_BYTES 400

/* Keeps the beginning of what is written. It must not be moved. */
typedef struct {
    writer text;
    size_t length;
    uint64_t hash; /* of all of it */
    char kept[EXCERPT_BYTES + 4];
    char spare[SPARE_BYTES];
} excerpt;

void excerpt_init(excerpt *self);
/* Makes `kept`, `length` and `hash` final. More than `most` bytes are cut, and end with an ellipsis. */
void excerpt_finish(excerpt *self, size_t most);

uint64_t hash_text(const char *text, size_t length);

#endif
