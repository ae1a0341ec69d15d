#include "tools/cli/format/table.h"

#include <stdlib.h>
#include <utf8proc.h>

#define HELD_BYTES 65536
#define WIDEST_COLUMN 60 /* so that one long cell does not spread every row */

typedef struct {
    const char *text;
    size_t length, width;
    char end; /* tab or line feed; 0 if the cell goes on after the held text */
} piece;

static piece next_piece(const char **at, const char *end) {
    piece cell = {.text = *at};
    const char *p = *at;
    while (p < end && *p != '\t' && *p != '\n') {
        int32_t c = (unsigned char)*p;
        utf8proc_ssize_t size = c < 0x80 ? 1 : utf8proc_iterate((const uint8_t *)p, end - p, &c);
        cell.width += size > 1 ? (size_t)utf8proc_charwidth(c) : 1;
        p += size > 1 ? size : 1;
    }
    cell.length = (size_t)(p - cell.text);
    if (p < end) cell.end = *p++;
    *at = p;
    return cell;
}

static void measure(table *self) {
    size_t column = 0;
    for (const char *at = self->cells.start; at < self->cells.at;) {
        piece cell = next_piece(&at, self->cells.at);
        size_t width = cell.width < WIDEST_COLUMN ? cell.width : WIDEST_COLUMN;
        if (width > self->columns[column].width) self->columns[column].width = width;
        column = cell.end == '\t' ? column + 1 : 0;
    }
    self->measured = true;
}

static void repeat(writer *out, char c, size_t count) {
    for (size_t i = 0; i < count; i++) write_char(out, c);
}

static void pad(table *self, size_t coming) {
    size_t width = self->columns[self->column].width;
    if (self->used + coming >= width) return;
    repeat(self->out, ' ', width - self->used - coming);
    self->used = width - coming;
}

static void write_rule(table *self) {
    for (size_t i = 0; i < self->column_count; i++) {
        if (i) write_text(self->out, "-+-");
        repeat(self->out, '-', self->columns[i].width);
    }
    write_char(self->out, '\n');
}

static void place(table *self, piece cell) {
    if (self->columns[self->column].right_aligned && !self->used && cell.end) pad(self, cell.width);
    write_bytes(self->out, cell.text, cell.length);
    self->used += cell.width;
    if (cell.end == '\t') {
        pad(self, 0);
        write_text(self->out, " | ");
        self->column++;
    } else if (cell.end == '\n') {
        write_char(self->out, '\n');
        if (!self->past_headings) write_rule(self);
        self->past_headings = true;
        self->column = 0;
    }
    if (cell.end) self->used = 0;
}

static void drain_cells(writer *cells) {
    table *self = (table *)cells;
    if (!self->measured) measure(self);
    for (const char *at = cells->start; at < cells->at;) place(self, next_piece(&at, cells->at));
    cells->at = cells->start;
}

table *table_create(writer *out, size_t column_count) {
    table *self = calloc(1, sizeof *self + column_count * sizeof(table_column) + HELD_BYTES);
    if (!self) return NULL;
    char *held = (char *)(self->columns + column_count);
    self->cells = (writer){held, held, held + HELD_BYTES, drain_cells};
    self->out = out;
    self->column_count = column_count;
    return self;
}

void table_finish(table *self) {
    if (self) drain_cells(&self->cells);
    free(self);
}
