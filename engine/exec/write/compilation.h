/* Compiled code depends on the catalog, so each part of a statement that writes is compiled as its turn
 * comes. */
#ifndef SM_COMPILATION_H
#define SM_COMPILATION_H

#include "engine/exec/write/writer.h"

/* Release the arena at the end, also after a failure. */
typedef struct {
    sm_arena arena;
    sm_compiler compiler;
} sm_compilation;

sm_rc sm_compilation_begin(sm_writer *writer, sm_compilation *out);
/* Gives the workers what the compiled code needs of the parameters. */
sm_rc sm_compilation_finish(sm_writer *writer, sm_compilation *compilation);

/* The ids of the names; SM_NONE for one that the graph lacks. */
sm_rc sm_find_names(const sm_compiler *compiler, sm_name_kind kind, const sm_ast_name *names, uint32_t count,
                    uint32_t **out);

/* An expression of a clause that writes. One with a subquery is compiled for each evaluation. */
typedef struct {
    const sm_ast_expr *ast; /* NULL: it gives null */
    const sm_expr *expr;
} sm_written_expr;

sm_rc sm_written_compile(const sm_compiler *compiler, const sm_ast_expr *ast, sm_written_expr *out);
sm_rc sm_written_evaluate(sm_writer *writer, const sm_written_expr *expr, sm_value *out);

#endif
