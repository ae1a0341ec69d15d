/* The operators and functions of strings. Positions and sizes count code points. A byte that is not UTF-8
 * passes through as a character of its own. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>
#include <utf8proc.h>

#include "engine/cypher/lexer.h"
#include "engine/exec/expr/term.h"

/* The character at `*at`, or -1 for a stray byte. Moves past it. */
static int32_t next_character(const sm_value *string, uint32_t *at) {
    const utf8proc_uint8_t *bytes = (const utf8proc_uint8_t *)string->text + *at;
    utf8proc_int32_t code = *bytes;
    utf8proc_ssize_t length = code < 0x80 ? 1 : utf8proc_iterate(bytes, string->length - *at, &code);
    *at += (uint32_t)SM_MAX(length, 1);
    return length > 0 ? code : -1;
}

/* The offset `count` characters after `at`, or the end. */
static uint32_t skip_characters(const sm_value *string, uint32_t at, int64_t count) {
    for (; count > 0 && at < string->length; count--) next_character(string, &at);
    return at;
}

static sm_value piece(const sm_value *string, uint32_t first, uint32_t end) {
    return first < end ? sm_string(string->text + first, end - first) : sm_string("", 0);
}

uint32_t sm_character_count(const sm_value *string) {
    uint32_t count = 0;
    for (uint32_t at = 0; at < string->length; count++) next_character(string, &at);
    return count;
}

/* Takes off the characters in `unwanted`, or blanks if that is NULL. */
static sm_value trimmed_of(sm_value string, const sm_value *unwanted, bool left, bool right) {
    uint32_t first = string.length;
    uint32_t end = 0;
    for (uint32_t at = 0; at < string.length;) {
        uint32_t start = at;
        int32_t code = next_character(&string, &at);
        if (unwanted ? unwanted->length &&
                           memmem(unwanted->text, unwanted->length, string.text + start, at - start)
                     : sm_is_blank(code))
            continue;
        first = SM_MIN(first, start);
        end = at;
    }
    return piece(&string, left ? first : 0, right ? end : string.length);
}

sm_value sm_trimmed(sm_value string, bool left, bool right) {
    return trimmed_of(string, NULL, left, right);
}

sm_rc sm_reverse_string(const sm_term *term, sm_eval *eval, const sm_value *string, sm_value *out) {
    char *text = NULL;
    SM_CHECK(sm_new_text(term, eval, string->length, &text));
    for (uint32_t at = 0; at < string->length;) {
        uint32_t start = at;
        next_character(string, &at);
        memcpy(text + string->length - at, string->text + start, at - start);
    }
    return sm_give(out, sm_string(text, string->length));
}

/* The offset of the first `part` from `at` on, or SM_NONE. */
static uint32_t find(const sm_value *string, uint32_t at, const sm_value *part) {
    if (at > string->length || part->length > string->length - at) return SM_NONE;
    if (part->length == 0) return at;
    const char *found = memmem(string->text + at, string->length - at, part->text, part->length);
    return found ? (uint32_t)(found - string->text) : SM_NONE;
}

static sm_rc apply_test(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    (void)eval;
    if (args[0].kind != VALUE_STRING || args[1].kind != VALUE_STRING) return sm_give(out, sm_null());
    sm_value window = args[0];
    uint32_t length = SM_MIN(args[1].length, window.length);
    if (term->kind == EXPR_STARTS_WITH) window.length = length;
    uint32_t from = term->kind == EXPR_ENDS_WITH ? window.length - length : 0;
    return sm_give(out, sm_boolean(find(&window, from, &args[1]) != SM_NONE));
}

void sm_choose_string_test(sm_term *term) {
    static const sm_kinds anything[2] = {0};
    sm_make_strict(term, apply_test, anything);
}

static bool is_cased(int32_t code) {
    utf8proc_category_t category = utf8proc_category(code);
    return category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_LT;
}

enum { MOST_MAPPED = 4 };

/* Some small letters have two or three capitals, such as the sharp s; case folding knows which. */
static size_t to_upper(int32_t code, utf8proc_int32_t out[MOST_MAPPED]) {
    utf8proc_ssize_t count = 1;
    if (code >= 0x80 && utf8proc_category(code) == UTF8PROC_CATEGORY_LL)
        count = utf8proc_decompose_char(code, out, MOST_MAPPED, UTF8PROC_CASEFOLD, NULL);
    if (count < 2 || count > MOST_MAPPED) {
        out[0] = code;
        count = 1;
    }
    for (utf8proc_ssize_t i = 0; i < count; i++) out[i] = utf8proc_toupper(out[i]);
    return (size_t)count;
}

static int32_t to_lower(int32_t code, int32_t previous, const sm_value *string, uint32_t next) {
    enum { CAPITAL_SIGMA = 0x3A3, FINAL_SIGMA = 0x3C2 };
    if (code == CAPITAL_SIGMA && is_cased(previous) &&
        (next == string->length || !is_cased(next_character(string, &next))))
        return FINAL_SIGMA;
    return utf8proc_tolower(code);
}

/* Returns the length of the result, and writes it unless `out` is NULL. */
static uint64_t map_case(const sm_value *string, bool is_upper, char *out) {
    uint64_t length = 0;
    int32_t previous = ' ';
    for (uint32_t at = 0; at < string->length;) {
        int32_t code = next_character(string, &at);
        if (code < 0) {
            if (out) out[length] = string->text[at - 1];
            length++;
            continue;
        }
        utf8proc_int32_t mapped[MOST_MAPPED];
        size_t count = is_upper ? to_upper(code, mapped) : 1;
        if (!is_upper) mapped[0] = to_lower(code, previous, string, at);
        utf8proc_uint8_t unused[4];
        for (size_t i = 0; i < count; i++)
            length +=
                (uint64_t)utf8proc_encode_char(mapped[i], out ? (utf8proc_uint8_t *)out + length : unused);
        previous = code;
    }
    return length;
}

static sm_rc apply_case(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    bool is_upper = term->function == FUNCTION_TO_UPPER;
    char *text = NULL;
    SM_CHECK(sm_new_text(term, eval, map_case(args, is_upper, NULL), &text));
    return sm_give(out, sm_string(text, (uint32_t)map_case(args, is_upper, text)));
}

static sm_rc apply_trim(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    (void)eval;
    return sm_give(out, trimmed_of(*args, term->arg_count == 2 ? &args[1] : NULL,
                                   term->function != FUNCTION_RTRIM, term->function != FUNCTION_LTRIM));
}

static sm_rc apply_substring(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    for (uint32_t i = 1; i < term->arg_count; i++)
        if (args[i].integer < 0)
            return sm_term_fail(term->args[i], eval, RC_QUERY, "a position or a length cannot be negative");
    int64_t skipped = args[1].integer;
    int64_t taken = term->arg_count == 3 ? args[2].integer : INT64_MAX;
    if (term->function != FUNCTION_SUBSTRING) {
        taken = args[1].integer;
        skipped = term->function == FUNCTION_LEFT ? 0 : sm_character_count(args) - taken;
    }
    uint32_t first = skip_characters(args, 0, skipped);
    return sm_give(out, piece(args, first, skip_characters(args, first, taken)));
}

/* Where the search goes on after a match at `at`. The empty string matches between any two characters. */
static uint32_t past_match(const sm_value *string, uint32_t at, const sm_value *part) {
    if (part->length) return at + part->length;
    return at < string->length ? skip_characters(string, at, 1) : at + 1;
}

static uint64_t count_matches(const sm_value *string, const sm_value *part) {
    uint64_t count = 0;
    for (uint32_t at = find(string, 0, part); at != SM_NONE;
         at = find(string, past_match(string, at, part), part))
        count++;
    return count;
}

static char *append(char *out, sm_value string) {
    return string.length ? mempcpy(out, string.text, string.length) : out;
}

static sm_rc apply_replace(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    const sm_value *part = &args[1];
    uint64_t count = count_matches(args, part);
    uint64_t length = args->length - count * part->length + count * args[2].length;
    char *text = NULL;
    SM_CHECK(sm_new_text(term, eval, length, &text));
    char *end = text;
    uint32_t copied = 0;
    for (uint32_t from = 0; count > 0; count--) {
        uint32_t at = find(args, from, part);
        end = append(append(end, piece(args, copied, at)), args[2]);
        copied = at + part->length;
        from = past_match(args, at, part);
    }
    append(end, piece(args, copied, args->length));
    return sm_give(out, sm_string(text, (uint32_t)length));
}

static sm_rc apply_split(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    const sm_value *separator = &args[1];
    uint64_t count = separator->length ? count_matches(args, separator) + 1 : sm_character_count(args);
    sm_value *items = NULL;
    SM_CHECK(sm_new_items(term, eval, count, &items));
    for (uint32_t i = 0, at = 0; i < count; i++) {
        uint32_t end = separator->length ? find(args, at, separator) : skip_characters(args, at, 1);
        items[i] = piece(args, at, SM_MIN(end, args->length));
        at = end + separator->length;
    }
    return sm_give(out, sm_list(items, (uint32_t)count));
}

static sm_rc apply_random_uuid(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    (void)args;
    enum { LENGTH = 36 };
    uint16_t bits[8];
    if (getrandom(bits, sizeof bits, 0) != sizeof bits)
        return sm_term_fail(term, eval, RC_LIMIT, "the system gives no random bytes");
    char *text = NULL;
    SM_CHECK(sm_new_text(term, eval, LENGTH + 1, &text));
    (void)snprintf(text, LENGTH + 1, "%04x%04x-%04x-4%03x-%04x-%04x%04x%04x", bits[0], bits[1], bits[2],
                   bits[3] >> 4, 0x8000 | bits[4] >> 2, bits[5], bits[6], bits[7]);
    return sm_give(out, sm_string(text, LENGTH));
}

static sm_rc apply_element_id(const sm_term *term, sm_eval *eval, const sm_value *args, sm_value *out) {
    enum { MOST_BYTES = 24 };
    bool is_node = args->kind == VALUE_NODE;
    char *text = NULL;
    SM_CHECK(sm_new_text(term, eval, MOST_BYTES, &text));
    int length =
        snprintf(text, MOST_BYTES, "%c%" PRIu64, is_node ? 'n' : 'r', is_node ? args->node : args->edge);
    return sm_give(out, sm_string(text, (uint32_t)length));
}

sm_apply sm_string_function(sm_function function) {
    static const sm_apply functions[] = {
        [FUNCTION_TO_LOWER] = apply_case,
        [FUNCTION_TO_UPPER] = apply_case,
        [FUNCTION_TRIM] = apply_trim,
        [FUNCTION_BTRIM] = apply_trim,
        [FUNCTION_LTRIM] = apply_trim,
        [FUNCTION_RTRIM] = apply_trim,
        [FUNCTION_LEFT] = apply_substring,
        [FUNCTION_RIGHT] = apply_substring,
        [FUNCTION_SUBSTRING] = apply_substring,
        [FUNCTION_REPLACE] = apply_replace,
        [FUNCTION_SPLIT] = apply_split,
        [FUNCTION_CONCATENATE] = sm_concatenate,
        [FUNCTION_RANDOM_UUID] = apply_random_uuid,
        [FUNCTION_ELEMENT_ID] = apply_element_id,
    };
    return functions[function];
}
