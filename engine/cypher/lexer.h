/* Cuts one statement into tokens. Keywords are plain words: only the parser knows where one is expected.
 * 1. The last token is TOKEN_END, at the `;` or just after the statement's last token.
 * 2. Every token is valid UTF-8.
 * 3. Brackets nest at most SM_MOST_NESTING deep. Each opening one knows its partner, so the parser can look
 *    past it in one step and never has to backtrack. */
#ifndef SM_LEXER_H
#define SM_LEXER_H

#include "engine/cypher/ast.h"

/* A punctuation mark of one ASCII character is its own kind. */
enum {
    TOKEN_END = 256,
    TOKEN_WORD,
    TOKEN_QUOTED_NAME,
    TOKEN_STRING,
    TOKEN_INTEGER,
    TOKEN_FLOAT,
    TOKEN_NOT_EQUAL,
    TOKEN_LESS_EQUAL,
    TOKEN_GREATER_EQUAL,
    TOKEN_MATCHES,
    TOKEN_PLUS_EQUAL,
    TOKEN_DOTS,
    TOKEN_BARS,
    /* Typographic dashes and arrow heads, which only patterns accept. */
    TOKEN_WIDE_DASH,
    TOKEN_WIDE_LEFT,
    TOKEN_WIDE_RIGHT,
};

typedef struct {
    int kind;
    sm_span span;
    uint32_t to_partner; /* of an opening bracket: how many tokens on it closes, or the statement ends */
} sm_token;

/* Skips empty statements, reads the next and moves `*offset` past its `;`. The caller frees `*out` with
 * sm_free, after a failure too. */
sm_rc sm_lex(sm_job *job, const sm_ast_statement *statement, size_t *offset, sm_token **out);

/* These compare ASCII letters without regard to case, whatever the locale. */
static inline int sm_ascii_lower(int byte) {
    return byte >= 'A' && byte <= 'Z' ? byte - 'A' + 'a' : byte;
}
static inline bool sm_same_letter(char a, char b) {
    return sm_ascii_lower(a) == sm_ascii_lower(b);
}
bool sm_spells(const char *text, size_t length, const char *word);

/* Whether the word is NaN, Infinity or Inf, and that float. */
bool sm_special_float(const char *text, size_t length, double *out);
/* White space as Cypher and its trim() know it. */
bool sm_is_blank(int32_t code);

#endif
