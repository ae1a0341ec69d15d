#include "engine/import/text/literal.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "storage/value/number_text.h"

#define EXACT_DIGITS 15 /* a double holds every integer of this many */
#define MOST_NUMBER 400 /* characters; the largest double has 309 digits */

sm_span sm_span_of(const char *text) {
    return (sm_span){text, strlen(text)};
}

sm_span sm_span_trim(sm_span span) {
    while (span.length && sm_is_blank(span.text[span.length - 1])) span.length--;
    while (span.length && sm_is_blank(*span.text)) span = (sm_span){span.text + 1, span.length - 1};
    return span;
}

bool sm_span_is(sm_span span, const char *word) {
    return span.length == strlen(word) && strncasecmp(span.text, word, span.length) == 0;
}

bool sm_span_split(sm_span *rest, char separator, sm_span *piece) {
    if (!rest->text) return false;
    const char *stop = memchr(rest->text, separator, rest->length);
    *piece = (sm_span){rest->text, stop ? (size_t)(stop - rest->text) : rest->length};
    *rest = stop ? (sm_span){stop + 1, rest->length - piece->length - 1} : (sm_span){0};
    return true;
}

/* [sign] whole [mark fraction] [e [sign] exponent], with at least one digit before the exponent. */
typedef struct {
    char sign, mark; /* 0 if there is none */
    sm_span whole, fraction, exponent;
} numeral;

static char take_one_of(const char **at, const char *end, char first, char second) {
    if (*at == end || (**at != first && **at != second)) return 0;
    return *(*at)++;
}

static sm_span take_digits(const char **at, const char *end) {
    const char *start = *at;
    while (*at < end && **at >= '0' && **at <= '9') ++*at;
    return (sm_span){start, (size_t)(*at - start)};
}

static bool read_numeral(sm_span span, numeral *out) {
    const char *at = span.text, *end = at + span.length;
    *out = (numeral){.sign = take_one_of(&at, end, '-', '+')};
    out->whole = take_digits(&at, end);
    out->mark = take_one_of(&at, end, '.', ',');
    out->fraction = take_digits(&at, end);
    if (out->whole.length + out->fraction.length == 0) return false;
    if (take_one_of(&at, end, 'e', 'E')) {
        take_one_of(&at, end, '-', '+');
        out->exponent = take_digits(&at, end);
        if (out->exponent.length == 0) return false;
    }
    return at == end && span.length < MOST_NUMBER;
}

static bool is_padded(const numeral *number) {
    return number->sign == '+' || (number->whole.length > 1 && number->whole.text[0] == '0');
}

static bool integer_of(const numeral *number, int64_t *out) {
    if (number->mark || number->exponent.length) return false;
    int64_t value = 0, sign = number->sign == '-' ? -1 : 1;
    for (size_t i = 0; i < number->whole.length; i++)
        if (__builtin_mul_overflow(value, 10, &value) ||
            __builtin_add_overflow(value, sign * (number->whole.text[i] - '0'), &value))
            return false;
    *out = value;
    return true;
}

static bool canonical_integer_of(const numeral *number, int64_t *out) {
    return !is_padded(number) && integer_of(number, out) && (*out != 0 || !number->sign);
}

static double float_of(sm_span span, const numeral *number) {
    if (number->exponent.length == 0 && number->whole.length + number->fraction.length <= EXACT_DIGITS) {
        int64_t digits = 0, scale = 1; /* both exact as doubles, so the quotient is rounded once */
        for (size_t i = 0; i < number->whole.length; i++)
            digits = 10 * digits + (number->whole.text[i] - '0');
        for (size_t i = 0; i < number->fraction.length; i++, scale *= 10)
            digits = 10 * digits + (number->fraction.text[i] - '0');
        double real = (double)digits / (double)scale;
        return number->sign == '-' ? -real : real;
    }
    char copy[MOST_NUMBER];
    *(char *)mempcpy(copy, span.text, span.length) = 0;
    if (number->mark) copy[number->fraction.text - 1 - span.text] = '.';
    return sm_float_parse(copy, NULL);
}

static bool survives_as_float(sm_span span, const numeral *number) {
    if (number->whole.length <= EXACT_DIGITS && number->exponent.length < 3) return true;
    double real = float_of(span, number);
    if (number->exponent.length || isinf(real)) return !isinf(real);
    char printed[MOST_NUMBER];
    int length = snprintf(printed, sizeof printed, "%.0f", floor(fabs(real)));
    return (size_t)length == number->whole.length &&
           memcmp(printed, number->whole.text, number->whole.length) == 0;
}

unsigned sm_text_fits(sm_span span) {
    span = sm_span_trim(span);
    numeral number;
    int64_t integer = 0;
    bool boolean = false;
    if (!read_numeral(span, &number)) return sm_read_boolean(span, &boolean) ? FITS_BOOLEAN : 0;
    if (canonical_integer_of(&number, &integer)) return sm_integer_fits(integer);
    if (is_padded(&number) || !survives_as_float(span, &number)) return 0;
    return (number.mark == ',' ? 0 : FITS_POINT_FLOAT) | (number.mark == '.' ? 0 : FITS_COMMA_FLOAT);
}

sm_cell_type sm_narrowest_type(unsigned fits) {
    if (fits & FITS_INTEGER) return TYPE_INTEGER;
    if (fits & FITS_NUMBER) return TYPE_FLOAT;
    return fits & FITS_BOOLEAN ? TYPE_BOOLEAN : TYPE_STRING;
}

bool sm_read_canonical_integer(sm_span span, int64_t *out) {
    numeral number;
    return read_numeral(span, &number) && canonical_integer_of(&number, out);
}

bool sm_read_integer(sm_span span, int64_t *out) {
    numeral number;
    return read_numeral(sm_span_trim(span), &number) && integer_of(&number, out);
}

bool sm_read_float(sm_span span, double *out) {
    span = sm_span_trim(span);
    numeral number;
    if (read_numeral(span, &number)) {
        *out = float_of(span, &number);
        return !isinf(*out);
    }
    if (number.sign) span = (sm_span){span.text + 1, span.length - 1};
    bool infinite = sm_span_is(span, "Infinity") || sm_span_is(span, "inf");
    *out = !infinite ? NAN : number.sign == '-' ? -INFINITY : INFINITY;
    return infinite || sm_span_is(span, "NaN");
}

bool sm_read_boolean(sm_span span, bool *out) {
    span = sm_span_trim(span);
    *out = sm_span_is(span, "true");
    return *out || sm_span_is(span, "false");
}
