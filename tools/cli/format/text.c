#include "tools/cli/format/text.h"

#include <stdlib.h>

#define FNV_BASIS 0xcbf29ce484222325
#define FNV_PRIME 0x100000001b3
#define ELLIPSIS "\xe2\x80\xa6"

static uint64_t extend_hash(uint64_t hash, const char *text, size_t length) {
    for (size_t i = 0; i < length; i++) hash = (hash ^ (unsigned char)text[i]) * FNV_PRIME;
    return hash;
}

uint64_t hash_text(const char *text, size_t length) {
    return extend_hash(FNV_BASIS, text, length);
}

static void grow(writer *text) {
    long_text *self = (long_text *)text;
    size_t length = written_length(text), capacity = 2 * length + 4 * SPARE_BYTES;
    bool is_spare = text->start == self->spare;
    char *grown = self->failed ? NULL : realloc(is_spare ? NULL : text->start, capacity);
    if (!grown) {
        long_text_free(self);
        self->failed = true;
        return;
    }
    if (is_spare) memcpy(grown, self->spare, length);
    *text = (writer){grown, grown + length, grown + capacity, grow};
}

void long_text_init(long_text *self) {
    self->text = (writer){self->spare, self->spare, self->spare + sizeof self->spare, grow};
    self->failed = false;
}

void long_text_free(long_text *self) {
    if (self->text.start != self->spare) free(self->text.start);
    long_text_init(self);
}

char *long_text_string(long_text *self) {
    writer_room(&self->text, 1);
    if (self->failed) self->text.at = self->text.start;
    *self->text.at = '\0';
    return self->text.start;
}

static void keep_beginning(writer *text) {
    excerpt *self = (excerpt *)text;
    size_t length = written_length(text), room = EXCERPT_BYTES + 1 - self->length;
    self->hash = extend_hash(self->hash, text->start, length);
    if (length > room) length = room;
    memcpy(self->kept + self->length, text->start, length);
    self->length += length;
    text->at = text->start;
}

void excerpt_init(excerpt *self) {
    self->text = (writer){self->spare, self->spare, self->spare + sizeof self->spare, keep_beginning};
    self->length = 0;
    self->hash = FNV_BASIS;
}

void excerpt_finish(excerpt *self, size_t most) {
    keep_beginning(&self->text);
    if (self->length <= most) return;
    while (most && ((unsigned char)self->kept[most] & 0xc0) == 0x80) most--;
    self->length = (size_t)(stpcpy(self->kept + most, ELLIPSIS) - self->kept);
}
