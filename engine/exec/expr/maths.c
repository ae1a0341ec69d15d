/* The functions of numbers. */
#include <math.h>
#include <stdlib.h>
#include <sys/random.h>

#include "engine/cypher/lexer.h"
#include "engine/exec/expr/term.h"
#include "storage/value/number_text.h"

static double cot(double angle) {
    return 1 / tan(angle);
}

static double haversin(double angle) {
    return (1 - cos(angle)) / 2;
}

static double degrees(double angle) {
    return angle * (180 / M_PI);
}

static double radians(double angle) {
    return angle * (M_PI / 180);
}

static double (*const of_one_float[FUNCTION_KINDS])(double) = {
    [FUNCTION_CEIL] = ceil,       [FUNCTION_FLOOR] = floor,       [FUNCTION_SQRT] = sqrt,
    [FUNCTION_EXP] = exp,         [FUNCTION_LOG] = log,           [FUNCTION_LOG10] = log10,
    [FUNCTION_SIN] = sin,         [FUNCTION_COS] = cos,           [FUNCTION_TAN] = tan,
    [FUNCTION_COT] = cot,         [FUNCTION_ASIN] = asin,         [FUNCTION_ACOS] = acos,
    [FUNCTION_ATAN] = atan,       [FUNCTION_HAVERSIN] = haversin, [FUNCTION_DEGREES] = degrees,
    [FUNCTION_RADIANS] = radians,
};

static sm_rc apply_of_one_float(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    (void)eval;
    return sm_give(out, sm_float(of_one_float[term->function](sm_as_float(args))));
}

static double random_fraction(void) {
    static _Thread_local unsigned short state[3];
    static _Thread_local bool is_seeded;
    if (!is_seeded && getrandom(state, sizeof state, GRND_NONBLOCK) != sizeof state) {
        uint64_t seed = (uint64_t)(sm_now() * 1e9);
        for (size_t i = 0; i < SM_COUNT_OF(state); i++) state[i] = (unsigned short)(seed >> 16 * i);
    }
    is_seeded = true;
    return erand48(state);
}

/* To a whole number, a half goes up; to any other precision, away from zero. */
static double rounded(double real, int64_t places) {
    if (places != 0) return sm_float_round(real, places, ROUND_HALF_UP);
    double below = floor(real);
    return below + (real - below >= 0.5);
}

static sm_rc apply_round(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    static const char *const modes[] = {[ROUND_UP] = "UP",
                                        [ROUND_DOWN] = "DOWN",
                                        [ROUND_CEILING] = "CEILING",
                                        [ROUND_FLOOR] = "FLOOR",
                                        [ROUND_HALF_UP] = "HALF_UP",
                                        [ROUND_HALF_DOWN] = "HALF_DOWN",
                                        [ROUND_HALF_EVEN] = "HALF_EVEN"};
    if (term->arg_count < 3)
        return sm_give(out, sm_float(rounded(sm_as_float(args), term->arg_count == 2 ? args[1].integer : 0)));
    for (sm_rounding mode = 0; mode < SM_COUNT_OF(modes); mode++)
        if (sm_spells(args[2].text, args[2].length, modes[mode]))
            return sm_give(out, sm_float(sm_float_round(sm_as_float(args), args[1].integer, mode)));
    return sm_term_fail(
        term, eval, RC_QUERY,
        "the mode of round() must be UP, DOWN, CEILING, FLOOR, HALF_UP, HALF_DOWN or HALF_EVEN");
}

static sm_rc apply_abs(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    if (args->kind == VALUE_FLOAT) return sm_give(out, sm_float(fabs(args->real)));
    return args->integer == INT64_MIN ? sm_term_overflow(term, eval)
                                      : sm_give(out, sm_integer(llabs(args->integer)));
}

static sm_rc apply_other(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    (void)eval;
    switch (term->function) {
    case FUNCTION_SIGN:
        return sm_give(out, sm_integer((sm_as_float(args) > 0) - (sm_as_float(args) < 0)));
    case FUNCTION_IS_NAN:
        return sm_give(out, sm_boolean(isnan(sm_as_float(args))));
    case FUNCTION_ATAN2:
        return sm_give(out, sm_float(atan2(sm_as_float(&args[0]), sm_as_float(&args[1]))));
    case FUNCTION_RAND:
        return sm_give(out, sm_float(random_fraction()));
    default:
        return sm_give(out, sm_float(term->function == FUNCTION_E ? M_E : M_PI));
    }
}

sm_apply sm_maths_function(sm_function function) {
    if (function == FUNCTION_ABS) return apply_abs;
    if (function == FUNCTION_ROUND) return apply_round;
    return of_one_float[function] ? apply_of_one_float : apply_other;
}
