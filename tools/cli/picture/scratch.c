#include "tools/cli/picture/scratch.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/cli/format/text.h"

int scratch_create(scratch *self) {
    int file = open(self->folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (file >= 0) return file;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/.starmatch-picture-XXXXXX", self->folder);
    if ((file = mkostemp(path, O_CLOEXEC)) >= 0) unlink(path);
    if (file < 0 && !self->error) self->error = errno;
    return file;
}

void scratch_read(scratch *self, int file, void *out, size_t length, uint64_t offset) {
    memset(out, 0, length);
    for (size_t done = 0; done < length && !self->error;) {
        ssize_t got = pread(file, (char *)out + done, length - done, (off_t)(offset + done));
        if (got == 0) return;
        if (got > 0) done += (size_t)got;
        if (got < 0 && errno != EINTR) self->error = errno;
    }
}

void scratch_write(scratch *self, int file, const void *bytes, size_t length, uint64_t offset) {
    for (size_t done = 0; done < length && !self->error;) {
        ssize_t put = pwrite(file, (const char *)bytes + done, length - done, (off_t)(offset + done));
        if (put > 0) done += (size_t)put;
        if (put < 0 && errno != EINTR) self->error = errno;
    }
}

static void store(writer *text) {
    held_text *self = (held_text *)text;
    if (self->file < 0) self->file = scratch_create(self->place);
    scratch_write(self->place, self->file, text->start, written_length(text), self->stored);
    self->stored += written_length(text);
    text->at = text->start;
}

void held_text_init(held_text *self, scratch *place) {
    self->text = (writer){self->buffer, self->buffer, self->buffer + sizeof self->buffer, store};
    self->place = place;
    self->file = -1;
    self->stored = 0;
}

void held_text_release(held_text *self, writer *out) {
    if (out && self->stored) store(&self->text);
    for (uint64_t at = 0; out && at < self->stored && !self->place->error; at += sizeof self->buffer) {
        size_t length = self->stored - at < sizeof self->buffer ? self->stored - at : sizeof self->buffer;
        scratch_read(self->place, self->file, self->buffer, length, at);
        write_bytes(out, self->buffer, length);
    }
    if (out) write_bytes(out, self->buffer, written_length(&self->text));
    if (self->file >= 0) close(self->file);
}
