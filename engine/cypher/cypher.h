/* From text to a checked tree. */
#ifndef SM_CYPHER_H
#define SM_CYPHER_H

#include "engine/cypher/ast.h"

/* The limits of one statement. */
#define SM_MOST_STATEMENT_BYTES (16 * SM_MIB)
#define SM_MOST_NESTING 500
#define SM_MOST_TERMS 1000000 /* expressions, their parts included */
#define SM_MOST_CLAUSES 2000
#define SM_MOST_SLOTS 16384

/* Parses and checks the statement that starts at `*offset` in a script, and moves the offset past its `;`.
 * `*out` is NULL if only blanks, comments and semicolons are left. The tree points into `text`.
 * Invalid Cypher is RC_QUERY; input past a limit (length, nesting) is RC_LIMIT, so later stages may recurse
 * over the tree. Valid Cypher that the tree cannot hold or the checker cannot check is RC_UNSUPPORTED. */
sm_rc sm_cypher_compile(sm_arena *arena, const char *text, size_t length, size_t *offset,
                        sm_ast_statement **out);

/* The same, but the statement's text starts only shortly before the offset. `*place` is a place in the
 * script, at first zeros, from which lines are counted; it moves on to the start of that text. */
sm_rc sm_cypher_compile_from(sm_arena *arena, const char *text, size_t length, sm_place *place,
                             size_t *offset, sm_ast_statement **out);

/* A fresh tree of the same statement, since planning rewrites one. It shares the text. */
sm_rc sm_cypher_compile_again(sm_arena *arena, const sm_ast_statement *statement, sm_ast_statement **out);

/* Parses one literal, such as `-1.5`, `'a'` or `[1, {k: null}]`, into the arena. Anything else is RC_QUERY.
 */
sm_rc sm_cypher_literal(sm_arena *arena, const char *text, size_t length, sm_value *out);

#endif
