/* sm_expr: an expression compiled once into a tree of specialised functions, with names resolved against the
 * catalog and constants folded. It is read-only, so all workers share it. */
#ifndef SM_EXPR_H
#define SM_EXPR_H

#include "engine/cypher/ast.h"
#include "storage/store/reader.h"

/* What one worker evaluates with. */
typedef struct {
    _Alignas(SM_CACHE_LINE) sm_job *job;
    unsigned worker;
    sm_reader *reader;
    const sm_value *parameters;
    sm_value *row;    /* the statement's slot_count values */
    sm_arena scratch; /* holds the results; whoever makes a row rewinds it once that row has been consumed */
    size_t *fold_allowance; /* NULL, except while the compiler folds a constant */
} sm_eval;

typedef struct sm_expr sm_expr;
struct sm_expr {
    sm_rc (*evaluate)(const sm_expr *self, sm_eval *eval, sm_value *out);
};

typedef struct {
    sm_arena *arena; /* lasts as long as the prepared statement */
    const sm_catalog *catalog;
    const sm_ast_statement *statement;
} sm_compiler;

/* RC_UNSUPPORTED names what cannot be run yet. An EXPR_AGGREGATE compiles to a read of its slot. */
sm_rc sm_expr_compile(const sm_compiler *compiler, const sm_ast_expr *ast, const sm_expr **out);

static inline sm_rc sm_expr_evaluate(const sm_expr *expr, sm_eval *eval, sm_value *out) {
    return expr->evaluate(expr, eval, out);
}

/* As a condition: true only for true; anything but a boolean or null is an error. Rewinds the scratch arena
 * to where it was. */
sm_rc sm_expr_holds(const sm_expr *expr, sm_eval *eval, bool *out);

#endif
