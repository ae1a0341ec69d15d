#include "engine/import/text/csv.h"

#include <stdio.h>
#include <string.h>
#include <utf8proc.h>

#define EACH_BYTE(value) (0x0101010101010101U * (value))
#define END_OF_FILE_MARK '\x1a' /* of old Windows programs */

void sm_csv_begin(sm_csv *csv, sm_dialect dialect, sm_span text, sm_cell *cells, uint32_t capacity) {
    dialect.padded |= dialect.separator == SEPARATOR_BLANKS;
    *csv = (sm_csv){.at = text.text,
                    .end = text.text + text.length,
                    .dialect = dialect,
                    .cells = cells,
                    .capacity = capacity};
    csv->stops['\n'] = csv->stops['\r'] = csv->stops[(uint8_t)dialect.separator] = true;
    csv->stops['\t'] |= dialect.separator == SEPARATOR_BLANKS;
}

static bool is_padding(sm_dialect dialect, char c) {
    return c == ' ' || (c == '\t' && dialect.separator != '\t');
}

static const char *skip_padding(sm_dialect dialect, const char *at) {
    while (is_padding(dialect, *at)) at++;
    return at;
}

static bool is_comment(sm_dialect dialect, const char *at) {
    if (dialect.padded) at = skip_padding(dialect, at);
    if (*at != '#' && *at != '%') return *at == END_OF_FILE_MARK && sm_is_line_end(at[1]);
    return dialect.loose_comments || sm_is_blank(at[1]) || sm_is_line_end(at[1]) || at[1] == *at;
}

static const char *line_end_from(const char *at, const char *end) {
    while (at < end && !sm_is_line_end(*at)) at++;
    return at;
}

static const char *past_line_end(const char *at, const char *end) {
    return at + (*at == '\r' && at + 1 < end && at[1] == '\n' ? 2 : 1);
}

sm_span sm_take_line(sm_span *text) {
    const char *end = text->text + text->length, *stop = line_end_from(text->text, end);
    sm_span line = {text->text, (size_t)(stop - text->text)};
    text->text = stop < end ? past_line_end(stop, end) : end;
    text->length = (size_t)(end - text->text);
    return line;
}

/* NULL if there is none. `at` is past the opening quote. */
static const char *closing_quote(const char *at, const char *end, bool *escaped) {
    for (; (at = memchr(at, '"', (size_t)(end - at))) && at + 1 < end && at[1] == '"'; at += 2)
        *escaped = true;
    return at;
}

/* Reads up to eight digits at once. Returns how many. */
static inline unsigned read_digits(const char *at, uint64_t *value) {
    uint64_t word = 0;
    memcpy(&word, at, sizeof word);
    word ^= EACH_BYTE('0');
    uint64_t others = ((word + EACH_BYTE(0x76)) | word) & EACH_BYTE(0x80);
    unsigned digits = others ? (unsigned)__builtin_ctzll(others) / 8 : 8;
    if (digits == 0) return 0;
    word <<= 64 - 8 * digits;
    word = (word * (1 + (10 << 8)) >> 8) & 0x00ff00ff00ff00ffU;
    word = (word * (1 + (100 << 16)) >> 16) & 0x0000ffff0000ffffU;
    *value = word * (1 + ((uint64_t)10000 << 32)) >> 32;
    return digits;
}

/* Up to sixteen. */
static inline unsigned read_number(const char *at, uint64_t *value) {
    static const uint32_t powers[] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000};
    unsigned digits = read_digits(at, value);
    if (digits < 8) return digits;
    uint64_t low = 0;
    unsigned more = read_digits(at + 8, &low);
    *value = *value * powers[more] + low;
    return digits + more;
}

static inline bool is_canonical(const char *start, unsigned digits) {
    return (digits == 1) | ((digits > 1) & (*start != '0'));
}

size_t sm_csv_integer_rows(sm_csv *csv, int64_t *restrict values, size_t most_rows) {
    const char *row = csv->at, *end = csv->end, separator = csv->dialect.separator;
    size_t rows = 0;
    for (uint32_t width = csv->capacity; rows < most_rows && row < end; rows++) {
        const char *at = row;
        for (uint32_t left = width;; at++) {
            uint64_t value = 0;
            unsigned digits = read_number(at, &value);
            if (SM_UNLIKELY(!is_canonical(at, digits) | (digits > 15))) goto done;
            *values++ = (int64_t)value;
            at += digits;
            if (--left == 0) break;
            if (SM_UNLIKELY(*at != separator)) goto done;
        }
        if (SM_UNLIKELY(!sm_is_line_end(*at))) break;
        row = past_line_end(at, end);
    }
done:
    csv->at = row;
    csv->row_line = csv->line;
    csv->line += rows;
    return rows;
}

/* Returns where the cell stops. */
static inline const char *read_plain(const sm_csv *csv, const char *start, sm_cell *cell) {
    uint64_t value = 0;
    unsigned digits = read_number(start, &value);
    const char *at = start + digits;
    if (SM_LIKELY(csv->stops[(uint8_t)*at])) {

        *cell = (sm_cell){
            .span = {start, digits}, .integer = (int64_t)value, .known_integer = is_canonical(start, digits)};
        return at;
    }
    while (!csv->stops[(uint8_t)*at]) at++;
    *cell = (sm_cell){.span = {start, (size_t)(at - start)}};
    if (csv->dialect.padded) cell->span = sm_span_trim(cell->span);
    return at;
}

static sm_row_status read_quoted(sm_csv *csv, const char **at, sm_cell *cell) {
    const char *start = *at + 1;
    *cell = (sm_cell){.quoted = true};
    const char *close = closing_quote(start, csv->end, &cell->escaped), *stop = close ? close + 1 : NULL;
    while (stop && !csv->stops[(uint8_t)*stop] && sm_is_blank(*stop)) stop++;
    if (!stop || !csv->stops[(uint8_t)*stop]) {
        csv->fault = (sm_span){*at, (size_t)(line_end_from(*at, csv->end) - *at)};
        return stop ? ROW_TEXT_AFTER_QUOTE : ROW_UNCLOSED_QUOTE;
    }
    cell->span = (sm_span){start, (size_t)(close - start)};
    uint32_t line_ends = 0;
    for (const char *inside = start; inside < close; inside++)
        line_ends += (*inside == '\n') | ((*inside == '\r') & (inside[1] != '\n'));
    csv->line += line_ends;
    *at = stop;
    return ROW_READ;
}

/* ROW_NONE for a row with nothing in it. */
static inline sm_row_status read_row(sm_csv *csv) {
    const sm_dialect dialect = csv->dialect;
    const char *at = csv->at;
    uint32_t count = 0;
    size_t filled = 0;
    csv->overflows = false;
    for (;; at++) {
        if (dialect.padded) {
            at = skip_padding(dialect, at);
            if (dialect.separator == SEPARATOR_BLANKS && sm_is_line_end(*at)) break;
        }
        sm_cell ignored, *cell = csv->overflows ? &ignored : &csv->cells[count];
        if (SM_LIKELY(*at != '"')) {
            at = read_plain(csv, at, cell);
        } else {
            const char *stop = at;
            sm_row_status status = read_quoted(csv, &stop, cell);
            if (status != ROW_READ) return status;
            at = stop;
        }
        filled += cell->known_integer ? 1 : sm_span_trim(cell->span).length;
        if (SM_LIKELY(count < csv->capacity))
            count++;
        else
            csv->overflows |= sm_span_trim(cell->span).length > 0;
        if (sm_is_line_end(*at)) break;
    }
    csv->count = count;
    csv->row = (sm_span){csv->at, (size_t)(at - csv->at)};
    csv->at = past_line_end(at, csv->end);
    csv->line++;
    return filled ? ROW_READ : ROW_NONE;
}

sm_row_status sm_csv_next(sm_csv *csv) {
    while (csv->at < csv->end) {
        csv->row_line = csv->line;
        if (*csv->at < '0' && is_comment(csv->dialect, csv->at)) {
            csv->at = past_line_end(line_end_from(csv->at, csv->end), csv->end);
            csv->line++;
            continue;
        }
        sm_row_status status = read_row(csv);
        if (status != ROW_NONE) return status;
    }
    return ROW_NONE;
}

static bool starts_cell(sm_dialect dialect, const char *row, const char *at) {
    if (dialect.separator == SEPARATOR_BLANKS) return at == row || sm_is_blank(at[-1]);
    while (dialect.padded && at > row && is_padding(dialect, at[-1])) at--;
    return at == row || at[-1] == dialect.separator;
}

/* Hops from quote to quote, so text without any costs one memchr. */
size_t sm_csv_whole_rows(sm_dialect dialect, sm_span text) {
    dialect.padded |= dialect.separator == SEPARATOR_BLANKS;
    const char *row = text.text, *end = text.text + text.length;
    if (text.length && end[-1] == '\r') end--; /* its LF may be still to come */
    for (const char *at = row; at;) {
        const char *quote = memchr(at, '"', (size_t)(end - at)), *back = quote ? quote : end;
        while (back > at && !sm_is_line_end(back[-1])) back--;
        if (back > at) row = back;
        if (!quote) break;
        bool escaped = false;
        if (is_comment(dialect, row)) {
            at = line_end_from(quote, end);
        } else {
            at = starts_cell(dialect, row, quote) ? closing_quote(quote + 1, end, &escaped) : quote;
            if (at) at++;
        }
    }
    return (size_t)(row - text.text);
}

bool sm_is_ascii(sm_span span) {
    uint8_t all = 0;
    for (size_t i = 0; i < span.length; i++) all |= (uint8_t)span.text[i];
    return all < 0x80;
}

static utf8proc_ssize_t next_character(sm_span span, size_t at, utf8proc_int32_t *code) {
    return utf8proc_iterate((const uint8_t *)span.text + at, (utf8proc_ssize_t)(span.length - at), code);
}

/* Windows-1252 is Latin-1 but for these. */
static utf8proc_int32_t windows_1252_code(uint8_t byte) {
    static const uint16_t from_128[] = {0x20ac, 0x0081, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021,
                                        0x02c6, 0x2030, 0x0160, 0x2039, 0x0152, 0x008d, 0x017d, 0x008f,
                                        0x0090, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022, 0x2013, 0x2014,
                                        0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0x009d, 0x017e, 0x0178};
    return byte >= 128 && byte < 128 + SM_COUNT_OF(from_128) ? from_128[byte - 128] : byte;
}

/* Western words do not have four accented letters in a row, and other scripts have little else. */
static bool could_be_windows_1252(sm_span span) {
    enum { FIRST_HIGH = 0xb0, CLOSING_GUILLEMET = 0xbb, MOST_IN_A_ROW = 3 };
    unsigned in_a_row = 0;
    for (size_t at = 0; at < span.length; at++) {
        uint8_t byte = (uint8_t)span.text[at];
        if (byte < FIRST_HIGH || byte == CLOSING_GUILLEMET)
            in_a_row = 0;
        else
            in_a_row += at == 0 || span.text[at] != span.text[at - 1];
        bool unassigned = byte >= 0x80 && byte < 0xa0 && windows_1252_code(byte) == byte;
        if (in_a_row > MOST_IN_A_ROW || unassigned) return false;
    }
    return true;
}

sm_characters sm_characters_of(sm_span span) {
    size_t valid = 0, invalid = 0;
    for (size_t at = 0; at < span.length; at++) {
        if ((uint8_t)span.text[at] < 0x80) continue;
        utf8proc_int32_t code = 0;
        utf8proc_ssize_t bytes = next_character(span, at, &code);
        ++*(bytes < 0 ? &invalid : &valid);
        if (bytes > 0) at += (size_t)bytes - 1;
    }
    if (invalid == 0) return valid ? CHARACTERS_UTF8 : CHARACTERS_ASCII;
    return valid < invalid && could_be_windows_1252(span) ? CHARACTERS_WINDOWS_1252 : CHARACTERS_UNKNOWN;
}

sm_rc sm_cell_decode(sm_cell *cell, sm_characters characters, sm_arena *arena) {
    bool legacy = characters == CHARACTERS_WINDOWS_1252;
    if (!legacy && !cell->escaped) return RC_OK;
    size_t most = cell->span.length;
    for (size_t i = 0; legacy && i < cell->span.length; i++)
        most += (uint8_t)cell->span.text[i] < 0x80 ? 0 : 2;
    uint8_t *start = sm_arena_alloc(arena, most), *out = start;
    if (!start) return RC_LIMIT;
    for (size_t i = 0; i < cell->span.length; i++) {
        uint8_t byte = (uint8_t)cell->span.text[i];
        if (legacy)
            out += utf8proc_encode_char(windows_1252_code(byte), out);
        else
            *out++ = byte;
        i += cell->escaped && byte == '"';
    }
    cell->span = (sm_span){(const char *)start, (size_t)(out - start)};
    cell->escaped = false;
    return RC_OK;
}

sm_shown sm_show(sm_span span) {
    enum { MOST_BYTES = 120 };
    sm_shown shown;
    char *out = shown.text;
    size_t at = 0;
    while (at < span.length && out - shown.text < MOST_BYTES) {
        utf8proc_int32_t code = 0;
        utf8proc_ssize_t bytes = next_character(span, at, &code);
        if (bytes < 0 || utf8proc_category(code) == UTF8PROC_CATEGORY_CC) {
            out += snprintf(out, sizeof "\\xff", "\\x%02x", (uint8_t)span.text[at++]);
        } else {
            out = mempcpy(out, span.text + at, (size_t)bytes);
            at += (size_t)bytes;
        }
    }
    stpcpy(out, at < span.length ? "..." : "");
    return shown;
}
