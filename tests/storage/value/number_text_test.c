#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "storage/value/number_text.h"

static void floats_have_their_shortest_text(void **state) {
    (void)state;
    static const struct {
        double real;
        const char *text;
    } cases[] = {
        {1, "1.0"},
        {0, "0.0"},
        {-0.0, "-0.0"},
        {-2.5, "-2.5"},
        {1200, "1200.0"},
        {0.1, "0.1"},
        {0.1 + 0.2, "0.30000000000000004"},
        {0.0001, "0.0001"},
        {0.000015, "1.5e-5"},
        {1e15, "1000000000000000.0"},
        {1e16, "1e16"},
        {1e23, "1e23"},
        {1e300, "1e300"},
        {5e-324, "5e-324"},
        {0x1p-44, "5.684341886080802e-14"},
        {-1.7976931348623157e308, "-1.7976931348623157e308"},
        {NAN, "NaN"},
        {INFINITY, "Infinity"},
        {-INFINITY, "-Infinity"},
    };
    for (size_t i = 0; i < SM_COUNT_OF(cases); i++) {
        char text[32];
        size_t length = sm_float_text(cases[i].real, text);
        assert_string_equal(text, cases[i].text);
        assert_int_equal(length, strlen(text));
    }
}

static void any_float_reads_back(void **state) {
    (void)state;
    for (uint64_t i = 1; i <= 20000; i++) {
        uint64_t bits = i * 0x9E3779B97F4A7C15U;
        double reals[2] = {0, (double)(bits >> 30) / 1000};
        memcpy(&reals[0], &bits, sizeof bits);
        for (size_t k = 0; k < 2; k++) {
            char text[32];
            sm_float_text(reals[k], text);
            assert_true(isnan(reals[k]) || sm_float_parse(text, NULL) == reals[k]);
        }
    }
}

static void rounding_follows_the_text(void **state) {
    (void)state;
    static const struct {
        double real;
        int64_t places;
        double rounded;
    } cases[] = {
        {1.005, 2, 1.01}, {-1.25, 1, -1.3}, {0.04, 0, 0},          {0.5, 0, 1},         {0.5, -1, 0},
        {1250, -2, 1300}, {9.99, 1, 10},    {1.5, INT64_MAX, 1.5}, {1.5, INT64_MIN, 0},
    };
    for (size_t i = 0; i < SM_COUNT_OF(cases); i++)
        assert_true(sm_float_round(cases[i].real, cases[i].places, ROUND_HALF_UP) == cases[i].rounded);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(floats_have_their_shortest_text),
        cmocka_unit_test(any_float_reads_back),
        cmocka_unit_test(rounding_follows_the_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
