/* Floats as decimal text and back, whatever the locale of the process. */
#ifndef SM_NUMBER_TEXT_H
#define SM_NUMBER_TEXT_H

#include "storage/runtime/basics.h"

/* The shortest text that reads back as `real`, terminated: 1.0, 0.25, 1e300, 1.5e-7, NaN, -Infinity. It has
 * an exponent below 0.0001 and from 1e16 up. Returns its length. */
size_t sm_float_text(double real, char out[32]);

/* As strtod in the "C" locale. */
double sm_float_parse(const char *text, char **end);

/* Up is away from zero. */
typedef enum {
    ROUND_UP,
    ROUND_DOWN,
    ROUND_CEILING,
    ROUND_FLOOR,
    ROUND_HALF_UP,
    ROUND_HALF_DOWN,
    ROUND_HALF_EVEN
} sm_rounding;

/* Rounds the number that sm_float_text shows to `places` after the point. */
double sm_float_round(double real, int64_t places, sm_rounding mode);

#endif
