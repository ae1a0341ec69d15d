/* Numbers and booleans in cells: which types a cell can have without loss, and its value as one of them. */
#ifndef SM_IMPORT_LITERAL_H
#define SM_IMPORT_LITERAL_H

#include <string.h>

#include "storage/runtime/basics.h"

typedef struct {
    const char *text;
    size_t length;
} sm_span;

static inline bool sm_is_blank(char c) {
    return c == ' ' || c == '\t';
}
static inline bool sm_span_equal(sm_span a, sm_span b) {
    return a.length == b.length && (a.length == 0 || memcmp(a.text, b.text, a.length) == 0);
}
sm_span sm_span_of(const char *text);
sm_span sm_span_trim(sm_span span);
/* Ignores the case of ASCII letters. */
bool sm_span_is(sm_span span, const char *word);
/* Takes the next piece off `rest`; false when the last has been taken. */
bool sm_span_split(sm_span *rest, char separator, sm_span *piece);

/* TYPE_LIST is added to the type of the items. */
typedef enum {
    TYPE_INTEGER,
    TYPE_FLOAT,
    TYPE_BOOLEAN,
    TYPE_STRING,
    TYPE_LIST,
    TYPE_UNDECLARED = 8,
    TYPE_JSON,
    TYPE_COMMA_FLOAT, /* a float, in an untyped column with decimal commas */
    TYPE_ENCODED,     /* only in packed cells: the text is a value in the store's encoding */
} sm_cell_type;
#define LIST_SEPARATOR ';'

/* A column of numbers has one decimal mark throughout, and the other mark may set off thousands. */
enum {
    FITS_POINT_INTEGER = 1,
    FITS_POINT_FLOAT = 2,
    FITS_COMMA_INTEGER = 4,
    FITS_COMMA_FLOAT = 8,
    FITS_BOOLEAN = 16,
    FITS_NO_POINT = 32,
    FITS_NO_COMMA = 64,
    FITS_ALL = 127,
    FITS_NUMBER = FITS_ALL & ~FITS_BOOLEAN,
};

static inline unsigned sm_integer_fits(int64_t integer) {
    double real = (double)integer;
    return real < 0x1p63 && (int64_t)real == integer ? FITS_NUMBER
                                                     : FITS_NUMBER & ~(FITS_POINT_FLOAT | FITS_COMMA_FLOAT);
}
/* For a cell of an untyped column. Blanks around it do not count. */
unsigned sm_text_fits(sm_span span);
sm_cell_type sm_narrowest_type(unsigned fits, char decimal_mark);

/* Only the spelling that printing the integer gives. */
bool sm_read_canonical_integer(sm_span span, int64_t *out);
/* These accept blanks around the value, a plus sign and leading zeros; the second also a decimal comma. */
bool sm_read_integer(sm_span span, int64_t *out);
bool sm_read_float(sm_span span, double *out);
bool sm_read_boolean(sm_span span, bool *out);
/* As spreadsheets show numbers: with this decimal mark, perhaps a true minus sign, and thousands that may be
 * set off by the other mark or by a space that does not break. */
bool sm_read_grouped_integer(sm_span span, char decimal_mark, int64_t *out);
bool sm_read_grouped_float(sm_span span, char decimal_mark, double *out);
/* What a spreadsheet or pandas makes of an integer, where that has only one reading as one: 7.0 or 1,200. */
bool sm_read_respelled_integer(sm_span span, int64_t *out);

#endif
