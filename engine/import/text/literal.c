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

static bool take_prefix(const char **at, const char *end, const char *prefix) {
    size_t length = strlen(prefix);
    if ((size_t)(end - *at) < length || memcmp(*at, prefix, length) != 0) return false;
    *at += length;
    return true;
}

static bool take_group_mark(const char **at, const char *end, char decimal_mark) {
    return take_prefix(at, end, decimal_mark == '.' ? "," : ".") || take_prefix(at, end, "\u00a0") ||
           take_prefix(at, end, "\u202f") || take_prefix(at, end, "\u2009");
}

/* Reads the number from a copy in `plain` that has neither groups nor a true minus sign. */
static bool read_grouped(sm_span *span, char decimal_mark, char plain[MOST_NUMBER], numeral *out) {
    *span = sm_span_trim(*span);
    if (span->length >= MOST_NUMBER) return false;
    const char *at = span->text, *end = at + span->length;
    char *to = plain;
    if (take_prefix(&at, end, "-") || take_prefix(&at, end, "\u2212")) *to++ = '-';
    sm_span group = take_digits(&at, end);
    bool may_go_on = group.length >= 1 && group.length <= 3 && *group.text != '0';
    to = mempcpy(to, group.text, group.length);
    while (may_go_on && take_group_mark(&at, end, decimal_mark)) {
        group = take_digits(&at, end);
        if (group.length != 3) return false;
        to = mempcpy(to, group.text, group.length);
    }
    to = mempcpy(to, at, (size_t)(end - at));
    *span = (sm_span){plain, (size_t)(to - plain)};
    return read_numeral(*span, out) && (!out->mark || out->mark == decimal_mark);
}

static unsigned numeral_fits(sm_span span, const numeral *number) {
    int64_t integer = 0;
    if (canonical_integer_of(number, &integer)) return sm_integer_fits(integer);
    if (is_padded(number) || !survives_as_float(span, number)) return 0;
    return (number->mark == ',' ? 0 : FITS_POINT_FLOAT | FITS_NO_COMMA) |
           (number->mark == '.' ? 0 : FITS_COMMA_FLOAT | FITS_NO_POINT);
}

static unsigned grouped_fits(sm_span span, char decimal_mark) {
    char plain[MOST_NUMBER];
    numeral number;
    unsigned own =
        decimal_mark == '.' ? FITS_POINT_INTEGER | FITS_POINT_FLOAT : FITS_COMMA_INTEGER | FITS_COMMA_FLOAT;
    return read_grouped(&span, decimal_mark, plain, &number) ? numeral_fits(span, &number) & own : 0;
}

unsigned sm_text_fits(sm_span span) {
    span = sm_span_trim(span);
    numeral number;
    bool boolean = false;
    if (read_numeral(span, &number)) {
        unsigned fits = numeral_fits(span, &number);
        bool could_be_thousands = number.fraction.length == 3 && !number.exponent.length &&
                                  number.whole.length >= 1 && number.whole.length <= 3 &&
                                  *number.whole.text != '0';
        if (!fits || !could_be_thousands) return fits;
        return fits | (number.mark == '.' ? FITS_COMMA_INTEGER | FITS_COMMA_FLOAT
                                          : FITS_POINT_INTEGER | FITS_POINT_FLOAT);
    }
    if (sm_read_boolean(span, &boolean)) return FITS_BOOLEAN;
    if (!number.whole.length && (span.length == 0 || *span.text != *"\u2212")) return 0;
    unsigned fits = grouped_fits(span, '.') | grouped_fits(span, ',');
    if (!fits) return 0;
    return fits | (memchr(span.text, '.', span.length) ? 0 : FITS_NO_POINT) |
           (memchr(span.text, ',', span.length) ? 0 : FITS_NO_COMMA);
}

sm_cell_type sm_narrowest_type(unsigned fits, char decimal_mark) {
    bool points = decimal_mark == '.';
    if (fits & (points ? FITS_POINT_INTEGER : FITS_COMMA_INTEGER)) return TYPE_INTEGER;
    if (fits & (points ? FITS_POINT_FLOAT : FITS_COMMA_FLOAT)) return points ? TYPE_FLOAT : TYPE_COMMA_FLOAT;
    return fits & FITS_BOOLEAN ? TYPE_BOOLEAN : TYPE_STRING;
}

bool sm_read_grouped_integer(sm_span span, char decimal_mark, int64_t *out) {
    char plain[MOST_NUMBER];
    numeral number;
    return read_grouped(&span, decimal_mark, plain, &number) && integer_of(&number, out);
}

bool sm_read_grouped_float(sm_span span, char decimal_mark, double *out) {
    char plain[MOST_NUMBER];
    numeral number;
    bool is_plain = read_numeral(span, &number) && (!number.mark || number.mark == decimal_mark);
    if (!is_plain && !read_grouped(&span, decimal_mark, plain, &number)) return false;
    *out = float_of(span, &number);
    return !isinf(*out);
}

bool sm_read_respelled_integer(sm_span span, int64_t *out) {
    if (span.length == 0 || span.text[span.length - 1] > '9') return false;
    char plain[MOST_NUMBER];
    numeral number;
    size_t length = span.length;
    if (sm_span_trim(span).length < length || !read_grouped(&span, '.', plain, &number)) return false;
    sm_span zeros = number.fraction;
    if (number.mark ? !sm_span_is(zeros, "0") && !sm_span_is(zeros, "00") : span.length == length)
        return false;
    number.mark = 0;
    return number.whole.length && canonical_integer_of(&number, out);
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
