/* toBoolean, toInteger, toFloat and toString. A string that spells no such value gives null. */
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "engine/cypher/lexer.h"
#include "engine/exec/expr/term.h"
#include "storage/value/number_text.h"

sm_rc sm_scalar_text(const sm_term *term, sm_eval *eval, const sm_value *scalar, sm_value *out) {
    enum { NUMBER_BYTES = 32 };
    if (scalar->kind == VALUE_STRING) return sm_give(out, *scalar);
    if (scalar->kind == VALUE_BOOLEAN)
        return sm_give(out, scalar->boolean ? sm_string("true", 4) : sm_string("false", 5));
    char *text = NULL;
    SM_CHECK(sm_new_text(term, eval, NUMBER_BYTES, &text));
    size_t length = scalar->kind == VALUE_FLOAT
                        ? sm_float_text(scalar->real, text)
                        : (size_t)snprintf(text, NUMBER_BYTES, "%" PRId64, scalar->integer);
    return sm_give(out, sm_string(text, (uint32_t)length));
}

/* An integer, a float or null. An integer too large to be one is a float. */
static sm_rc read_number(const sm_term *term, sm_eval *eval, const sm_value *string, sm_value *out) {
    sm_value word = sm_trimmed(*string, true, true);
    if (word.length == 0) return sm_give(out, sm_null());
    char *text = NULL;
    SM_CHECK(sm_new_text(term, eval, (uint64_t)word.length + 1, &text));
    char *end = mempcpy(text, word.text, word.length);
    *end = '\0';
    char *stop;
    errno = 0;
    int64_t integer = strtoll(text, &stop, 10);
    if (stop == end && errno == 0) return sm_give(out, sm_integer(integer));
    double real = sm_float_parse(text, &stop);
    bool is_decimal = !strpbrk(text, "xX(");
    return sm_give(out, stop == end && is_decimal ? sm_float(real) : sm_null());
}

static sm_rc to_boolean(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    (void)term;
    (void)eval;
    if (args->kind == VALUE_INTEGER) return sm_give(out, sm_boolean(args->integer != 0));
    if (args->kind != VALUE_STRING) return sm_give(out, args->kind == VALUE_BOOLEAN ? *args : sm_null());
    sm_value word = sm_trimmed(*args, true, true);
    bool is_true = sm_spells(word.text, word.length, "true");
    return sm_give(out,
                   is_true || sm_spells(word.text, word.length, "false") ? sm_boolean(is_true) : sm_null());
}

static sm_rc to_integer(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    sm_value number = *args;
    if (args->kind == VALUE_BOOLEAN) number = sm_integer(args->boolean);
    if (args->kind == VALUE_STRING) SM_CHECK(read_number(term, eval, args, &number));
    if (number.kind == VALUE_INTEGER) return sm_give(out, number);
    if (number.kind != VALUE_FLOAT || isnan(number.real)) return sm_give(out, sm_null());
    /* The digits of an integer just below the least one round to that one. */
    bool fits = fabs(number.real) < 0x1p63 || (number.real == -0x1p63 && args->kind == VALUE_FLOAT);
    if (fits) return sm_give(out, sm_integer((int64_t)number.real));
    return term->function == FUNCTION_TO_INTEGER ? sm_term_overflow(term, eval) : sm_give(out, sm_null());
}

static sm_rc to_float(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    sm_value number = *args;
    if (args->kind == VALUE_STRING) SM_CHECK(read_number(term, eval, args, &number));
    return sm_give(out, sm_kinds_of(&number) & KINDS_NUMBER ? sm_float(sm_as_float(&number)) : sm_null());
}

static sm_rc to_string(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    return sm_kinds_of(args) & KINDS_SCALAR ? sm_scalar_text(term, eval, args, out) : sm_give(out, sm_null());
}

static sm_rc convert_items(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    sm_apply convert = sm_conversion(term->function - FUNCTION_TO_BOOLEAN_LIST + FUNCTION_TO_BOOLEAN_OR_NULL);
    sm_value *items = NULL;
    SM_CHECK(sm_new_items(term, eval, args->length, &items));
    for (uint32_t i = 0; i < args->length; i++) SM_CHECK(convert(term, eval, &args->items[i], &items[i]));
    return sm_give(out, sm_list(items, args->length));
}

/* The forms with OrNull differ in their signatures, which let every kind through. */
sm_apply sm_conversion(sm_function function) {
    static const sm_apply conversions[] = {
        [FUNCTION_TO_BOOLEAN] = to_boolean, [FUNCTION_TO_BOOLEAN_OR_NULL] = to_boolean,
        [FUNCTION_TO_INTEGER] = to_integer, [FUNCTION_TO_INTEGER_OR_NULL] = to_integer,
        [FUNCTION_TO_FLOAT] = to_float,     [FUNCTION_TO_FLOAT_OR_NULL] = to_float,
        [FUNCTION_TO_STRING] = to_string,   [FUNCTION_TO_STRING_OR_NULL] = to_string,
    };
    return function >= FUNCTION_TO_BOOLEAN_LIST ? convert_items : conversions[function];
}
