#include "engine/cypher/lexer.h"

#include <math.h>
#include <string.h>
#include <utf8proc.h>

#include "engine/cypher/cypher.h"
#include "storage/runtime/memory.h"

typedef struct {
    sm_job *job;
    const sm_ast_statement *statement;
    const char *text;
    uint32_t at, end;
    sm_token *tokens;
    size_t count, capacity;
    uint32_t open_brackets[SM_MOST_NESTING];
    uint32_t depth;
} lexer;

bool sm_spells(const char *text, size_t length, const char *word) {
    for (size_t i = 0; i < length; i++)
        if (!word[i] || !sm_same_letter(text[i], word[i])) return false;
    return !word[length];
}

bool sm_special_float(const char *text, size_t length, double *out) {
    *out = sm_spells(text, length, "NaN") ? NAN : INFINITY;
    return isnan(*out) || sm_spells(text, length, "Infinity") || sm_spells(text, length, "Inf");
}

bool sm_is_blank(int32_t code) {
    if (code < 0x80) return (code >= '\t' && code <= '\r') || (code >= 0x1C && code <= ' ');
    utf8proc_category_t category = utf8proc_category(code);
    return category == UTF8PROC_CATEGORY_ZS || category == UTF8PROC_CATEGORY_ZL ||
           category == UTF8PROC_CATEGORY_ZP;
}

static bool is_digit(int32_t code) {
    return code >= '0' && code <= '9';
}

static bool starts_word(int32_t code) {
    if (code < 0x80) return code == '_' || (sm_ascii_lower(code) >= 'a' && sm_ascii_lower(code) <= 'z');
    utf8proc_category_t category = utf8proc_category(code);
    return (category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_LO) ||
           category == UTF8PROC_CATEGORY_NL || category == UTF8PROC_CATEGORY_PC;
}

static bool continues_word(int32_t code) {
    if (starts_word(code)) return true;
    if (code < 0x80) return is_digit(code) || code == '$';
    utf8proc_category_t category = utf8proc_category(code);
    return category == UTF8PROC_CATEGORY_MN || category == UTF8PROC_CATEGORY_MC ||
           category == UTF8PROC_CATEGORY_ND || category == UTF8PROC_CATEGORY_SC;
}

/* 0 past the end. */
static int byte_at(const lexer *l, uint32_t ahead) {
    return ahead < l->end - l->at ? (unsigned char)l->text[l->at + ahead] : 0;
}

/* The next character, or -1 at the end or at a byte that is not UTF-8. */
static int32_t peek_character(const lexer *l, uint32_t *length) {
    *length = 1;
    if (l->at == l->end) return -1;
    utf8proc_int32_t code = byte_at(l, 0);
    if (code < 0x80) return code;
    utf8proc_ssize_t bytes =
        utf8proc_iterate((const utf8proc_uint8_t *)l->text + l->at, l->end - l->at, &code);
    if (bytes < 0) return -1;
    *length = (uint32_t)bytes;
    return code;
}

static sm_rc fail(const lexer *l, uint32_t start, const char *hint, const char *cause) {
    return sm_fail_at(l->job, RC_QUERY, l->statement, (sm_span){start, SM_MAX(l->at, start + 1)}, hint, "%s",
                      cause);
}

static sm_rc fail_encoding(const lexer *l) {
    return fail(l, l->at, "Save the query as UTF-8.", "this byte is not valid UTF-8");
}

static sm_rc skip_blanks(lexer *l) {
    enum { BYTE_ORDER_MARK = 0xFEFF };
    for (;;) {
        uint32_t length;
        int32_t code = peek_character(l, &length);
        if (sm_is_blank(code) || code == BYTE_ORDER_MARK) {
            l->at += length;
        } else if (code == '/' && byte_at(l, 1) == '/') {
            while (l->at < l->end && byte_at(l, 0) != '\n' && byte_at(l, 0) != '\r') l->at++;
        } else if (code == '/' && byte_at(l, 1) == '*') {
            const char *close = memmem(l->text + l->at + 2, l->end - l->at - 2, "*/", 2);
            if (!close) return fail(l, l->at, "End it with */.", "this comment is never closed");
            l->at = (uint32_t)(close - l->text) + 2;
        } else {
            return RC_OK;
        }
    }
}

static void skip_while(lexer *l, bool (*accepts)(int32_t code)) {
    uint32_t length;
    while (accepts(peek_character(l, &length))) l->at += length;
}

/* Takes the letters that follow too, so that `12ab` is one bad number and `0xFF` one good one. */
static int scan_number(lexer *l) {
    int kind = TOKEN_INTEGER;
    skip_while(l, is_digit);
    if (byte_at(l, 0) == '.' && is_digit(byte_at(l, 1))) {
        kind = TOKEN_FLOAT;
        l->at++;
        skip_while(l, is_digit);
    }
    uint32_t sign = byte_at(l, 1) == '-' || byte_at(l, 1) == '+';
    if (sm_ascii_lower(byte_at(l, 0)) == 'e' && is_digit(byte_at(l, 1 + sign))) {
        kind = TOKEN_FLOAT;
        l->at += 1 + sign;
    }
    skip_while(l, continues_word);
    return kind;
}

static sm_rc scan_quoted(lexer *l, int quote) {
    uint32_t start = l->at++;
    bool is_escaped = false;
    while (l->at < l->end) {
        uint32_t length;
        int32_t code = peek_character(l, &length);
        if (code < 0) return fail_encoding(l);
        if (code == 0 && quote == '`') return fail(l, l->at, NULL, "a name cannot hold a zero byte");
        l->at += length;
        if (is_escaped) {
            is_escaped = false;
        } else if (quote == '`' ? code == '`' && byte_at(l, 0) == '`' : code == '\\') {
            is_escaped = true;
        } else if (code == quote) {
            return RC_OK;
        }
    }
    return fail(l, start, NULL,
                quote == '`' ? "this quoted name is never closed" : "this string is never closed");
}

/* 0 if the character starts no token. */
static int punctuation_kind(const lexer *l, int32_t code, uint32_t *length) {
    static const struct {
        char text[3];
        int kind;
    } pairs[] = {{"<>", TOKEN_NOT_EQUAL}, {"<=", TOKEN_LESS_EQUAL}, {">=", TOKEN_GREATER_EQUAL},
                 {"=~", TOKEN_MATCHES},   {"+=", TOKEN_PLUS_EQUAL}, {"..", TOKEN_DOTS},
                 {"||", TOKEN_BARS}};
    for (size_t i = 0; i < SM_COUNT_OF(pairs); i++) {
        if (code != pairs[i].text[0] || byte_at(l, 1) != pairs[i].text[1]) continue;
        *length = 2;
        return pairs[i].kind;
    }
    if (code < 0x80) return strchr("()[]{},.:|$+-*/%^=<>&!", code) ? code : 0;
    if (code == 0xAD || code == 0x2212 || utf8proc_category(code) == UTF8PROC_CATEGORY_PD)
        return TOKEN_WIDE_DASH;
    if (code == 0x27E8 || code == 0x3008 || code == 0xFE64 || code == 0xFF1C) return TOKEN_WIDE_LEFT;
    if (code == 0x27E9 || code == 0x3009 || code == 0xFE65 || code == 0xFF1E) return TOKEN_WIDE_RIGHT;
    return 0;
}

static sm_rc scan_token(lexer *l, int *kind) {
    uint32_t length;
    int32_t code = peek_character(l, &length);
    if (code < 0) return fail_encoding(l);
    if (code == '\'' || code == '"' || code == '`') {
        *kind = code == '`' ? TOKEN_QUOTED_NAME : TOKEN_STRING;
        return scan_quoted(l, code);
    }
    if (starts_word(code)) {
        *kind = TOKEN_WORD;
        skip_while(l, continues_word);
        return RC_OK;
    }
    if (is_digit(code) || (code == '.' && is_digit(byte_at(l, 1)))) {
        *kind = scan_number(l);
        return RC_OK;
    }
    *kind = punctuation_kind(l, code, &length);
    if (!*kind) {
        bool is_curly_quote = code >= 0x2018 && code <= 0x201F;
        return sm_fail_at(l->job, RC_QUERY, l->statement, (sm_span){l->at, l->at + length},
                          is_curly_quote ? "Put strings in straight quotes: 'text'." : NULL,
                          "unexpected character U+%04X", (unsigned)code);
    }
    l->at += length;
    return RC_OK;
}

static void close_bracket(lexer *l) {
    uint32_t open = l->open_brackets[--l->depth];
    l->tokens[open].to_partner = (uint32_t)l->count - open;
}

static sm_rc add_token(lexer *l, int kind, sm_span span) {
    if (l->count == l->capacity) {
        SM_CHECK(sm_job_check(l->job));
        SM_CHECK(
            sm_grow(l->job, &l->tokens, &l->capacity, l->count + 1, sizeof *l->tokens, "parsing the query"));
    }
    if (kind == '(' || kind == '[' || kind == '{') {
        if (l->depth == SM_MOST_NESTING)
            return sm_fail_at(l->job, RC_LIMIT, l->statement, span, NULL,
                              "brackets nest deeper than the limit of %d levels", SM_MOST_NESTING);
        l->open_brackets[l->depth++] = (uint32_t)l->count;
    }
    if (l->depth && (kind == ')' || kind == ']' || kind == '}')) close_bracket(l);
    while (l->depth && kind == TOKEN_END) close_bracket(l);
    l->tokens[l->count++] = (sm_token){.kind = kind, .span = span};
    return RC_OK;
}

static sm_rc scan_statement(lexer *l) {
    SM_CHECK(skip_blanks(l));
    while (byte_at(l, 0) == ';') {
        l->at++;
        SM_CHECK(skip_blanks(l));
    }
    uint32_t first = l->at;
    sm_span span = {first, first};
    while (l->at < l->end && byte_at(l, 0) != ';') {
        int kind = 0;
        span.start = l->at;
        SM_CHECK(scan_token(l, &kind));
        span.end = l->at;
        if (span.end - first > SM_MOST_STATEMENT_BYTES)
            return sm_fail_at(
                l->job, RC_LIMIT, l->statement, span, "Split it, or pass its data as parameters.",
                "the statement is longer than the limit of %zu MiB", SM_MOST_STATEMENT_BYTES / SM_MIB);
        SM_CHECK(add_token(l, kind, span));
        SM_CHECK(skip_blanks(l));
    }
    uint32_t end = l->at < l->end ? l->at++ : span.end;
    return add_token(l, TOKEN_END, (sm_span){end, end});
}

sm_rc sm_lex(sm_job *job, const sm_ast_statement *statement, size_t *offset, sm_token **out) {
    lexer l = {.job = job, .statement = statement, .text = statement->text, .end = statement->text_length};
    l.at = (uint32_t)SM_MIN(*offset, l.end);
    sm_rc rc = scan_statement(&l);
    *out = l.tokens;
    if (rc == RC_OK) *offset = l.at;
    return rc;
}
