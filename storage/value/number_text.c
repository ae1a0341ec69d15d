#include "storage/value/number_text.h"

#include <float.h>
#include <inttypes.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* digits * 10^exponent */
typedef struct {
    uint64_t digits;
    int exponent;
} decimal;

double sm_float_parse(const char *text, char **end) {
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain) return strtod(text, end);
    double real = strtod_l(text, end, plain);
    freelocale(plain);
    return real;
}

static double decimal_value(decimal number) {
    char text[40];
    (void)snprintf(text, sizeof text, "%" PRIu64 "e%d", number.digits, number.exponent);
    return strtod(text, NULL);
}

static decimal nearest_decimal(double real, int digit_count) {
    char text[40];
    (void)snprintf(text, sizeof text, "%.*e", digit_count - 1, real);
    decimal number = {0};
    const char *at = text;
    for (; *at != 'e'; at++)
        if (*at >= '0' && *at <= '9') number.digits = number.digits * 10 + (uint64_t)(*at - '0');
    number.exponent = (int)strtol(at + 1, NULL, 10) - (digit_count - 1);
    return number;
}

/* For a finite number above zero. The digits may end in zeros. */
static decimal shortest_decimal(double real) {
    /* Most data has few decimals, and below 10^15 this division rounds exactly as reading the text does. */
    double scale = 1;
    for (int places = 0; places <= DBL_DIG && real * scale < 1e15; places++) {
        uint64_t digits = (uint64_t)llrint(real * scale);
        if ((double)digits / scale == real) return (decimal){digits, -places};
        scale *= 10;
    }
    for (int count = real < DBL_MIN ? 1 : DBL_DIG; count < DBL_DECIMAL_DIG; count++) {
        decimal number = nearest_decimal(real, count);
        double read = decimal_value(number);
        if (read == real) return number;
        /* Above a power of two the floats lie twice as far apart, so the next decimal up may still fit. */
        number.digits++;
        int power;
        if (read < real && frexp(real, &power) == 0.5 && decimal_value(number) == real) return number;
    }
    return nearest_decimal(real, DBL_DECIMAL_DIG);
}

static char *write_decimal(decimal number, char *out) {
    for (; number.digits % 10 == 0; number.digits /= 10) number.exponent++;
    char buffer[20];
    char *digits = buffer + sizeof buffer;
    int count = 0;
    for (; number.digits; number.digits /= 10, count++) *--digits = (char)('0' + number.digits % 10);

    int whole = count + number.exponent; /* digits before the point */
    if (whole < -3 || whole > 16) {
        *out++ = digits[0];
        if (count > 1) *out++ = '.';
        out = mempcpy(out, digits + 1, (size_t)count - 1);
        return out + snprintf(out, sizeof "e-324", "e%d", (whole - 1) % 1000);
    }
    for (int i = SM_MIN(0, whole - 1); i < SM_MAX(count, whole + 1); i++) {
        if (i == whole) *out++ = '.';
        *out++ = (char)(i >= 0 && i < count ? digits[i] : '0');
    }
    *out = '\0';
    return out;
}

size_t sm_float_text(double real, char out[32]) {
    char *at = out;
    if (isnan(real)) return (size_t)(stpcpy(at, "NaN") - out);
    if (signbit(real)) *at++ = '-';
    if (isinf(real)) return (size_t)(stpcpy(at, "Infinity") - out);
    if (real == 0) return (size_t)(stpcpy(at, "0.0") - out);
    return (size_t)(write_decimal(shortest_decimal(fabs(real)), at) - out);
}

/* `twentieths` is what was cut off, in units of the last digit kept: even if exact, else the odd one between.
 */
static bool rounds_up(sm_rounding mode, unsigned twentieths, bool is_negative, bool is_odd) {
    if (mode == ROUND_CEILING || mode == ROUND_FLOOR)
        return twentieths && is_negative == (mode == ROUND_FLOOR);
    if (mode == ROUND_UP || mode == ROUND_DOWN) return twentieths && mode == ROUND_UP;
    if (twentieths != 10) return twentieths > 10;
    return mode == ROUND_HALF_UP || (mode == ROUND_HALF_EVEN && is_odd);
}

double sm_float_round(double real, int64_t places, sm_rounding mode) {
    if (!isfinite(real) || real == 0) return real;
    decimal number = shortest_decimal(fabs(real));
    unsigned twentieths = 0;
    for (; places < -number.exponent && number.exponent <= DBL_MAX_10_EXP + 1; number.exponent++) {
        twentieths = 2 * (unsigned)(number.digits % 10) + (twentieths != 0);
        number.digits /= 10;
    }
    number.digits += rounds_up(mode, twentieths, real < 0, number.digits % 2);
    return number.digits ? copysign(decimal_value(number), real) : 0;
}
