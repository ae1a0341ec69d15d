#include "tools/cli/format/table.h"

#include <stdlib.h>
#include <utf8proc.h>

#define HELD_BYTES 65536
#define WIDEST_COLUMN 60  /* with no width to fit, so that one long cell does not spread every row */
#define NARROWEST_WRAP 10 /* text that is wrapped any tighter cannot be read */
#define SEPARATOR " | "

static size_t least(size_t a, size_t b) {
    return a < b ? a : b;
}

/* Moves past one character, and gives its width. */
static size_t next_character(const char **at, const char *end) {
    int32_t c = (unsigned char)**at;
    utf8proc_ssize_t size = c < 0x80 ? 1 : utf8proc_iterate((const uint8_t *)*at, end - *at, &c);
    *at += size > 1 ? size : 1;
    return size > 1 ? (size_t)utf8proc_charwidth(c) : 1;
}

static table_cell next_cell(const char **at, const char *end) {
    table_cell cell = {.text = *at};
    while (*at < end && **at != '\t' && **at != '\n') cell.width += next_character(at, end);
    cell.length = (size_t)(*at - cell.text);
    if (*at < end) cell.end = *(*at)++;
    return cell;
}

static void measure(table *self, const char *at, const char *end) {
    for (size_t column = 0; at < end;) {
        table_cell cell = next_cell(&at, end);
        if (cell.width > self->columns[column].widest) self->columns[column].widest = cell.width;
        column = cell.end == '\t' ? column + 1 : 0;
    }
}

/* Gives the width of a whole row. */
static size_t set_widths(table *self, size_t most) {
    size_t total = (self->column_count - 1) * strlen(SEPARATOR);
    for (table_column *each = self->columns; each < self->columns + self->column_count; each++)
        total += each->width =
            least(each->widest, each->right_aligned && most < WIDEST_COLUMN ? WIDEST_COLUMN : most);
    return total;
}

static bool fit_widths(table *self) {
    size_t most = self->screen_width;
    while (most > NARROWEST_WRAP && set_widths(self, most) > self->screen_width) most--;
    return set_widths(self, most) <= self->screen_width;
}

static void end_row(table *self) {
    write_char(self->out, '\n');
    if (self->past_headings) return;
    self->past_headings = true;
    for (size_t i = 0; i < self->column_count; i++) {
        if (i) write_text(self->out, "-+-");
        write_repeated(self->out, '-', self->columns[i].width);
    }
    write_char(self->out, '\n');
}

static void pad(table *self, size_t coming) {
    size_t width = self->columns[self->column].width;
    if (self->used + coming >= width) return;
    write_repeated(self->out, ' ', width - self->used - coming);
    self->used = width - coming;
}

/* Writes all but the end of the line. */
static void place(table *self, table_cell cell) {
    if (self->columns[self->column].right_aligned && !self->used && cell.end) pad(self, cell.width);
    write_bytes(self->out, cell.text, cell.length);
    self->used += cell.width;
    if (!cell.end) return;
    if (cell.end == '\t') {
        pad(self, 0);
        write_text(self->out, SEPARATOR);
    }
    self->column = cell.end == '\t' ? self->column + 1 : 0;
    self->used = 0;
}

/* Writes up to the end of the row, or of the text, and gives that place. */
static const char *write_plain_row(table *self, const char *at, const char *end) {
    for (self->is_inside_row = true; self->is_inside_row && at < end;) {
        table_cell cell = next_cell(&at, end);
        place(self, cell);
        self->is_inside_row = cell.end != '\n';
    }
    if (!self->is_inside_row) end_row(self);
    return at;
}

/* Takes a line from the front of `rest`, and breaks it at a blank if there is one in its second half. */
static table_cell take_line(table_cell *rest, size_t width) {
    table_cell line = {.text = rest->text, .end = rest->end}, to_blank = {0};
    for (const char *at = rest->text, *end = at + rest->length; at < end;) {
        if (*at == ' ' && line.width > width / 2) to_blank = line;
        size_t wider = line.width + next_character(&at, end);
        if (wider > width && line.length) break;
        line.width = wider;
        line.length = (size_t)(at - line.text);
    }
    bool breaks_at_blank = line.length < rest->length && to_blank.length;
    if (breaks_at_blank) line = to_blank;
    rest->text += line.length + breaks_at_blank;
    rest->length -= line.length + breaks_at_blank;
    return line;
}

static const char *write_wrapped_row(table *self, const char *at, const char *end) {
    for (size_t i = 0; i < self->column_count; i++) self->columns[i].rest = next_cell(&at, end);
    for (bool has_more = true; has_more;) {
        has_more = false;
        for (table_column *each = self->columns; each < self->columns + self->column_count; each++) {
            place(self, take_line(&each->rest, each->width));
            has_more |= each->rest.length > 0;
        }
        if (has_more) write_char(self->out, '\n');
    }
    end_row(self);
    return at;
}

static const char *write_listed_row(table *self, const char *at, const char *end) {
    const char *next_heading = self->headings;
    size_t room = self->screen_width - least(self->screen_width, self->heading_width + strlen(SEPARATOR));
    write_repeated(self->out, '-', self->heading_width);
    write_text(self->out, "-+-");
    write_repeated(self->out, '-', room);
    write_char(self->out, '\n');
    for (size_t i = 0; i < self->column_count; i++) {
        table_cell heading = next_cell(&next_heading, self->headings + self->headings_length);
        table_cell value = next_cell(&at, end);
        do {
            table_cell left = take_line(&heading, self->heading_width), right = take_line(&value, room);
            write_bytes(self->out, left.text, left.length);
            write_repeated(self->out, ' ', self->heading_width - least(left.width, self->heading_width));
            write_text(self->out, SEPARATOR);
            write_bytes(self->out, right.text, right.length);
            write_char(self->out, '\n');
        } while (heading.length || value.length);
    }
    return at;
}

/* Gives the place of the first row. Without memory the table stays as it is, too wide. */
static const char *start_listing(table *self, const char *at, const char *end) {
    size_t length = (size_t)((const char *)memchr(at, '\n', (size_t)(end - at)) + 1 - at);
    if (!(self->headings = strndup(at, length))) return at;
    self->headings_length = length;
    self->past_headings = true;
    for (end = at + length; at < end;) {
        size_t width = least(next_cell(&at, end).width, self->screen_width / 2);
        if (width > self->heading_width) self->heading_width = width;
    }
    return at;
}

/* Writes the whole rows, and gives the place of what is left. */
static const char *write_fitted_rows(table *self, const char *at, const char *end) {
    const char *last = memrchr(at, '\n', (size_t)(end - at));
    if (!last) return at;
    measure(self, at, last + 1);
    if (!fit_widths(self) && !self->past_headings) at = start_listing(self, at, last + 1);
    while (at <= last) at = (self->headings ? write_listed_row : write_wrapped_row)(self, at, last + 1);
    return at;
}

static void write_plain_rows(table *self, const char *at, const char *end) {
    while (at < end) at = write_plain_row(self, at, end);
}

static void drain_fitted(writer *cells) {
    table *self = (table *)cells;
    const char *at = cells->start;
    if (self->is_inside_row) at = write_plain_row(self, at, cells->at);
    at = write_fitted_rows(self, at, cells->at);
    size_t left = (size_t)(cells->at - at);
    if (left > HELD_BYTES / 2) {
        write_plain_rows(self, at, cells->at);
        left = 0;
    }
    cells->at = (char *)memmove(cells->start, at, left) + left;
}

static void drain_plain(writer *cells) {
    table *self = (table *)cells;
    if (!self->measured) {
        measure(self, cells->start, cells->at);
        set_widths(self, WIDEST_COLUMN);
        self->measured = true;
    }
    write_plain_rows(self, cells->start, cells->at);
    cells->at = cells->start;
}

table *table_create(writer *out, size_t column_count, size_t screen_width) {
    table *self = calloc(1, sizeof *self + column_count * sizeof(table_column) + HELD_BYTES);
    if (!self) return NULL;
    char *held = (char *)(self->columns + column_count);
    self->cells = (writer){held, held, held + HELD_BYTES, screen_width ? drain_fitted : drain_plain};
    self->out = out;
    self->screen_width = screen_width;
    self->column_count = column_count;
    return self;
}

void table_finish(table *self) {
    if (!self) return;
    self->cells.drain(&self->cells);
    write_plain_rows(self, self->cells.start, self->cells.at); /* a row that a failure cut short */
    free(self->headings);
    free(self);
}
