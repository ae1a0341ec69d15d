/* The values that tokens spell. */
#include <math.h>
#include <string.h>
#include <utf8proc.h>

#include "engine/cypher/parser.h"
#include "storage/value/map.h"
#include "storage/value/number_text.h"

/* 16 for anything but a hexadecimal digit. */
static unsigned digit_value(char digit) {
    int letter = sm_ascii_lower(digit);
    if (letter >= '0' && letter <= '9') return (unsigned)(letter - '0');
    return letter >= 'a' && letter <= 'f' ? (unsigned)(letter - 'a' + 10) : 16;
}

static sm_rc read_integer(const sm_parser *p, sm_span span, bool is_negative, sm_value *out) {
    const char *at = p->statement->text + span.start;
    const char *end = p->statement->text + span.end;
    unsigned base = 10;
    if (end - at > 1 && at[0] == '0' && digit_value(at[1]) < 10)
        return SM_SYNTAX_ERROR(p, span, "Leave the zero out, or write an octal number as 0o17.",
                               "an integer cannot start with a zero");
    if (end - at > 2 && at[0] == '0' && (sm_same_letter(at[1], 'x') || at[1] == 'o')) {
        base = at[1] == 'o' ? 8 : 16;
        at += 2;
    }
    uint64_t most = (uint64_t)INT64_MAX + is_negative;
    uint64_t magnitude = 0;
    for (; at < end; at++) {
        unsigned digit = digit_value(*at);
        if (digit >= base) return SM_SYNTAX_ERROR(p, span, NULL, "this is not a valid number");
        if (magnitude > (most - digit) / base)
            return SM_SYNTAX_ERROR(p, span, NULL, "integer overflow: the number does not fit in 64 bits");
        magnitude = magnitude * base + digit;
    }
    *out = sm_integer((int64_t)(is_negative ? 0 - magnitude : magnitude));
    return RC_OK;
}

static sm_rc read_float(sm_parser *p, sm_span span, bool is_negative, sm_value *out) {
    sm_ast_name copy;
    SM_CHECK(sm_copy_text(p, span, &copy));
    char *end;
    double real = sm_float_parse(copy.text, &end);
    if (*end) return SM_SYNTAX_ERROR(p, span, NULL, "this is not a valid number");
    if (isinf(real)) return SM_SYNTAX_ERROR(p, span, NULL, "float overflow: the number is too large");
    *out = sm_float(is_negative ? -real : real);
    return RC_OK;
}

/* The code after \u or \U at `*at`, or -1. It stops at the string's closing quote at the latest. */
static int64_t read_code_unit(const char **at) {
    const char *escape = *at;
    if (escape[0] != '\\' || !sm_same_letter(escape[1], 'u')) return -1;
    int most = escape[1] == 'u' ? 4 : 8;
    int count = 0;
    int64_t code = 0;
    for (; count < most && digit_value(escape[2 + count]) < 16; count++)
        code = code * 16 + digit_value(escape[2 + count]);
    if (count < 4) return -1;
    if (count < most) code >>= 4 * (count - 4);
    *at += 2 + (count < most ? 4 : most);
    return code;
}

/* The character that the escape at `*at` stands for, or -1. */
static int32_t read_escape(const char **at) {
    static const char letters[] = "\\'\"bfnrt";
    static const char meanings[] = "\\'\"\b\f\n\r\t";
    const char *letter = memchr(letters, sm_ascii_lower((*at)[1]), sizeof letters - 1);
    if (letter) {
        *at += 2;
        return meanings[letter - letters];
    }
    int64_t code = read_code_unit(at);
    if (code >= 0xD800 && code < 0xDC00) {
        int64_t low = read_code_unit(at);
        if (low >= 0xDC00 && low < 0xE000) code = 0x10000 + (code - 0xD800) * 0x400 + (low - 0xDC00);
    }
    return code >= 0 && code <= INT32_MAX && utf8proc_codepoint_valid((int32_t)code) ? (int32_t)code : -1;
}

static sm_rc read_string(sm_parser *p, sm_span span, sm_value *out) {
    const char *text = p->statement->text;
    char *bytes = sm_arena_alloc(p->arena, span.end - span.start);
    if (!bytes) return RC_LIMIT;
    uint32_t length = 0;
    for (const char *at = text + span.start + 1; at < text + span.end - 1;) {
        if (*at != '\\') {
            bytes[length++] = *at++;
            continue;
        }
        uint32_t start = (uint32_t)(at - text);
        int32_t code = read_escape(&at);
        if (code < 0)
            return SM_SYNTAX_ERROR(p, ((sm_span){start, start + 2}),
                                   "Write a backslash as \\\\, and a character by its number as \\u00E9.",
                                   "this is not a valid escape sequence");
        length += (uint32_t)utf8proc_encode_char(code, (utf8proc_uint8_t *)bytes + length);
    }
    bytes[length] = '\0';
    *out = sm_string(bytes, length);
    return RC_OK;
}

bool sm_at_scalar(const sm_parser *p) {
    int kind = p->at[p->at->kind == '-'].kind;
    return kind == TOKEN_INTEGER || kind == TOKEN_FLOAT || p->at->kind == TOKEN_STRING ||
           sm_words_at(p, p->at, "NULL") || sm_words_at(p, p->at, "TRUE") || sm_words_at(p, p->at, "FALSE");
}

sm_rc sm_parse_scalar(sm_parser *p, sm_value *out) {
    bool is_negative = sm_take(p, '-');
    const sm_token *token = p->at++;
    if (token->kind == TOKEN_INTEGER) return read_integer(p, token->span, is_negative, out);
    if (token->kind == TOKEN_FLOAT) return read_float(p, token->span, is_negative, out);
    if (token->kind == TOKEN_STRING) return read_string(p, token->span, out);
    *out = sm_words_at(p, token, "NULL") ? sm_null() : sm_boolean(sm_words_at(p, token, "TRUE"));
    return RC_OK;
}

static sm_rc parse_container(sm_parser *p, bool is_map, sm_value *out) {
    char close = is_map ? '}' : ']';
    sm_value *items = NULL;
    uint32_t count = 0;
    while (!sm_take(p, close)) {
        if (count && !sm_take(p, ',')) return sm_expected(p, is_map ? "\",\" or \"}\"" : "\",\" or \"]\"");
        if (is_map) {
            sm_ast_name key = {0};
            SM_CHECK(sm_parse_name(p, "a key", &key));
            SM_CHECK(sm_expect(p, ':'));
            SM_CHECK(SM_APPEND(p->arena, items, count));
            items[count - 1] = sm_string(key.text, key.length);
        }
        SM_CHECK(SM_APPEND(p->arena, items, count));
        SM_CHECK(sm_parse_literal(p, &items[count - 1]));
    }
    *out = is_map ? sm_map_of(items, count / 2) : sm_list(items, count);
    return RC_OK;
}

sm_rc sm_parse_literal(sm_parser *p, sm_value *out) {
    if (sm_at_scalar(p)) return sm_parse_scalar(p, out);
    if (sm_take(p, '[')) return parse_container(p, false, out);
    if (sm_take(p, '{')) return parse_container(p, true, out);
    bool is_negative = sm_take(p, '-');
    sm_span span = p->at->span;
    double real;
    if (!sm_special_float(p->statement->text + span.start, span.end - span.start, &real))
        return sm_expected(p, "a literal such as 1, 'text', true or [1, 2]");
    p->at++;
    *out = sm_float(is_negative ? -real : real);
    return RC_OK;
}
