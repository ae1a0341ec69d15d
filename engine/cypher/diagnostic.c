/* Errors that point into the text:
 *     line 1, column 18: the variable "m" is not defined
 *       MATCH (n) RETURN m
 *                        ^
 * Columns count characters. Whatever could steer a terminal is shown as '?'. */
#include <stdio.h>
#include <string.h>
#include <utf8proc.h>

#include "engine/cypher/ast.h"

enum {
    WINDOW_CHARACTERS = 90,
    MOST_BEFORE_CARET = 55,
    CAUSE_BYTES = 320,
};

/* Copies one character, in no more bytes than it had, and returns the cells it takes on a terminal. */
static int copy_harmless(const char **at, const char *end, char **out) {
    utf8proc_int32_t code = 0;
    utf8proc_ssize_t length = utf8proc_iterate((const utf8proc_uint8_t *)*at, end - *at, &code);
    utf8proc_category_t category = length > 0 ? utf8proc_category(code) : UTF8PROC_CATEGORY_CC;
    const char *character = *at;
    *at += SM_MAX(length, 1);
    if (category == UTF8PROC_CATEGORY_CC || category == UTF8PROC_CATEGORY_CF ||
        category == UTF8PROC_CATEGORY_ZL || category == UTF8PROC_CATEGORY_ZP) {
        *(*out)++ = code == '\t' ? ' ' : '?';
        return 1;
    }
    *out = mempcpy(*out, character, (size_t)length);
    return utf8proc_charwidth(code);
}

static bool starts_character(char byte) {
    return ((unsigned char)byte & 0xC0) != 0x80;
}

void sm_place_advance(sm_place *place, const char *at, size_t bytes, const char *end) {
    place->bytes += (uint32_t)bytes;
    for (const char *target = at + bytes; at < target; at++) {
        bool ends_line = *at == '\n' || (*at == '\r' && (at + 1 == end || at[1] != '\n'));
        place->lines += ends_line;
        place->characters = ends_line ? 0 : place->characters + starts_character(*at);
    }
}

typedef struct {
    uint32_t line, column;
    const char *window_start;
} position;

static position locate(const sm_ast_statement *statement, uint32_t offset) {
    const char *text = statement->text, *start = text + offset;
    sm_place place = statement->text_start;
    sm_place_advance(&place, text, offset, text + statement->text_length);
    for (uint32_t before = 0; start > text && before < SM_MIN(place.characters, (uint32_t)MOST_BEFORE_CARET);)
        before += starts_character(*--start);
    return (position){place.lines + 1, place.characters + 1, start};
}

typedef struct {
    char line[4 * (size_t)WINDOW_CHARACTERS + sizeof "......"];
    char marks[2 * (size_t)WINDOW_CHARACTERS + sizeof "   ^"];
} excerpt;

static void draw(position where, const char *end, const char *first, const char *last, excerpt *out) {
    char *line = out->line;
    char *marks = out->marks;
    const char *at = where.window_start;
    if (where.column - 1 > MOST_BEFORE_CARET) {
        line = stpcpy(line, "...");
        marks = stpcpy(marks, "   ");
    }
    bool has_caret = false;
    for (int shown = 0; at < end && *at != '\n' && *at != '\r'; shown++) {
        if (shown == WINDOW_CHARACTERS) {
            line = stpcpy(line, "...");
            break;
        }
        const char *character = at;
        int cells = copy_harmless(&at, end, &line);
        if (character >= first && !has_caret) {
            *marks++ = '^';
            has_caret = true;
            cells--;
        }
        for (; cells > 0 && character < last; cells--) *marks++ = has_caret ? '~' : ' ';
    }
    if (!has_caret) *marks++ = '^';
    *line = *marks = '\0';
}

sm_rc sm_vfail_at(sm_job *job, sm_rc code, const sm_ast_statement *statement, sm_span span, const char *hint,
                  const char *format, va_list arguments) {
    char raw[CAUSE_BYTES];
    char cause[CAUSE_BYTES];
    (void)vsnprintf(raw, sizeof raw, format, arguments);
    char *out = cause;
    for (const char *at = raw, *raw_end = raw + strlen(raw); at < raw_end;) copy_harmless(&at, raw_end, &out);
    *out = '\0';

    const char *text = statement->text;
    const char *end = text + statement->text_length;
    position where = locate(statement, span.start);
    excerpt shown;
    draw(where, end, text + span.start, text + span.end, &shown);
    return sm_fail(job, code, hint, "line %u, column %u: %s\n  %s\n  %s", where.line, where.column, cause,
                   shown.line, shown.marks);
}

sm_rc sm_fail_at(sm_job *job, sm_rc code, const sm_ast_statement *statement, sm_span span, const char *hint,
                 const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    sm_rc rc = sm_vfail_at(job, code, statement, span, hint, format, arguments);
    va_end(arguments);
    return rc;
}

sm_rc sm_unsupported_at(sm_job *job, const sm_ast_statement *statement, sm_span span, const char *feature) {
    return sm_fail_at(job, RC_UNSUPPORTED, statement, span, NULL, "%s is not supported", feature);
}

static void list_kinds(sm_kinds kinds, char *out) {
    while (kinds) {
        out = stpcpy(out, sm_value_kind_name((sm_value_kind)__builtin_ctz(kinds)));
        kinds &= kinds - 1;
        if (kinds) out = stpcpy(out, kinds & (kinds - 1) ? ", " : " or ");
    }
}

sm_rc sm_fail_type(sm_job *job, const sm_ast_statement *statement, sm_span span, sm_kinds kinds,
                   sm_kinds wanted) {
    char expected[128] = "";
    char found[128] = "";
    list_kinds(wanted, expected);
    list_kinds(kinds, found);
    return sm_fail_at(job, RC_QUERY, statement, span, NULL, "type mismatch: expected %s but got %s", expected,
                      found);
}
