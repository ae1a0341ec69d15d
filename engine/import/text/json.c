#include "engine/import/text/json.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <utf8proc.h>

#include "engine/import/text/characters.h"

#define MOST_DEPTH 100

static sm_rc read_value(sm_json *json, sm_value *out);

static sm_rc fault(sm_json *json, const char *what) {
    json->fault = what;
    return RC_STOP;
}

static void pass(sm_json *json, size_t bytes) {
    json->rest = (sm_span){json->rest.text + bytes, json->rest.length - bytes};
}

/* The next character that is not white space; 0 at the end. */
static char peek(sm_json *json) {
    for (; json->rest.length; pass(json, 1)) {
        char c = *json->rest.text;
        if (!sm_is_blank(c) && c != '\n' && c != '\r') return c;
    }
    return 0;
}

static bool take(sm_json *json, char c) {
    if (peek(json) != c) return false;
    pass(json, 1);
    return true;
}

/* Of "\uXXXX"; negative if that is not there. */
static int32_t take_code_unit(const char **at, const char *end) {
    char digits[5] = {0};
    if (end - *at < 6 || memcmp(*at, "\\u", 2) != 0) return -1;
    memcpy(digits, *at + 2, 4);
    if (strspn(digits, "0123456789abcdefABCDEF") != 4) return -1;
    *at += 6;
    return (int32_t)strtol(digits, NULL, 16);
}

static int32_t take_escape(const char **at, const char *end) {
    enum { HIGH = 0xd800, LOW = 0xdc00, PAST = 0xe000 };
    static const char letters[] = "\"\\/bfnrt", meanings[] = "\"\\/\b\f\n\r\t";
    const char *known = memchr(letters, (*at)[1], sizeof letters - 1);
    if (known) {
        *at += 2;
        return meanings[known - letters];
    }
    int32_t code = take_code_unit(at, end);
    if (code < HIGH || code >= PAST) return code;
    int32_t low = code < LOW ? take_code_unit(at, end) : -1;
    return low >= LOW && low < PAST ? 0x10000 + ((code - HIGH) << 10) + (low - LOW) : -1;
}

static sm_rc unescape(sm_json *json, sm_span *text) {
    uint8_t *start = sm_arena_alloc(json->arena, text->length), *to = start;
    if (!start) return RC_LIMIT;
    for (const char *at = text->text, *end = at + text->length; at < end;) {
        if (*at != '\\') {
            *to++ = (uint8_t)*at++;
            continue;
        }
        int32_t code = take_escape(&at, end);
        if (code < 0) return fault(json, "a string has a bad escape");
        to += utf8proc_encode_char(code, to);
    }
    *text = (sm_span){(const char *)start, (size_t)(to - start)};
    return RC_OK;
}

static sm_rc read_string(sm_json *json, sm_span *out) {
    if (peek(json) != '"') return fault(json, "a key in double quotes is missing");
    bool has_escapes = false;
    size_t at = 1;
    for (; at < json->rest.length && json->rest.text[at] != '"'; at++) {
        if (json->rest.text[at] != '\\') continue;
        has_escapes = true;
        at++;
    }
    if (at >= json->rest.length) return fault(json, "a string is not closed");
    *out = (sm_span){json->rest.text + 1, at - 1};
    if (sm_characters_of(*out) > CHARACTERS_UTF8) return fault(json, "a string is not UTF-8");
    if (has_escapes) SM_CHECK(unescape(json, out));
    pass(json, at + 1);
    return RC_OK;
}

static sm_rc read_word(sm_json *json, sm_value *out) {
    sm_span word = {json->rest.text, 0};
    while (word.length < json->rest.length && !strchr(",]} \t\r\n", word.text[word.length])) word.length++;
    size_t digits = word.length && *word.text == '-';
    while (digits < word.length && word.text[digits] >= '0' && word.text[digits] <= '9') digits++;
    bool is_whole = digits == word.length && digits && word.text[digits - 1] != '-', truth = false;
    int64_t integer = 0;
    double real = 0;
    if (is_whole)
        *out = sm_read_integer(word, &integer) ? sm_integer(integer)
                                               : sm_string(word.text, (uint32_t)word.length);
    else if (sm_read_float(word, &real))
        *out = sm_float(real);
    else if (isinf(real))
        *out = sm_string(word.text, (uint32_t)word.length);
    else if (sm_read_boolean(word, &truth))
        *out = sm_boolean(truth);
    else if (sm_span_is(word, "null"))
        *out = sm_null();
    else
        return fault(json, "a value is missing");
    pass(json, word.length);
    return RC_OK;
}

/* Makes room for one more in an array that doubles. */
static sm_rc extend(sm_arena *arena, void *array, uint32_t count, size_t item_bytes) {
    enum { FIRST = 8 };
    if (count && (count < FIRST || count & (count - 1))) return RC_OK;
    void *old = NULL, *grown = sm_arena_alloc(arena, SM_MAX(FIRST, 2 * (size_t)count) * item_bytes);
    if (!grown) return RC_LIMIT;
    memcpy(&old, array, sizeof old);
    if (count) memcpy(grown, old, count * item_bytes);
    memcpy(array, &grown, sizeof grown);
    return RC_OK;
}

static sm_rc read_list(sm_json *json, sm_value *out) {
    sm_value *items = NULL;
    uint32_t count = 0;
    while (!take(json, ']')) {
        if (count && !take(json, ',')) return fault(json, "a comma or ] is missing");
        SM_CHECK(extend(json->arena, &items, count, sizeof *items));
        SM_CHECK(read_value(json, &items[count++]));
    }
    *out = sm_list(items, count);
    return RC_OK;
}

static sm_rc read_members(sm_json *json, sm_json_member **members, uint32_t *count) {
    *members = NULL;
    for (*count = 0; !take(json, '}');) {
        if (*count && !take(json, ',')) return fault(json, "a comma or } is missing");
        SM_CHECK(extend(json->arena, members, *count, sizeof **members));
        sm_json_member *member = &(*members)[(*count)++];
        SM_CHECK(read_string(json, &member->key));
        if (!take(json, ':')) return fault(json, "a colon is missing");
        member->is_object = peek(json) == '{';
        SM_CHECK(read_value(json, &member->value));
    }
    return RC_OK;
}

static sm_rc read_object_as_text(sm_json *json, sm_value *out) {
    const char *start = json->rest.text - 1;
    sm_arena_mark before = sm_arena_here(json->arena);
    sm_json_member *members = NULL;
    uint32_t count = 0;
    SM_CHECK(read_members(json, &members, &count));
    sm_arena_rewind(json->arena, before);
    *out = sm_string(start, (uint32_t)(json->rest.text - start));
    return RC_OK;
}

static sm_rc read_value(sm_json *json, sm_value *out) {
    char first = peek(json);
    if (first == '"') {
        sm_span text;
        SM_CHECK(read_string(json, &text));
        *out = sm_string(text.text, (uint32_t)text.length);
        return RC_OK;
    }
    if (first != '[' && first != '{') return read_word(json, out);
    if (json->depth++ == MOST_DEPTH) return fault(json, "values are nested more than 100 deep");
    pass(json, 1);
    SM_CHECK(first == '[' ? read_list(json, out) : read_object_as_text(json, out));
    json->depth--;
    return RC_OK;
}

static sm_rc expect_end(sm_json *json) {
    peek(json);
    return json->rest.length ? fault(json, "more text follows the value") : RC_OK;
}

sm_rc sm_json_read_value(sm_json *json, sm_value *out) {
    SM_CHECK(read_value(json, out));
    return expect_end(json);
}

sm_rc sm_json_read_object(sm_json *json, sm_json_member **members, uint32_t *count) {
    if (!take(json, '{')) return fault(json, "an object is missing");
    SM_CHECK(read_members(json, members, count));
    return expect_end(json);
}

void sm_json_write_string(sm_scribe *out, sm_span text) {
    sm_scribe_char(out, '"');
    for (size_t i = 0; i < text.length; i++) {
        char c = text.text[i], escape[sizeof "\\u0000"];
        if (c == '"' || c == '\\') sm_scribe_char(out, '\\');
        if ((uint8_t)c >= ' ')
            sm_scribe_char(out, c);
        else
            sm_scribe_span(out,
                           (sm_span){escape, (size_t)snprintf(escape, sizeof escape, "\\u%04x", (uint8_t)c)});
    }
    sm_scribe_char(out, '"');
}

void sm_json_write(sm_scribe *out, const sm_value *value) {
    if (value->kind == VALUE_STRING) {
        sm_json_write_string(out, (sm_span){value->text, value->length});
    } else if (value->kind == VALUE_LIST || value->kind == VALUE_MAP) {
        bool is_map = value->kind == VALUE_MAP;
        sm_scribe_char(out, is_map ? '{' : '[');
        for (size_t i = 0; i < sm_value_item_count(value); i++) {
            if (i) sm_scribe_text(out, is_map && i % 2 ? ": " : ", ");
            sm_json_write(out, &value->items[i]);
        }
        sm_scribe_char(out, is_map ? '}' : ']');
    } else {
        sm_scribe_scalar(out, value);
    }
}
