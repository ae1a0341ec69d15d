#include "tools/cli/format/writer.h"

#include <starmatch.h>
#include <stdarg.h>
#include <stdio.h>
#include <utf8proc.h>

#define CHARACTER_ROOM 8
#define REPLACEMENT_CHARACTER 0xfffd

uint32_t four_digits[10000];

__attribute__((constructor)) static void fill_four_digits(void) {
    for (uint32_t i = 0; i < 10000; i++)
        four_digits[i] = i / 1000 | i / 100 % 10 << 8 | i / 10 % 10 << 16 | i % 10 << 24;
}

void write_bytes(writer *out, const char *bytes, size_t length) {
    for (size_t room; length > (room = (size_t)(out->end - out->at)); bytes += room, length -= room) {
        memcpy(out->at, bytes, room);
        out->at += room;
        out->drain(out);
    }
    memcpy(out->at, bytes, length);
    out->at += length;
}

void write_all(writer *out, ...) {
    va_list texts;
    va_start(texts, out);
    for (const char *text; (text = va_arg(texts, const char *));) write_text(out, text);
    va_end(texts);
}

void write_repeated(writer *out, char c, size_t count) {
    for (size_t i = 0; i < count; i++) write_char(out, c);
}

char *format_long_unsigned(char *at, uint64_t value) {
    return store_digits(format_unsigned(at, value / 100000000), eight_digits(value % 100000000), 8);
}

void write_float(writer *out, double value) {
    char *at = writer_room(out, SM_FLOAT_TEXT_SIZE);
    out->at = at + sm_format_float(value, at);
}

/* Control characters, and those that break a line or reorder it. */
static bool is_harmful(int32_t c) {
    return c < 0x20 || (c >= 0x7f && c <= 0x9f) || (c >= 0x2028 && c <= 0x202e) ||
           (c >= 0x2066 && c <= 0x2069);
}

static char *format_escape(char *at, int32_t c) {
    const char *named = c == '\n' ? "\\n" : c == '\t' ? "\\t" : c == '\r' ? "\\r" : NULL;
    return named ? stpcpy(at, named) : at + snprintf(at, CHARACTER_ROOM, "\\u%04x", (unsigned)c & 0xffff);
}

/* Returns how many bytes of the text it took. */
static size_t write_unusual(writer *out, const char *text, size_t length) {
    int32_t c = 0;
    utf8proc_ssize_t size = utf8proc_iterate((const uint8_t *)text, (utf8proc_ssize_t)length, &c);
    char *at = writer_room(out, CHARACTER_ROOM);
    if (size < 0) {
        out->at = format_escape(at, REPLACEMENT_CHARACTER);
        return 1;
    }
    out->at = is_harmful(c) ? format_escape(at, c) : mempcpy(at, text, (size_t)size);
    return (size_t)size;
}

void write_escaped(writer *out, const char *text, size_t length, char quote) {
    if (quote) write_char(out, quote);
    for (size_t i = 0; i < length;) {
        char c = text[i];
        if (c < ' ' || c > '~') {
            i += write_unusual(out, text + i, length - i);
            continue;
        }
        if (quote == '`' && c == quote)
            write_char(out, quote);
        else if (quote && quote != '`' && (c == quote || c == '\\'))
            write_char(out, '\\');
        write_char(out, c);
        i++;
    }
    if (quote) write_char(out, quote);
}

void write_lines(writer *out, const char *text, size_t length) {
    size_t first = 0;
    for (size_t i = 0; i < length; i++) {
        if (text[i] != '\n' && text[i] != '\t') continue;
        write_escaped(out, text + first, i - first, 0);
        write_char(out, text[i]);
        first = i + 1;
    }
    write_escaped(out, text + first, length - first, 0);
}
