/* writer: a buffer that text is appended to. When it is full, `drain` passes the text on and makes room.
 * Writing never fails: the last writer of a chain remembers its own failure. */
#ifndef CLI_WRITER_H
#define CLI_WRITER_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

typedef struct writer writer;
struct writer {
    char *start, *at, *end;
    void (*drain)(writer *self);
};

/* The place for a piece of a few dozen bytes at most, which no drain will cut in two. */
static inline char *writer_room(writer *out, size_t bytes) {
    if (__builtin_expect((size_t)(out->end - out->at) < bytes, 0)) out->drain(out);
    return out->at;
}

static inline void write_char(writer *out, char c) {
    *writer_room(out, 1) = c;
    out->at++;
}

void write_bytes(writer *out, const char *bytes, size_t length);

static inline void write_text(writer *out, const char *text) {
    write_bytes(out, text, strlen(text));
}

/* The texts end with NULL. */
void write_all(writer *out, ...) __attribute__((sentinel));
void write_repeated(writer *out, char c, size_t count);

#define INTEGER_ROOM 32

/* The digits of a number below 10^4, or 10^8, one to a byte and the first in the lowest. */
extern uint32_t four_digits[10000];
static inline uint64_t eight_digits(uint32_t value) {
    return four_digits[value / 10000] | (uint64_t)four_digits[value % 10000] << 32;
}

static inline char *store_digits(char *at, uint64_t digits, unsigned count) {
    digits += 0x3030303030303030;
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    digits = __builtin_bswap64(digits);
#endif
    memcpy(at, &digits, sizeof digits);
    return at + count;
}

char *format_long_unsigned(char *at, uint64_t value);

/* These need INTEGER_ROOM bytes, and return the end of the number. */
static inline char *format_unsigned(char *at, uint64_t value) {
    if (value >= 100000000) return format_long_unsigned(at, value);
    uint64_t digits = eight_digits((uint32_t)value);
    unsigned zeros = (unsigned)__builtin_ctzll(digits | 1ULL << 56) / 8;
    return store_digits(at, digits >> 8 * zeros, 8 - zeros);
}

static inline char *format_integer(char *at, int64_t value) {
    if (value >= 0) return format_unsigned(at, (uint64_t)value);
    *at = '-';
    return format_unsigned(at + 1, 0 - (uint64_t)value);
}

static inline void write_integer(writer *out, int64_t value) {
    out->at = format_integer(writer_room(out, INTEGER_ROOM), value);
}

static inline void write_unsigned(writer *out, uint64_t value) {
    out->at = format_unsigned(writer_room(out, INTEGER_ROOM), value);
}

void write_float(writer *out, double value);

/* Writes valid UTF-8 without control characters: those become escapes that JSON and Cypher share. A `quote`
 * other than 0 is put around the text, and escaped inside it. */
void write_escaped(writer *out, const char *text, size_t length, char quote);
/* The same without quotes, but line feeds and tabs stay. */
void write_lines(writer *out, const char *text, size_t length);

#endif
